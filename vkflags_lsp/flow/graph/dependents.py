"""Which files can have a say in a finding, so that one file is checked without running them all."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cached_property

from vkflags_lsp.flow.budget import MOST_DEPTH
from vkflags_lsp.flow.graph.links import file_of, name_of
from vkflags_lsp.flow.lowering.units import Units, entrance_names
from vkflags_lsp.index.declarations import (
    Declaration,
    Entry,
    FileIndex,
    Record,
    names_of,
)
from vkflags_lsp.store.needs import NEAR
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.masking import occurrences, words
from vkflags_lsp.syntax.outline import FUNCTION
from vkflags_lsp.syntax.source import Source, is_translation_unit

_NEAR_FILES, _NEAR_BYTES = 6, 100_000


class Reach:
    def __init__(self, units: Units) -> None:
        self._project = units.project
        self._declared: dict[str, set[str]] = {}
        self._functions: dict[str, list[tuple[bytes, list[str]]]] = {}  # words, and names
        self._concerning: dict[str, bool] = {}
        self._seeing: dict[str, frozenset[str]] = {}

    def mentions(self, path: str, names: Collection[bytes]) -> bool:
        return bool(self._project.words_among(path, names))

    @cached_property
    def _includers(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for path in self._project.paths():
            for header in self._project.headers_of(path):
                found[header].append(path)
        return found

    def seeing(self, path: str) -> frozenset[str]:
        """The file, and those that include it, directly or not. Every file for no path."""
        if path not in self._seeing:
            found = [path] if path else self._project.paths()
            known = set(found)
            for each in found if path else ():
                new = [other for other in self._includers.get(each, ()) if other not in known]
                known.update(new)
                found += new
            self._seeing[path] = frozenset(known)
        return self._seeing[path]

    def may_name(self, link: str, among: set[str]) -> list[str]:
        """The files that can see a member or global, those nearest to its declaration first."""
        home = file_of(link)
        stem = home.rpartition(".")[0]
        return sorted(self.seeing(home) & among, key=lambda path: (not path.startswith(stem), path))

    def may_write(self, link: str) -> Iterator[str]:
        """More widely: also those that know its class without an include that leads there."""
        name, owner, home = name_of(link), link.split("@")[1].rpartition("::")[2], file_of(link)
        seeing, private = self.seeing(home), is_translation_unit(home)
        for path in self._project.holding(name):
            if path in seeing or (
                owner
                and not (private and is_translation_unit(path))
                and path in self._project.holding(owner)
            ):
                yield path

    def callers(self, paths: set[str]) -> set[str]:
        """The files with functions that may lead into any of theirs.

        The answer goes by what these files declare, and not by their text.
        """
        indexes = filter(None, map(self._project.index, paths))
        return self._above({i.path: self._declared_in(i) | i.macros.keys() for i in indexes}, paths)

    def readers(self, links: Iterable[str], entered: set[str]) -> set[str]:
        """The files with functions that may read some members or globals.

        It leaves out those that do so through the `entered` files, which are their `callers`.
        """
        declared: defaultdict[str, set[bytes]] = defaultdict(set)
        for link in links:
            declared[file_of(link)].add(name_of(link).encode())
        naming = self._naming(declared, entered)
        level = {path: self._entrances(path, names) for path, names in naming.items()}
        return self._above(level, entered).union(naming)

    def nearest_readers(self, links: list[str], writer: str) -> dict[str, set[str]]:
        """Some files that name some links, with those. Links that few files name go first."""
        project, room = self._project, _NEAR_BYTES
        project.expect({name_of(link) for link in links})
        naming = {
            link: self.seeing(file_of(link)).intersection(project.holding(name_of(link)))
            for link in links
        }
        found: dict[str, set[str]] = {}
        for link in sorted(links, key=lambda link: (len(naming[link]), link)):
            size = sum(len(project.text(path)) for path in naming[link] - {writer, *found})
            if len(naming[link]) <= _NEAR_FILES and size <= room:
                room -= size
                for path in sorted(naming[link]):
                    found.setdefault(path, set()).add(link)
        return dict(sorted(found.items(), key=lambda each: len(project.text(each[0]))))

    def _above(self, level: dict[str, set[str]], entered: set[str]) -> set[str]:
        """`level` has the names of functions, by the files that define them."""
        found: set[str] = set()
        done: defaultdict[str, set[bytes]] = defaultdict(set)
        for _ in range(MOST_DEPTH + 1):
            declared: defaultdict[str, set[bytes]] = defaultdict(set)
            for path, names in level.items():
                for home, own in self._homes(path, names):
                    if new := {name.encode() for name in own} - done[home]:
                        declared[home] |= new
                        done[home] |= new
            naming = self._naming(declared, entered)
            found |= naming.keys()
            level = {path: self._entrances(path, names) for path, names in naming.items()}
        return found

    def _homes(self, path: str, names: set[str]) -> Iterator[tuple[str, set[str]]]:
        """The names of some of a file's functions, by each file that declares them."""
        self._project.needs.note(NEAR + path)
        own = self._project.index(path) if names else None
        for index in self._project.included_by(own) if own else ():
            yield index.path, names if index is own else names & self._declared_in(index)

    def _naming(self, declared: dict[str, set[bytes]], but: set[str]) -> dict[str, set[bytes]]:
        """The files that see and name some names. Only one that concerns flags is ever run."""
        project = self._project
        doors = {home: self._doors(home, names) for home, names in declared.items()}
        project.expect({word for each in doors.values() for word in each})
        visible: defaultdict[str, set[bytes]] = defaultdict(set)
        for home, names in declared.items():
            for path in self.seeing(home) - but:
                visible[path] |= names
            for word, opened in doors[home].items():
                for stray in self._strays(word, home):
                    for path in self.seeing(stray) - but:
                        visible[path] |= opened
        found = {}
        for path, names in visible.items():
            project.needs.note(NEAR + path)
            if project.may_concern_flags(path) and (named := project.words_among(path, names)):
                if self._concerns_flags(path):
                    found[path] = named
        return found

    def _doors(self, home: str, names: set[bytes]) -> dict[str, set[bytes]]:
        """The classes and functions by which a file that does not include `home` reaches names."""
        self._project.needs.note(NEAR + home)
        index = self._project.index(home) if home else None
        found: defaultdict[str, set[bytes]] = defaultdict(set)
        for word, entries in index.entries.items() if index and index.vulkan else ():
            for entry in entries:
                if isinstance(entry, Record):
                    if not is_translation_unit(home):
                        members = (name.encode() for m in entry.members for name in names_of(m))
                        found[word] |= names.intersection((word.encode(), *members))
                elif word.encode() in names and _is_external(entry, word):
                    found[word].add(word.encode())
        return {word: opened for word, opened in found.items() if opened}

    def _strays(self, word: str, home: str) -> Iterator[str]:
        """The files that may mean a class or function of `home`, though no include leads there.

        The analysis takes such a far declaration where none is near.
        """
        for path in self._project.holding(word):
            if path not in self.seeing(home) and self._project.may_concern_flags(path):
                self._project.needs.note(NEAR + path)
                if index := self._project.index(path):
                    near = self._project.included_by(index)
                    entries = [entry for each in near for entry in each.entries.get(word, ())]
                    if all(map(_is_prototype, entries)):
                        source = self._project.source(path)
                        if source and occurrences(word.encode(), source.conditionals.code):
                            yield path

    def _concerns_flags(self, path: str) -> bool:
        if path not in self._concerning:
            self._concerning[path] = self._project.concerns_flags(path, self._project.text(path))
        return self._concerning[path]

    def _entrances(self, path: str, wanted: set[bytes]) -> set[str]:
        """The names of a file's functions and macros that mention some names."""
        index = self._project.index(path)
        if index is None:
            return set()
        if path not in self._functions:
            self._functions[path] = _functions(self._project.source(path))
            self._functions[path] += (
                (_spaced(b" ".join(texts)), [name]) for name, texts in index.macros.items()
            )
        listed = self._functions[path]
        return {n for own, names in listed if not wanted.isdisjoint(own.split()) for n in names}

    def _declared_in(self, index: FileIndex) -> set[str]:
        if index.path not in self._declared:
            listed = (each for entries in index.entries.values() for each in entries)
            members = (m for each in listed if isinstance(each, Record) for m in each.members)
            methods = (m for m in members if isinstance(m, Declaration) and b"(" in m.text)
            self._declared[index.path] = {
                *index.entries,
                *(n for m in methods for n in names_of(m)),
            }
        return self._declared[index.path]


def _is_external(entry: Declaration, name: str) -> bool:
    """Neither a method, which is reached through its class, nor private to its file."""
    before = entry.text.partition(name.encode())[0]
    return b"static" not in words(before) and not before.rstrip().endswith(b"::")


def _is_prototype(entry: Entry) -> bool:
    return isinstance(entry, Declaration) and b"".join(entry.text.split()).endswith(b");")


def _spaced(code: bytes) -> bytes:
    """Its distinct words, in less memory than a set takes."""
    return b" ".join(set(words(code)))


def _functions(source: Source | None) -> list[tuple[bytes, list[str]]]:
    """Goes by the outline alone: a `Unit` for each of thousands of files would fill the memory."""
    if source is None:
        return []
    try:
        return [
            (_spaced(c.code[item.start : item.end]), entrance_names(item, c.code, source.is_c))
            for item, c in source.leaves()
            if item.kind == FUNCTION
        ]
    except SourceError:
        return []
