import gc
import os

import pytest

from registry_cache import load_registry


@pytest.fixture(scope="session", autouse=True)
def private_user_folders(tmp_path_factory):
    """Keeps every test, and every process that it starts, out of the real user's folders."""
    os.environ["VKFLAGS_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["VKFLAGS_DATA_DIR"] = str(tmp_path_factory.mktemp("data"))


@pytest.fixture(scope="session")
def registry(private_user_folders):
    loaded = load_registry()
    gc.freeze()  # The collector need not go through the registry and the tests, again and again.
    return loaded
