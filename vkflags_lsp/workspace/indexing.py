"""Jobs that build the project index, fit to run in another process."""

import contextlib
import os
from collections.abc import Container

from vkflags_lsp.index.declarations import FileIndex
from vkflags_lsp.index.project import index_text
from vkflags_lsp.syntax.source import mentions_vulkan
from vkflags_lsp.workspace.config import FILE_NAME
from vkflags_lsp.workspace.discovery import Tree, read_text

Indexed = list[tuple[str, FileIndex | None]]
Stamps = dict[str, tuple[int, int]]


def index_files(paths: list[str], wanted: Container[str] = ()) -> Indexed:
    """Those that mention Vulkan, and those that are wanted whatever they hold."""
    texts = ((path, read_text(path)) for path in paths)
    return [
        (path, index_text(path, text))
        for path, text in texts
        if path in wanted or (text and mentions_vulkan(text))
    ]


def scan(root: str, include: tuple[str, ...], watched: list[str]) -> tuple[list[str], Stamps]:
    """A project's source files, and the time and size of those and of the watched ones."""
    listed, stamps = Tree(root, include).listed(), {}
    for path in {*listed, *watched}:
        with contextlib.suppress(OSError):
            status = os.stat(path)
            stamps[path] = (status.st_mtime_ns, status.st_size)
    return listed, stamps


def config_candidates(path: str) -> list[str]:
    """Where a configuration for a file could stand."""
    found = []
    while (folder := os.path.dirname(path)) != path:
        found.append(os.path.join(path := folder, FILE_NAME))
    return found
