"""Gathers what a whole project does with one variable whose declared type is in doubt."""

import os
import re
from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from registry_cache import Family, Registry
from vkflags_lsp.flow.watching import Watcher
from vkflags_lsp.index.declarations import Declaration, Record, names_of
from vkflags_lsp.lint.variables import Variable, Written, indexed, items_by_scope, variables_of
from vkflags_lsp.lint.while_typing import finished
from vkflags_lsp.rules import reserved_flags, truncated_flags, wrong_family
from vkflags_lsp.rules.common import wording
from vkflags_lsp.rules.common.base import Problem, Subject
from vkflags_lsp.sites.finder import Clue, PieceFinder
from vkflags_lsp.sites.model import Facts, Role, Site
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.store.needs import BODIES, HOLDING, NAMES, NEAR, TEXT
from vkflags_lsp.store.recent import Recent
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.masking import occurrences
from vkflags_lsp.syntax.source import UNIT_SUFFIXES, Source, is_translation_unit
from vkflags_lsp.types import symbols
from vkflags_lsp.types.expressions import place_of
from vkflags_lsp.types.model import Declared, Flags, Place

MOST_FILES = 150  # A name that more files hold is too common to follow.
_USES = "uses "
_MOST_ANALYSES = 16
_SMALL_PROJECT = 20  # files
_FLAGS_WORD = re.compile(rb"Vk\w+Flag\w+|VK_\w+")
_STATEMENT_END = re.compile(rb"[;{}]")
_LONGEST_STATEMENT = 600
_WRITES = (Role.STORE, Role.ADD, Role.MASK)


class Suspect(NamedTuple):
    variable: Variable
    family: Family | None  # the one that it is declared with; None if its width is in doubt


class Use(NamedTuple):
    """A value that goes into a variable, or something that takes or tests the variable."""

    variable: Variable
    declarations: tuple[Written, ...]
    type: Flags | None  # that the variable has here
    path: str
    span: Span | None
    family: Family | None  # of the other side; None where bits are lost
    inward: bool
    message: str
    problem: Problem | None  # the one that it has when seen alone

    @property
    def suspect(self) -> Suspect:
        return Suspect(self.variable, self.type.family if self.type and self.family else None)


def uses_in(analysis: Analysis, source: Source, facts: Facts) -> Iterator[Use]:
    subject = Subject(analysis, facts, source, None, Watcher(analysis, source))
    problems: dict[Span | None, Problem] = {}
    for rule in (wrong_family, reserved_flags):
        problems = {each.span: each for each in rule.check(subject) if each.span} | problems

    def of(site: Site, place: Place, *rest: Any) -> Iterator[Use]:
        if place.declared:
            held = place.type if isinstance(place.type, Flags) else None
            for variable, written in variables_of(site.context, place.declared).items():
                yield Use(variable, tuple(written), held, source.path, *rest)

    for site in facts.sites:
        for place, span, family, inward, message in _meetings(site):
            if span and facts.context.is_guessed(span):
                continue
            problem = problems.get(span) or problems.get(site.context.file_span(site.node))
            yield from of(site, place, span, family, inward, message, problem)
        for place, problem in truncated_flags.losses(subject, site):
            if problem.span and not facts.context.is_guessed(problem.span):
                yield from of(site, place, problem.span, None, True, problem.message, problem)


def _meetings(site: Site) -> Iterator[tuple[Place, Span | None, Family, bool, str]]:
    """Where a place of a flags type meets a value or a slot whose family is known."""
    slot, context = site.slot, site.context
    if slot is None or site.role is Role.CAST:
        return
    inward = site.role in _WRITES
    for operand in site.operands:
        if operand.family is None:
            continue
        span, own = context.file_span(operand.node), place_of(context, operand.node)
        if own.declared and own.declared == site.place.declared:
            continue  # `x = x | BIT`
        if not slot.inferred:
            verb = "is given" if inward else "is tested against"
            yield site.place, span, operand.family, inward, f"{verb} {wording.quote(operand.node)}"
            target = wording.target_name(site.place) or f"a {slot.family.name}"
            verb = "goes to" if inward else "is tested against"
            yield own, span, slot.family, False, f"{verb} {target}"
            continue
        for other in site.operands if own.declared else ():
            if other.family and place_of(context, other.node).declared != own.declared:
                odd = operand if slot.family.accepts(other.family) else other
                message = f"is joined with {wording.quote(other.node)}"
                yield own, context.file_span(odd.node), other.family, False, message


