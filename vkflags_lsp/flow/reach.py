"""Which files can have a say in a finding, so that one file is checked without running them all."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

from vkflags_lsp.flow.engine.machine import MOST_DEPTH
from vkflags_lsp.flow.lowering.units import Definition, Units
from vkflags_lsp.flow.places import file_of, name_of
from vkflags_lsp.flow.program import is_hot
from vkflags_lsp.index.declarations import Declaration, FileIndex, Record, entries_of, names_of
from vkflags_lsp.syntax.masking import occurrences, words
from vkflags_lsp.syntax.source import is_khronos_header, is_translation_unit


class Reach:
    def __init__(self, units: Units) -> None:
        self._units = units
        self._project = units.project
        self._declared: dict[str, set[str]] = {}
        self._seeing: dict[str, frozenset[str]] = {}

    def _text(self, path: str) -> bytes:
        source = self._project.source(path)
        return b"" if source is None or is_khronos_header(source.text) else source.text

    def mentions(self, path: str, names: Iterable[bytes]) -> bool:
        text = self._text(path)
        return any(name in text and occurrences(name, text) for name in names)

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

    def may_name(self, link: str) -> list[str]:
        """The files that can see a member or global, those nearest to its declaration first."""
        home = file_of(link)
        stem = home.rpartition(".")[0]
        return sorted(self.seeing(home), key=lambda path: (not path.startswith(stem), path))

    def may_write(self, link: str) -> Iterator[str]:
        """More widely: also those that know its class without an include that leads there."""
        name, owner = (
            part.encode() for part in (name_of(link), link.split("@")[1].rpartition("::")[2])
        )
        seeing, private = self.seeing(file_of(link)), is_translation_unit(file_of(link))
        for path in self._project.paths():
            if path in seeing or not (private and is_translation_unit(path)):
                text = self._text(path)
                if (
                    name in text
                    and occurrences(name, text)
                    and (path in seeing or (owner and occurrences(owner, text)))
                ):
                    yield path

    def callers(self, paths: Iterable[str], names: set[bytes] | None = None) -> set[str]:
        """The files with functions that may lead into theirs, or those that name `names`."""
        found: set[str] = set()
        done: set[tuple[str, bytes]] = set()
        level = dict.fromkeys(paths, names)
        for _ in range(MOST_DEPTH + 1):
            above: dict[str, set[bytes] | None] = {}
            declared: defaultdict[str, set[bytes]] = defaultdict(set)
            for file, wanted in level.items():
                for home, own in self._entrances(file, wanted).items():
                    declared[home].update(name for name in own if (home, name) not in done)
            visible: defaultdict[str, set[bytes]] = defaultdict(set)
            for home, own in declared.items():
                done.update((home, name) for name in own)
                for other in self.seeing(home) if own else ():
                    visible[other] |= own
            for other, own in visible.items():
                if named := self._named(other, own):
                    above[other] = named
            found |= above.keys()
            level = above
        return found

    def _named(self, path: str, wanted: set[bytes]) -> set[bytes]:
        """Only a file that concerns flags has functions that are run."""
        text = self._text(path)
        if len(wanted) > 8:
            named = wanted.intersection(words(text))
        else:
            named = {name for name in wanted if name in text and occurrences(name, text)}
        return named if named and self._project.concerns_flags(path, text) else set()

    def _entrances(self, path: str, wanted: set[bytes] | None) -> dict[str, set[bytes]]:
        """The names of the functions that mention some names, by each file that declares them."""
        unit = self._units.get(path)
        if unit is None:
            return {}
        if wanted is None:
            chosen = list(filter(is_hot, unit.definitions))
        else:
            bodies = (each for each in unit.definitions if each.is_function)
            chosen = [each for each in bodies if not wanted.isdisjoint(words(each.text))]
        names = {name for each in chosen for name in entrance_names(each)}
        found = {index.path: names & self._declared_in(index) for index in unit.resolver.names.near}
        found[path] = names | {
            name
            for name, texts in (unit.index.macros.items() if wanted else ())
            if wanted and any(not wanted.isdisjoint(words(text)) for text in texts)
        }
        return {home: {name.encode() for name in own} for home, own in found.items() if own}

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


def entrance_names(definition: Definition) -> Iterator[str]:
    """By which code reaches it. Operators and initial values run where their class is used."""
    item = definition.item
    head = definition.text[: item.body - item.start]
    if item.in_record and (not definition.is_function or b"operator" in head):
        yield item.scope[-1]
    else:
        entry = entries_of([item], definition.configuration.code, definition.unit.is_c)[0]
        yield from filter(str.isidentifier, names_of(entry))
