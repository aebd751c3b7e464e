"""Jobs that build the project index, fit to run in another process."""

import contextlib
import os
from collections.abc import Container

from vkflags_lsp.index.declarations import Declaration, FileIndex, Record
from vkflags_lsp.index.own_flags import OwnFlags
from vkflags_lsp.index.project import index_of
from vkflags_lsp.store.coding import Codec
from vkflags_lsp.store.disk import Shelf
from vkflags_lsp.syntax.limits import allow_deep_recursion
from vkflags_lsp.syntax.source import Source, mentions_vulkan
from vkflags_lsp.workspace.config import FILE_NAME
from vkflags_lsp.workspace.discovery import Tree, read_text

Indexed = list[tuple[str, FileIndex | None]]
Stamps = dict[str, tuple[int, int]]
_CODEC = Codec(FileIndex, Record, Declaration, OwnFlags)


def shelf_of(tree: Tree, stored: bool) -> Shelf:
    """`check` and the server share it."""
    return Shelf((tree.root, tree.include) if stored and tree.root else None)


def stored_index(shelf: Shelf, path: str, version: str) -> tuple[FileIndex | None, int]:
    """That of one text of a file, and its stored size, which is 0 if it is not there."""
    text = shelf.get((path, "index"), version)
    return (_CODEC.decode(text), len(text)) if text else (None, 0)


def index_through(shelf: Shelf, source: Source) -> tuple[FileIndex | None, int]:
    """As `stored_index`, but one that is not there is made and put there."""
    index, size = stored_index(shelf, source.path, source.version)
    if not size:
        allow_deep_recursion()
        size = shelve(shelf, source.path, source.version, index := index_of(source))
    return index, size


def shelve(shelf: Shelf, path: str, version: str, index: FileIndex | None) -> int:
    shelf.put((path, "index"), text := _CODEC.encode(index), version)
    return len(text)


def index_files(paths: list[str], wanted: Container[str] = (), tree: Tree | None = None) -> Indexed:
    """Those that mention Vulkan, and those that are wanted whatever they hold.

    With their `tree`, they come from its stored results, or go there.
    """
    shelf, found = shelf_of(tree, True) if tree else Shelf(), Indexed()
    for path in paths:
        text = read_text(path)
        if path in wanted or (text and mentions_vulkan(text)):
            found.append(
                (path, None if text is None else index_through(shelf, Source(path, text))[0])
            )
    shelf.write()
    shelf.close()
    return found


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
