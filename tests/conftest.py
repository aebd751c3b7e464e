import gc
import os
import sys

import pytest
import pytest_asyncio
from editor import Editor
from pytest_lsp import ClientServerConfig

from registry_cache import load_registry


@pytest.fixture(scope="session", autouse=True)
def private_user_folders(tmp_path_factory):
    """Keeps every test, and every process that it starts, out of the real user's folders."""
    os.environ["VKFLAGS_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["VKFLAGS_DATA_DIR"] = str(tmp_path_factory.mktemp("data"))
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Each would compile all of vkflags anew.


@pytest.fixture(scope="session")
def registry(private_user_folders):
    loaded = load_registry()
    gc.freeze()  # The collector need not go through the registry and the tests, again and again.
    gc.set_threshold(100_000, 20)
    return loaded


@pytest_asyncio.fixture(scope="session")
async def editors(registry):
    """One server for each kind of editor serves all tests, since a start takes seconds."""
    started = {}
    yield started
    for each in started.values():
        await each.client.shutdown_session()
        await each.client.stop()


@pytest.fixture(params=["visual-studio-code", "neovim"])
async def editor(request, editors, tmp_path):
    if request.param not in editors:
        command = [sys.executable, "-m", "vkflags_lsp", "server", "--stdio"]
        editors[request.param] = Editor(await ClientServerConfig(command).start())
        await editors[request.param].start(request.param)
    await editors[request.param].enter(tmp_path)
    return editors[request.param]
