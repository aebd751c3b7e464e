"""The files of a project, what they include, and where a name is declared."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import takewhile
from typing import Protocol

from vkflags_lsp.index.declarations import FileIndex, index_source, may_declare
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.masking import occurrences, words
from vkflags_lsp.syntax.source import Source, is_khronos_header, mentions_vulkan

_INCLUDE = re.compile(rb'#[ \t]*include[ \t]*["<]([^">\r\n]+)')


class Files(Protocol):
    """The project's only way to the disk."""

    def listed(self) -> Iterable[str]: ...

    def exists(self, path: str) -> bool: ...

    def text(self, path: str) -> bytes | None: ...


def index_text(path: str, text: bytes | None) -> FileIndex | None:
    """None for a file that has nothing to offer. Linting it reports why, where that matters."""
    if text is None or is_khronos_header(text):
        return None
    try:
        return index_source(Source(path, text))
    except SourceError:
        return None


class Project:
    """Reads files only as far as questions lead, unless their indexes were `put` beforehand.

    Two kinds of file count: those that the file in hand includes, and all that mention Vulkan.
    """

    def __init__(self, files: Files) -> None:
        self.generation = 0  # changes whenever an answer may have changed
        self.searches = True  # whether to read the project to find names that are not included
        self.unsaved: dict[str, Source] = {}  # an editor's text, which outweighs the disk's
        self._files = files
        self._listed: list[str] | None = None
        self._indexes: dict[str, FileIndex | None] = {}
        self._with_vulkan: dict[str, FileIndex] = {}
        self._unindexed: dict[str, bytes] | None = None  # those that mention Vulkan
        self._resolved: dict[tuple[str, str], list[str]] = {}
        self._includes: dict[str, tuple[list[str], list[str]]] = {}  # names, and their files
        self._declaring: dict[str, list[FileIndex]] = {}

    def put(self, path: str, index: FileIndex | None) -> bool:
        """Sets a file's index, and says whether that changed anything."""
        old = self._indexes.get(path)
        if path in self._indexes and (old and old.digest) == (index and index.digest):
            return False
        self._store(path, index)
        self._changed()
        return True

    def adopt(self, path: str, index: FileIndex | None) -> None:
        """Takes the index that reading the file would give, so no answer changes."""
        if path not in self._indexes:
            self._store(path, index)

    def forget(self, path: str) -> None:
        """The file changed on disk, appeared or went."""
        self._indexes.pop(path, None)
        self._with_vulkan.pop(path, None)
        self._changed()

    def set_files(self, files: list[str]) -> None:
        """Names the files, once every one of them that mentions Vulkan has been `put`."""
        self._listed = files
        self.__dict__.pop("_by_name", None)
        self._resolved.clear()
        self._includes.clear()
        self._unindexed, self.searches = {}, True
        self._changed()

    def _store(self, path: str, index: FileIndex | None) -> None:
        self._indexes[path] = index
        self._with_vulkan.pop(path, None)
        if index and index.vulkan:
            self._with_vulkan[path] = index

    @property
    def uses_vulkan(self) -> bool:
        """As far as its files have been read."""
        return bool(self._with_vulkan)

    def _changed(self) -> None:
        self.generation += 1
        self._declaring.clear()

    def known(self) -> dict[str, FileIndex | None]:
        return self._indexes

    def index(self, path: str) -> FileIndex | None:
        if path not in self._indexes:
            self._store(path, index_text(path, self._files.text(path)))
        return self._indexes[path]

    def source(self, path: str) -> Source | None:
        if path in self.unsaved:
            return self.unsaved[path]
        text = self._files.text(path)
        return None if text is None else Source(path, text)

    def paths(self) -> list[str]:
        return sorted(path for paths in self._by_name.values() for path in paths)

    def has_at_most(self, files: int) -> bool:
        return len(self._by_name) <= files and len(self.paths()) <= files

    def named(self, name: str) -> list[str]:
        """The files of a name, in any folder."""
        return self._by_name.get(_key(name), [])

    def has(self, path: str) -> bool:
        return path in self._by_name.get(_key(path), ())

    def included_by(self, index: FileIndex) -> Iterator[FileIndex]:
        """The file itself, then all that it includes, directly or not."""
        yield index
        seen, waiting = {index.path}, list(self._headers(index))
        while waiting:
            if (path := waiting.pop()) not in seen:
                seen.add(path)
                if header := self.index(path):
                    yield header
                    waiting += self._headers(header)

    def headers_of(self, path: str) -> list[str]:
        """The files that one includes directly. Spares the indexing of one that has no index."""
        source = self.source(path)
        names = (
            name.decode(errors="replace")
            for name in _INCLUDE.findall(source.text if source else b"")
        )
        folder = os.path.dirname(path)
        return [
            header for name in names for header in self.resolve(folder, name.replace("\\", "/"))
        ]

    def _headers(self, index: FileIndex) -> list[str]:
        known = self._includes.get(index.path)
        if known is None or known[0] != index.includes:
            folder = os.path.dirname(index.path)
            paths = [path for name in index.includes for path in self.resolve(folder, name)]
            known = self._includes[index.path] = (index.includes, paths)
        return known[1]

    def concerns_flags(self, path: str, text: bytes) -> bool:
        """Whether a file names Vulkan, or uses flags that a header it includes itself declares."""
        if mentions_vulkan(text) or b"FlagBits" in text:
            return True
        folder, declared = os.path.dirname(path), set()
        for name in _INCLUDE.findall(text):
            for header in self.resolve(folder, name.decode(errors="replace")):
                index = self._indexes.get(header) if self._unindexed == {} else self.index(header)
                declared |= index.flag_words | index.flag_functions if index else set()
        return bool(declared) and not declared.isdisjoint(words(text))

    def resolve(self, folder: str, name: str) -> list[str]:
        """With no include path to go by: beside the file, else the nearest of that name."""
        if (folder, name) not in self._resolved:
            self._resolved[folder, name] = self._search(folder, name)
        return self._resolved[folder, name]

    def _search(self, folder: str, name: str) -> list[str]:
        beside = os.path.normpath(os.path.join(folder, name))
        if "." not in name or name.startswith("vulkan/vulkan"):
            return []
        if self._indexes.get(beside) or self._files.exists(beside):
            return [beside]
        parts = [part for part in name.split("/") if part not in (".", "..")]
        ending = os.sep + os.sep.join(parts).lower()
        named = self._by_name.get(ending.rpartition(os.sep)[2], ())
        nearness = {
            path: _shared_folders(path, folder) for path in named if path.lower().endswith(ending)
        }
        best = max(nearness.values(), default=0)
        return [path for path, shared in nearness.items() if shared == best]

    @cached_property
    def _by_name(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for path in self._files.listed() if self._listed is None else self._listed:
            found[_key(path)].append(path)
        return found

    def declaring(self, name: str) -> list[FileIndex]:
        """The files that mention Vulkan and may declare a name, included or not."""
        if not self.searches:
            return []
        if name not in self._declaring:
            self._index_those_with(name.encode())
            found = [i for i in self._with_vulkan.values() if name in i.entries or name in i.macros]
            listed = (i for i in found if self.has(i.path))
            self._declaring[name] = sorted(listed, key=lambda index: index.path)
        return self._declaring[name]

    def texts_with(self, name: str, but: str) -> list[bytes]:
        """The text of the other files in which a word stands."""
        paths = (path for paths in self._by_name.values() for path in paths if path != but)
        return [t for t in map(self._files.text, paths) if t and occurrences(name.encode(), t)]

    def _index_those_with(self, word: bytes) -> None:
        if self._unindexed is None:
            paths = (p for paths in self._by_name.values() for p in paths if p not in self._indexes)
            texts = ((path, self._files.text(path)) for path in paths)
            self._unindexed = {path: text for path, text in texts if text and mentions_vulkan(text)}
        for path in [path for path, text in self._unindexed.items() if may_declare(text, word)]:
            text = self._unindexed.pop(path)
            if path not in self._indexes:
                self._store(path, index_text(path, text))


def _shared_folders(path: str, folder: str) -> int:
    pairs = zip(path.split(os.sep), folder.split(os.sep), strict=False)
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], pairs))


def _key(path: str) -> str:
    return os.path.basename(path).lower()
