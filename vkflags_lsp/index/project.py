"""The files of a project, what they include, and where a name is declared."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from typing import Any, Protocol

from vkflags_lsp.index.declarations import DERIVED, FileIndex, index_source, may_declare
from vkflags_lsp.index.sketches import sketches
from vkflags_lsp.store.needs import Needs
from vkflags_lsp.store.recent import Recent
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.masking import occurrences, words
from vkflags_lsp.syntax.source import Source, is_khronos_header, mentions_vulkan

_INCLUDE = re.compile(rb'#[ \t]*(?:include|import)[^"<\r\n]*["<]([^">\r\n]+)')
FEW_WORDS = 8  # More are found sooner by splitting a text than by searching it for each.
_MOST_SOURCE_BYTES = 4 << 20  # of the texts whose outlines are kept


class Files(Protocol):
    """The project's only way to the disk."""

    def listed(self) -> Iterable[str]: ...

    def exists(self, path: str) -> bool: ...

    def text(self, path: str) -> bytes | None: ...


def index_text(path: str, text: bytes | None) -> FileIndex | None:
    """None for a file that has nothing to offer. Linting it reports why, where that matters."""
    return None if text is None else index_of(Source(path, text))


def index_of(source: Source) -> FileIndex | None:
    try:
        return None if is_khronos_header(source.text) else index_source(source)
    except SourceError:
        return None


def included_names(text: bytes) -> list[str]:
    """A quick look at a file's raw text, which also sees comments."""
    names = (name.decode(errors="replace").replace("\\", "/") for name in _INCLUDE.findall(text))
    return list(dict.fromkeys(names))


def may_have_flags(text: bytes) -> bool:
    return mentions_vulkan(text) or b"FlagBits" in text


