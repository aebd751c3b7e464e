"""Jobs that build the project index, fit to run in another process."""

import os

from vkflags_lsp.analysis.declarations import FileIndex
from vkflags_lsp.analysis.project import index_text
from vkflags_lsp.syntax.source import mentions_vulkan
from vkflags_lsp.workspace.config import FILE_NAME
from vkflags_lsp.workspace.discovery import Tree, read_text

Indexed = list[tuple[str, FileIndex | None]]


def index_those_with_vulkan(paths: list[str]) -> Indexed:
    texts = ((path, read_text(path)) for path in paths)
    return [
        (path, index_text(path, text)) for path, text in texts if text and mentions_vulkan(text)
    ]


def stamps(root: str, include: tuple[str, ...], watched: list[str]) -> dict[str, tuple[int, int]]:
    """The time and size of each source file of a project, and of the other files named."""
    found = {}
    for path in (*Tree(root, include).listed(), *watched):
        try:
            status = os.stat(path)
        except OSError:
            continue
        found[path] = (status.st_mtime_ns, status.st_size)
    return found


def config_candidates(path: str) -> list[str]:
    """Where a configuration for a file could stand."""
    found = []
    while (folder := os.path.dirname(path)) != path:
        found.append(os.path.join(path := folder, FILE_NAME))
    return found
