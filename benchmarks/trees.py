"""What the measures need to know of a source folder."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from vkflags_lsp.syntax.source import is_khronos_header, mentions_vulkan
from vkflags_lsp.workspace.discovery import sources_in

VKFLAGS = [sys.executable, "-m", "vkflags_lsp"]
BIT = re.compile(r"\bVK_\w+_BIT\w*")


def sources(folder: Path) -> list[Path]:
    return sorted(map(Path, sources_in(str(folder), str(folder))))


def copy_sources(folder: Path, to: Path) -> Path:
    for path in sources(folder):
        copy = to / path.relative_to(folder)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    return to


@contextlib.contextmanager
def own_cache() -> Iterator[None]:
    """Keeps the processes that start meanwhile out of the user's cache."""
    with (
        tempfile.TemporaryDirectory() as cache,
        mock.patch.dict(os.environ, VKFLAGS_CACHE_DIR=cache),
    ):
        subprocess.run([*VKFLAGS, "registry", "--isolated"], check=True, capture_output=True)
        yield


def vulkan_sources(folder: Path) -> list[Path]:
    return [path for path in sources(folder) if mentions_vulkan(path.read_bytes())]


def written_sources(folder: Path) -> dict[Path, str]:
    paths = (path for path in vulkan_sources(folder) if not is_khronos_header(path.read_bytes()))
    return {path: path.read_text(errors="replace") for path in paths}


def peer(name: str) -> str | None:
    """A program from PATH, or from this environment."""
    return shutil.which(name) or shutil.which(name, path=Path(sys.executable).parent)