class _Reading:
    """The uses in one file, as far as its pieces have been read. A piece is known by its number.

    A clue is a word, or the position of a variable that only its own function can name.
    """

    def __init__(self, unsaved: Source | None) -> None:
        self.unsaved = unsaved  # the editor's text at the time
        self.holders: dict[Clue, set[int]] = {}
        self.waiting: dict[Clue, list[int]] = {}  # of the holders, the last first
        self.read: set[int] = set()
        self.uses: dict[Variable, dict[int, list[Use]]] = {}

    def of(self, variable: Variable, clues: Sequence[Clue]) -> list[Use]:
        """Only those in the pieces with a clue, so that what else was read makes no difference."""
        by_piece = sorted(self.uses.get(variable, {}).items())
        held = (uses for n, uses in by_piece if any(n in self.holders[clue] for clue in clues))
        return [use for uses in held for use in uses]


class Survey:
    """Gives the same answers whichever file is in hand. Its generators pause between pieces."""

    def __init__(self, analysis: Analysis, source: Source) -> None:
        self._analysis = analysis
        self._project = analysis.project
        self._source = source
        self._own: dict[object, Any] = {}
        self._shared = analysis.project.memo
        self._pieces = Recent[PieceFinder](_MOST_ANALYSES)

    def place_of(self, written: Written) -> Span | None:
        """Where a declaration stands in its file."""
        if ("items", written.path) not in self._own:
            source = self.source(written.path)
            self._own["items", written.path] = items_by_scope(source) if source else {}
        return written.span_among(self._own["items", written.path])

    def source(self, path: str) -> Source | None:
        return self._source if path == self._source.path else self._project.source(path)

    def _analysis_of(self, path: str) -> Analysis | None:
        if path == self._source.path:
            return self._analysis
        for kind in (NEAR, NAMES):
            self._project.needs.note(kind + path)
        key = ("analyses", self._analysis.registry)
        recent: Recent[Analysis] = self._shared.setdefault(key, Recent(_MOST_ANALYSES))
        analysis = recent.get(path)
        if analysis is None and (index := self._project.index(path)):
            recent.put(path, analysis := Analysis(self._analysis.registry, self._project, index), 1)
        return analysis

    def uses(self, suspect: Suspect) -> Generator[None, None, list[Use]]:
        """All of them, or none as soon as one bears the declared family out."""
        variable = suspect.variable
        found: list[Use] = []
        private = variable.entry is None or is_translation_unit(variable.path)
        seen = {variable.path} if private else {variable.path, self._source.path}
        # These often bear the family out, which spares a search of the whole project.
        seen.update(() if private else self._companions(variable.path))
        waiting = sorted(seen, key=lambda path: (path != self._source.path, path))
        while waiting:
            path = waiting.pop(0)
            with self._project.needs.making(_USES + path) as noted:
                noted.update(kind + path for kind in (TEXT, NEAR, NAMES, BODIES))
                uses = yield from self._in_file(path, suspect)
            found += uses
            if _is_borne_out(suspect, uses):
                return []
            if not waiting and not private:
                holders, private = (yield from self._files_with(variable.words)), True
                if len(holders) > MOST_FILES:
                    return []
                waiting = [path for path in holders if path not in seen]
        return sorted(found, key=lambda use: (use.path, use.span or (0, 0)))

    def _files_with(self, words: tuple[str, ...]) -> Generator[None, None, list[str]]:
        if words not in self._shared:
            found: set[str] = set()
            self._project.expect([word for word in words if word])
            for word in filter(None, words):
                for path in self._project.holding(word):
                    found.add(path)
                    if len(found) > MOST_FILES:
                        break
                    yield
            self._shared[words] = sorted(found)
        for word in words:
            self._project.needs.note(HOLDING + word)
        paths: list[str] = self._shared[words]
        return paths

    def _in_file(self, path: str, suspect: Suspect) -> Generator[None, None, list[Use]]:
        """It stops at a use that bears the declared family out."""
        variable = suspect.variable
        memory = self._own if path == self._source.path else self._shared
        key, unsaved = (_USES, path, self._analysis.registry), self._project.unsaved.get(path)
        if key not in memory or memory[key].unsaved is not unsaved:
            memory[key] = _Reading(unsaved)
        reading: _Reading = memory[key]
        index = self._analysis.index if path == self._source.path else self._project.index(path)
        if index is None or not (index.vulkan or variable.path in self._project.seen_from(index)):
            return []
        clues: list[Clue] = [word.encode() for word in variable.words]
        clues = clues if variable.entry else [variable.position]
        for clue in clues:
            if clue not in reading.holders:
                numbers = self._finder(path).numbers(clue)
                reading.holders[clue], reading.waiting[clue] = set(numbers), numbers[::-1]
        if _is_borne_out(suspect, reading.of(variable, clues)):
            return reading.of(variable, clues)
        for waiting in (reading.waiting[clue] for clue in clues):
            while waiting:  # Another survey may go on with it during a pause.
                self._read(path, reading, number := waiting[-1])
                waiting.pop()
                if _is_borne_out(suspect, reading.uses.get(variable, {}).get(number, [])):
                    return reading.of(variable, clues)
                yield
        return reading.of(variable, clues)

    def _finder(self, path: str) -> PieceFinder:
        source = self.source(path) or Source(path, b"")
        finder = self._pieces.get(path)
        if finder is None or finder.source.text != source.text:
            self._pieces.put(path, finder := PieceFinder(source), 1)
        return finder

    def _read(self, path: str, reading: _Reading, number: int) -> None:
        if number in reading.read:
            return
        finder, analysis = self._finder(path), self._analysis_of(path)
        for piece in finder.pieces[number : number + 1]:
            if analysis and any(analysis.worth_reading(finder.source, [piece])):
                facts = analysis.facts(piece)
                if (whole := finished(piece, facts)) is not piece:
                    facts = analysis.facts(whole)
                for use in list(uses_in(analysis, finder.source, facts)):
                    reading.uses.setdefault(use.variable, {}).setdefault(number, []).append(use)
        reading.read.add(number)

    def hinted(self, path: str) -> Collection[Suspect]:
        """What a header declares, and the text of its companions shows beside another family.

        A header seldom holds uses, and to survey all that it declares would be slow.
        """
        if ("hinted", path) not in self._own:
            self._own["hinted", path] = self._hinted(path)
        found: dict[Suspect, None] = self._own["hinted", path]
        return found.keys()

    def _hinted(self, path: str) -> dict[Suspect, None]:
        companions = [] if is_translation_unit(path) else self._companions(path)
        analysis = self._analysis_of(path) if companions else None
        if analysis is None or not analysis.index.vulkan:
            return {}
        sources = filter(None, map(self.source, companions))
        texts, registry = [source.text for source in sources], analysis.registry
        found: dict[Suspect, None] = {}

        @cache
        def beside(word: str) -> set[frozenset[Family]]:
            statements = (each for text in texts for each in _statements(text, word))
            return {_families(registry, each) for each in statements}

        for entry in _declarations(analysis):
            own = _families(registry, entry.text) if b"Flag" in entry.text else frozenset()
            for word in names_of(entry) if own else ():
                if any(_is_odd(entry, own, each) for each in beside(word)):
                    for variable, written in indexed(analysis.resolver, _in(entry, word)).items():
                        if isinstance(of := written[0].type, Flags):
                            found[Suspect(variable, of.family)] = None
        return found

    def _companions(self, header: str) -> list[str]:
        """The translation units of its name, or all files of a small project."""
        if "small" not in self._own:
            self._own["small"] = self._project.has_at_most(_SMALL_PROJECT)
        if self._own["small"]:
            return self._project.paths()
        stem = os.path.splitext(header)[0]
        named = [path for suffix in UNIT_SUFFIXES for path in self._project.named(stem + suffix)]
        return [path for path in named if path.startswith(stem)] or named