class Project:
    """Reads files only as far as questions lead, unless their indexes were `put` beforehand.

    Two kinds of file count: those that the file in hand includes, and all that mention Vulkan.
    """

    def __init__(self, files: Files) -> None:
        self.generation = 0  # changes whenever an answer may have changed
        self.searches = True  # whether to read the project to find names that are not included
        self.unsaved: dict[str, Source] = {}  # an editor's text, which outweighs the disk's
        self.needs = Needs()
        self.memo: dict[object, Any] = {}  # for the layers above; it lasts one generation
        self._files = files
        self._sources = Recent[Source](_MOST_SOURCE_BYTES)
        self._seen: dict[str, frozenset[str]] = {}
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
        self._seen.clear()
        self.memo = {}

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
        known = self._sources.get(path)
        if text is None:
            return None
        return self._keep(known if known and known.text == text else Source(path, text))

    def _keep(self, source: Source) -> Source:
        """Many files call into the same few, whose outlines are worth keeping."""
        self._sources.put(source.path, source, len(source.text))
        return source

    def version(self, path: str) -> str:
        """Differs for any two texts of a file."""
        source = self.source(path)
        return source.version if source else ""

    def text(self, path: str) -> bytes:
        """Empty for a file that cannot be read."""
        known = self.unsaved.get(path)
        return known.text if known else self._files.text(path) or b""

    def words_among(self, path: str, wanted: Collection[bytes]) -> set[bytes]:
        """Those of some words that stand in a file."""
        text = self.text(path)
        if len(wanted) > FEW_WORDS:
            return set(wanted).intersection(words(text))
        return {word for word in wanted if occurrences(word, text)}

    def holding(self, word: str) -> Iterable[str]:
        """The files in which a word stands, in order."""
        return (path for path in self.paths() if self.words_among(path, [word.encode()]))

    def sketches(self) -> Iterator[str]:
        """Those of each file that mentions Vulkan."""
        for source in filter(None, map(self.source, self.paths())):
            if mentions_vulkan(source.text) and not is_khronos_header(source.text):
                yield sketches(source)

    def expect(self, wanted: Collection[str]) -> None:
        """`holding` is about to be asked for these words, which may be found in one pass."""

    def paths(self) -> list[str]:
        return sorted(path for paths in self._by_name.values() for path in paths)

    def has_at_most(self, files: int) -> bool:
        return len(self._by_name) <= files and len(self.paths()) <= files

    def named(self, name: str) -> list[str]:
        """The files of a name, in any folder."""
        return self._by_name.get(name_key(name), [])

    def has(self, path: str) -> bool:
        return path in self._by_name.get(name_key(path), ())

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

    def seen_from(self, index: FileIndex) -> frozenset[str]:
        """The paths of `included_by`."""
        if index.path not in self._seen:
            self._seen[index.path] = frozenset(each.path for each in self.included_by(index))
        return self._seen[index.path]

    def headers_of(self, path: str) -> Sequence[str]:
        """The files that one includes directly. Spares the indexing of one that has no index."""
        return self._resolve_all(path, included_names(self.text(path)))

    def _resolve_all(self, path: str, names: Iterable[str]) -> list[str]:
        folder = os.path.dirname(path)
        return [header for name in names for header in self.resolve(folder, name)]

    def _headers(self, index: FileIndex) -> list[str]:
        known = self._includes.get(index.path)
        if known is None or known[0] != index.includes:
            paths = self._resolve_all(index.path, index.includes)
            known = self._includes[index.path] = (index.includes, paths)
        return known[1]

    def concerns_flags(self, path: str, text: bytes) -> bool:
        """Whether a file names Vulkan, or uses flags that a header it includes itself declares."""
        if may_have_flags(text):
            return True
        declared = set()
        for header in self._resolve_all(path, included_names(text)):
            index = self._index_with_flags(header)
            declared |= index.flag_words | index.flag_functions if index else set()
        return bool(declared) and not declared.isdisjoint(words(text))

    def may_concern_flags(self, path: str) -> bool:
        """False only where that is known without reading the file."""
        return True

    def _index_with_flags(self, path: str) -> FileIndex | None:
        return self._indexes.get(path) if self._unindexed == {} else self.index(path)

    def resolve(self, folder: str, name: str) -> list[str]:
        """With no include path to go by: beside the file, else the nearest of that name."""
        if (folder, name) not in self._resolved:
            self._resolved[folder, name] = self._search(folder, name)
        return self._resolved[folder, name]

    def _search(self, folder: str, name: str) -> list[str]:
        beside = os.path.normpath(os.path.join(folder, name))
        if "." not in name or name.startswith("vulkan/vulkan"):
            return []
        if self._exists(beside):
            return [beside]
        parts = [part for part in name.split("/") if part not in (".", "..")]
        ending = os.sep + os.sep.join(parts).lower()
        named = self._by_name.get(ending.rpartition(os.sep)[2], ())
        nearness = {
            path: _shared_folders(path, folder) for path in named if path.lower().endswith(ending)
        }
        best = max(nearness.values(), default=0)
        return [path for path, shared in nearness.items() if shared == best]

    def _exists(self, path: str) -> bool:
        return bool(self._indexes.get(path)) or self._files.exists(path)

    @cached_property
    def _by_name(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for path in sorted(self._files.listed() if self._listed is None else self._listed):
            found[name_key(path)].append(path)
        return found

    def declaring(self, name: str) -> list[FileIndex]:
        """The files that mention Vulkan and may declare a name, included or not."""
        if not self.searches:
            return []
        if name not in self._declaring:
            self._index_those_with(name.removeprefix(DERIVED).encode())
            found = [i for i in self._with_vulkan.values() if name in i.entries or name in i.macros]
            listed = (i for i in found if self.has(i.path))
            self._declaring[name] = sorted(listed, key=lambda index: index.path)
        return self._declaring[name]

    def count_declaring(self, name: str) -> int:
        return len(self.declaring(name))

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


def name_key(path: str) -> str:
    return os.path.basename(path).lower()
