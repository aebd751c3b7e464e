"""Finds the declarations that a name may refer to, as seen from one file."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from vkflags_lsp.index.declarations import Entry, FileIndex, Record
from vkflags_lsp.index.project import Project, name_key
from vkflags_lsp.store.needs import CROWDED, DECLARING, NAMED, NAMES, NEAR, SEEN, UNIT
from vkflags_lsp.syntax.macros import Macro, parse_macro
from vkflags_lsp.types.model import Bindings
from vkflags_lsp.types.symbols import FUNCTION, Symbol, symbols_of

Path = tuple[str, ...]


class Scope(NamedTuple):
    path: Path = ()  # namespaces and records, outermost first
    bindings: Bindings = ()  # template parameters and local types; the last of a name counts


class Found(NamedTuple):
    what: Symbol | Record
    scope: Scope  # in which the names within its declaration are looked up


def found_in(entries: list[Entry], name: str, bindings: Bindings = ()) -> Iterator[Found]:
    for entry in entries:
        if isinstance(entry, Record):
            yield Found(entry, Scope(entry.scope, bindings))
            continue
        for symbol in symbols_of(entry):
            if symbol.name == name:
                yield Found(symbol, Scope(entry.scope + symbol.qualifier, bindings))


class Names:
    """Near declarations are those that the file includes. Far ones count where none is near."""

    def __init__(self, project: Project, own: FileIndex) -> None:
        self.project = project
        self.own = own
        self._needs = project.needs
        self._needs.link(NAMES + own.path, NEAR + own.path)
        self._needs.link(UNIT + own.path, NAMES + own.path)
        self._declared: dict[tuple[str, bool], list[Found]] = {}
        self._macros: dict[tuple[str, bool], list[Macro]] = {}

    @cached_property
    def near(self) -> list[FileIndex]:
        return list(self.project.included_by(self.own))

    @cached_property
    def _near_paths(self) -> frozenset[str]:
        return frozenset(index.path for index in self.near)

    @cached_property
    def _headers(self) -> dict[str, tuple[int, FileIndex]]:
        """The included files by path, each with its rank. This files their names, if need be."""
        filed, declarers = self._filed
        for index in self.near[1:]:
            if index.path not in filed:
                filed.add(index.path)
                for name in index.entries.keys() | index.macros.keys():
                    declarers.setdefault(name, []).append(index.path)
        return {index.path: (rank, index) for rank, index in enumerate(self.near) if rank}

    @cached_property
    def _filed(self) -> tuple[set[str], dict[str, list[str]]]:
        """Some headers, and which of them have each name. All files of a project share this."""
        found: tuple[set[str], dict[str, list[str]]]
        found = self.project.memo.setdefault("names in headers", (set(), {}))
        return found

    def _near_with(self, name: str) -> list[FileIndex]:
        """The file itself, and those of its headers that declare or define a name."""
        headers = self._headers
        found = [headers[path] for path in self._filed[1].get(name, ()) if path in headers]
        return [self.own, *(index for _, index in sorted(found))]

    @cached_property
    def usings(self) -> list[Path]:
        """Every `using namespace` in sight, whatever its scope."""
        return list(dict.fromkeys(using for index in self.near for using in index.usings))

    @cached_property
    def own_bits(self) -> frozenset[str]:
        """The enumerators of the project's own flags types that are in sight."""
        return frozenset[str]().union(*(index.own_bits for index in self.near))

    def declared(self, name: str, far: bool) -> list[Found]:
        """The declarations of a name in any namespace."""
        if (name, far) not in self._declared:
            key = name.rstrip(")").rpartition("(")[2]  # A macro-made name is filed by its argument.
            found = self._declared[name, far] = []
            for index in self._far(key) if far else self._near_with(key):
                if key in index.entries:
                    private = far and self._is_private(index)
                    for each in found_in(index.entries[key], name):
                        if not private or _is_external_function(each):
                            found.append(each)
                            if isinstance(each.what, Record):
                                self._needs.link(UNIT + self.own.path, UNIT + index.path)
        return self._declared[name, far]

    def macros(self, name: str, far: bool = True) -> list[Macro]:
        """The distinct definitions of a macro."""
        if (name, far) not in self._macros:
            files = [index for index in self._near_with(name) if name in index.macros]
            if not files and far and not self.declared(name, False):
                files = [index for index in self._far(name) if not self._is_private(index)]
            texts = (text for index in files for text in index.macros.get(name, ()))
            # C and C++ may each have their own way to write a zeroed struct.
            distinct = {b" ".join(text.split()).replace(b"{0}", b"{}"): text for text in texts}
            self._macros[name, far] = list(filter(None, map(parse_macro, distinct.values())))
        return self._macros[name, far]

    def declaring(self, name: str) -> list[FileIndex]:
        """The files that mention Vulkan and may declare a name, included or not."""
        self._needs.link(NAMES + self.own.path, DECLARING + name)
        return self.project.declaring(name)

    def are_declaring_more(self, name: str, files: int) -> bool:
        """Whether more than so many files declare a name. If so, none of them need be read."""
        is_crowded = self.project.count_declaring(name) > files
        fact = f"{CROWDED}{files}\n{name}" if is_crowded else DECLARING + name
        self._needs.link(NAMES + self.own.path, fact)
        return is_crowded

    def listed(self, path: str) -> FileIndex | None:
        """The index of a file of the project, included or not."""
        for fact in (NAMED + name_key(path), NEAR + path):
            self._needs.link(NAMES + self.own.path, fact)
        return self.project.index(path) if self.project.has(path) else None

    def is_included_by(self, path: str, other: FileIndex) -> bool:
        """Whether a file is another, or one that the other includes, directly or not."""
        answer = path in self.project.seen_from(other)
        self._needs.link(NAMES + self.own.path, f"{SEEN}{answer:d}\n{other.path}\n{path}")
        return answer

    def _far(self, name: str) -> list[FileIndex]:
        return [index for index in self.declaring(name) if index.path not in self._near_paths]

    def _is_private(self, other: FileIndex) -> bool:
        """Another translation unit keeps its names to itself, unless it includes this file."""
        return other.is_unit and (self.own.is_unit or not self.is_included_by(self.own.path, other))


def _is_external_function(found: Found) -> bool:
    what = found.what
    return isinstance(what, Symbol) and what.kind == FUNCTION and "static" not in what.specifiers
