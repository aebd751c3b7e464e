"""The bodies of the project's functions, which the index leaves out, read when one is asked for."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from vkflags_lsp.index.declarations import Declaration, FileIndex, Record, entries_of
from vkflags_lsp.index.project import name_key
from vkflags_lsp.store.needs import BODIES, NAMED, TEXT
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.masking import occurrences
from vkflags_lsp.syntax.outline import FUNCTION, Item
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.types import symbols
from vkflags_lsp.types.names import Names, Path
from vkflags_lsp.types.symbols import Symbol

_MOST_FILES = 8


class Definition(NamedTuple):
    symbol: Symbol
    code: bytes  # masked
    body: int  # where its `{` stands in the code
    scope: Path


def items_with(source: Source, word: bytes) -> Iterator[tuple[Item, bytes]]:
    """The functions and declarations that have a word, each with the code of its configuration."""
    try:
        for item, configuration in source.leaves() if word in source.text else ():
            if configuration.code.find(word, item.start, item.end) >= 0:
                yield item, configuration.code
    except SourceError:  # Its own file reports that.
        return


class Definitions:
    def __init__(self, names: Names) -> None:
        self._memo: dict[object, Any] = {}
        self._names = names
        self._needs, self._node = names.project.needs, BODIES + names.own.path
        self._own: Source | None = None
        # Hears of each function whose definitions go straight into a type
        self.told: Callable[[Path, str, int], None] = lambda *_: None

    def consult(self) -> None:
        """Says that the work in hand uses something that was concluded from bodies."""
        self._needs.note(self._node)

    @property
    def memo(self) -> dict[object, Any]:
        """For whatever is concluded from bodies."""
        self.consult()
        return self._memo

    def show(self, own: Source) -> bool:
        """Gives the file's text, and says if it is new. Bodies can change under one index."""
        is_new = own is not self._own
        if is_new:
            self._own, self._memo = own, {}
        return is_new

    def source(self, path: str) -> Source | None:
        self.consult()
        self._needs.link(self._node, TEXT + path)
        is_own = self._own and self._own.path == path
        return self._own if is_own else self._names.project.source(path)

    def is_listed(self, path: str) -> bool:
        self._needs.link(self._node, NAMED + name_key(path))
        return self._names.project.has(path)

    def files_declaring(self, path: Path, name: str, far: bool) -> list[FileIndex]:
        """A member is filed under its record, and under its own name if defined outside it."""
        names = self._names
        files = names.declaring(name) if far else names.near
        return [
            index
            for index in files
            if any(_is_at(e, path) for e in index.entries.get(name, ()))
            or any(_has(e, path, name) for e in (index.entries.get(path[-1], ()) if path else ()))
        ]

    def of(self, path: Path, name: str, params: int) -> list[Definition]:
        """The definitions of a function. Those in files that are not included count if no other."""
        key = (path, name, params)
        if key not in self.memo:
            near = self._in(self.files_declaring(path, name, False), *key)
            self.memo[key] = near or self._in(self.files_declaring(path, name, True), *key)
        found: list[Definition] = self.memo[key]
        return found

    def _in(self, files: list[FileIndex], path: Path, name: str, params: int) -> list[Definition]:
        found, word = [], name.encode()
        sources = (self.source(index.path) for index in files if len(files) <= _MOST_FILES)
        for source in filter(None, sources):
            for item, code in items_with(source, word):
                if item.kind != FUNCTION or not occurrences(word, code, item.start, item.body):
                    continue
                (entry,) = entries_of([item], code, source.is_c)
                for symbol in symbols.symbols_of(entry) if isinstance(entry, Declaration) else ():
                    if symbol.kind == symbols.FUNCTION and symbol.name == name:
                        here = item.scope + symbol.qualifier
                        if _ends_with(path, here) and len(symbol.parameters[0]) == params:
                            text = code[item.start : item.end]
                            found.append(Definition(symbol, text, item.body - item.start, path))
        return found


def _ends_with(path: Path, written: Path) -> bool:
    """After `using namespace`, a definition may leave out the start of its path."""
    return path == written or (bool(written) and path[-len(written) :] == written)


def _is_at(entry: object, path: Path) -> bool:
    return isinstance(entry, Declaration) and (
        entry.scope == path or (bool(path) and path[-1].encode() in entry.text)
    )


def _has(entry: object, path: Path, name: str) -> bool:
    return isinstance(entry, Record) and entry.path == path and bool(entry.named(name))