def _is_borne_out(suspect: Suspect, uses: list[Use]) -> bool:
    own = suspect.family
    return own is not None and any(use.family and own.accepts(use.family) for use in uses)


def _declarations(analysis: Analysis) -> Iterable[Declaration]:
    filed = (entry for entries in analysis.index.entries.values() for entry in entries)
    inner = (each for e in filed for each in (e.members if isinstance(e, Record) else [e]))
    return dict.fromkeys(each for each in inner if isinstance(each, Declaration))


def _in(entry: Declaration, word: str) -> list[Declared]:
    found: list[Declared] = []
    for symbol in symbols.symbols_of(entry):
        if symbol.name == word and symbol.kind == symbols.FUNCTION:
            found += (Declared(each, symbol, at) for at, each in enumerate(symbol.parameters[0]))
        elif symbol.name == word:
            found.append(Declared(symbol))
    return found


def _statements(text: bytes, word: str) -> Iterator[bytes]:
    for at in occurrences(word.encode(), text):
        before = _STATEMENT_END.split(text[max(at - _LONGEST_STATEMENT, 0) : at])[-1]
        yield before + _STATEMENT_END.split(text[at : at + _LONGEST_STATEMENT], 1)[0]


def _families(registry: Registry, code: bytes) -> frozenset[Family]:
    names = (word.decode() for word in _FLAGS_WORD.findall(code))
    found = (bit.family if (bit := registry.bits.get(n)) else registry.family(n) for n in names)
    return frozenset(e for family in found if family for e in (family, family.twin) if e)


def _is_odd(entry: Declaration, own: frozenset[Family], beside: frozenset[Family]) -> bool:
    """A function may have another parameter that is rightly of the family in doubt."""
    return bool(beside - own) and (b"(" in entry.text or beside.isdisjoint(own))
