"""Finds the definitions of functions and variables in the project, and lowers them on demand."""

from __future__ import annotations

import os
import re
from collections import OrderedDict
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

from registry_cache import Registry
from vkflags_lsp.flow.graph.call_graph import CallGraph, Kinds
from vkflags_lsp.flow.graph.demand import Demand
from vkflags_lsp.flow.graph.effects import Effects, effects_of
from vkflags_lsp.flow.graph.sinks import VMA_HEADER
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.functions import WORTH_SLICING, lower_function, lower_value
from vkflags_lsp.flow.lowering.slicing import Criterion
from vkflags_lsp.index.declarations import (
    Declaration,
    FileIndex,
    Record,
    entries_of,
    is_specialisation,
    names_of,
)
from vkflags_lsp.index.project import Project
from vkflags_lsp.sites.units import Analysis, Piece, piece_of
from vkflags_lsp.store.needs import CALLS, NEAR, TEXT, UNIT
from vkflags_lsp.syntax.conditionals import Configuration
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.nodes import text
from vkflags_lsp.syntax.outline import FUNCTION, Item, split_template
from vkflags_lsp.syntax.scanning import as_text
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.types import symbols
from vkflags_lsp.types.model import Bindings, Type
from vkflags_lsp.types.names import Found, Names, found_in
from vkflags_lsp.types.symbols import Symbol

_MOST_UNITS = 400  # Those that were not used for longest are read again when they are needed.


class Definition(NamedTuple):
    """Where a declaration of the index stands."""

    unit: Unit
    item: Item
    configuration: Configuration

    def _use(self) -> None:
        """All that goes by its text must call this: a run is stored with the texts that it used."""
        self.unit.units.used[self.item] = self.unit

    @property
    def size(self) -> int:
        self._use()
        return self.item.end - self.item.start

    @property
    def is_function(self) -> bool:
        return self.item.kind == FUNCTION

    @property
    def effects(self) -> Effects:
        """A run that goes by these alone is stored with them, and not with the text."""
        unit, item = self.unit, self.item
        unit.units.glanced[item] = self
        if item not in unit.effects:
            code = self.configuration.all_branches
            head, body = code[item.start : item.body], code[item.body : item.end]
            unit.effects[item] = effects_of(unit.demand, as_text(head), as_text(body))
        return unit.effects[item]

    @property
    def is_root(self) -> bool:
        """Whether it is worth a run of its own."""
        demand, text = self.unit.demand, as_text(self.text)
        try:
            return demand.is_root(text) if self.is_function else demand.is_root_declaration(text)
        except Exception:  # Its run asks the same questions, and reports the error.
            return True

    @property
    def is_near(self) -> bool:
        return self.unit.demand.is_near(as_text(self.text))

    @property
    def text(self) -> bytes:
        self._use()
        return self.configuration.code[self.item.start : self.item.end]

    @property
    def name(self) -> str:
        """Tells a function from all others, and stays the same while its body is edited."""
        head = self.configuration.code[self.item.start : self.item.body]
        return f"{self.unit.path}:{'::'.join(self.item.scope)}:{head.decode(errors='replace')}"

    @property
    def where(self) -> str:
        """For a message."""
        line = self.unit.source.lines.line_of(self.item.start) + 1
        return f"{os.path.basename(self.unit.path)} at line {line}"

    @property
    def entrances(self) -> list[str]:
        """The names by which code reaches it."""
        return entrance_names(self.item, self.configuration.code, self.unit.is_c)

    def watched(self) -> code.Function | None:
        return lower_function(self.unit.resolver, self.piece, self.unit, None)

    def sliced(self, criterion: Criterion) -> code.Function | None:
        """For its own run. Raises SourceError."""
        return lower_function(self.unit.resolver, self.piece, self.unit, criterion)

    @property
    def piece(self) -> Piece:
        self._use()
        return piece_of(self.item, self.configuration)

    def lowered(
        self, bindings: Bindings = (), given: tuple[Type | None, ...] = (), whole: bool = True
    ) -> code.Function | None:
        """For its callers. `whole` keeps all that it does to the objects that it is given."""
        whole |= self.size <= WORTH_SLICING
        unit, key = self.unit, (self.item, bindings, given, whole)
        if key not in unit.lowered:
            unit.units.lowered_bytes += self.size
            try:
                unit.lowered[key] = lower_function(
                    unit.resolver, self.piece, unit, Criterion(True, whole), bindings, given
                )
            except SourceError:  # The check of its own file reports that.
                unit.lowered[key] = None
        return unit.lowered[key]

    def value(self, found: Found, parameter: int | None = None) -> code.Function | None:
        self._use()
        unit, key = self.unit, (self.item, found.what.name, found.scope, parameter)
        if key not in unit.lowered:
            try:
                unit.lowered[key] = lower_value(
                    unit.resolver, self.piece, unit, found.what.name, found.scope, parameter
                )
            except SourceError:
                unit.lowered[key] = None
        return unit.lowered[key]


class Unit:
    """One file, with what its names mean."""

    def __init__(
        self,
        units: Units,
        index: FileIndex,
        source: Source | None = None,
        analysis: Analysis | None = None,
    ) -> None:
        self.units = units
        self.index = index
        self.path = index.path
        self.analysis = analysis or Analysis(units.registry, units.project, index)
        self.resolver = self.analysis.resolver
        self.is_c = self.analysis.is_c
        self.lowered: dict[object, code.Function | None] = {}
        self.effects: dict[Item, Effects] = {}
        self.memo: dict[object, Any] = {}  # for the engine
        self._source = source
        self._files: dict[Symbol, str | None] = {}
        self._bodies: dict[Found, Definition | None] = {}

    @property
    def source(self) -> Source:
        self._source = (
            self._source or self.units.project.source(self.path) or Source(self.path, b"")
        )
        return self._source

    @property
    def text(self) -> bytes:
        return self.source.text

    @cached_property
    def demand(self) -> Demand:
        units = self.units
        units.project.needs.link(UNIT + self.path, CALLS + self.path)
        return Demand(units.registry, units.graph, self.resolver.names, self.uses_hpp)

    def body_text(self, function: Found) -> bytes:
        """Of its definition, if that is in sight."""
        body = self.body(function)
        if body is None:
            return b""
        self.units.project.needs.link(UNIT + self.path, TEXT + body.unit.path)
        return body.configuration.all_branches[body.item.body : body.item.end]

    @cached_property
    def uses_hpp(self) -> bool:
        return b"vk::" in self.source.text or ("vk",) in self.resolver.names.usings

    @cached_property
    def definitions(self) -> list[Definition]:
        try:
            return [Definition(self, *each) for each in self.source.leaves()]
        except SourceError:
            return []

    @cached_property
    def _by_start(self) -> dict[bytes, list[Definition]]:
        found: dict[bytes, list[Definition]] = {}
        for each in self.definitions:
            item = each.item
            start = (
                item.prefix + each.configuration.code[item.start : min(item.body, item.start + 80)]
            )
            found.setdefault(_opening(start), []).append(each)
        return found

    def holding(self, entry: Declaration) -> Definition | None:
        """None where `#if` branches have one each."""
        found = [
            each
            for each in self._by_start.get(_opening(entry.text), [])
            if each.item.scope == entry.scope
            and isinstance(
                own := entries_of([each.item], each.configuration.code, False)[0], Declaration
            )
            and own.text == entry.text
        ]
        return found[0] if len({each.item.start for each in found}) == 1 else None

    def file_of(self, found: Found) -> str | None:
        """The file that holds a declaration that was looked up from this one."""
        symbol = found.what
        if not isinstance(symbol, Symbol) or (entry := symbol.entry) is None:
            return None
        if symbol not in self._files:
            name = entry.scope[-1] if entry.in_record else symbol.name
            self._files[symbol] = next(
                (
                    index.path
                    for far in (False, True)
                    for index in (
                        self.resolver.names.declaring(name) if far else self.resolver.names.near
                    )
                    for each in index.entries.get(name, ())
                    if each == entry
                    or (isinstance(each, Record) and entry in each.named(symbol.name))
                ),
                None,
            )
        return self._files[symbol]

    def declaration(self, found: Found) -> Definition | None:
        unit, symbol = self.units.get(self.file_of(found)), found.what
        return (
            unit.holding(symbol.entry)
            if unit and isinstance(symbol, Symbol) and symbol.entry
            else None
        )

    def body(self, found: Found) -> Definition | None:
        """The one definition of a function that was looked up from this file."""
        if found not in self._bodies:
            self._bodies[found] = self._find_body(found)
        return self._bodies[found]

    def _find_body(self, found: Found) -> Definition | None:
        symbol, home = found.what, self.file_of(found)
        if not isinstance(symbol, Symbol) or symbol.entry is None or home is None:
            return None
        if home.endswith(VMA_HEADER):
            return None
        names, name = self.resolver.names, symbol.name
        near = [each for each in names.near if name in each.entries]
        if symbol.template or found.scope.bindings:
            entries = (
                e for index in (*near, *names.declaring(name)) for e in index.entries.get(name, ())
            )
            if any(map(is_specialisation, entries)):
                return None  # Which one is meant is not worked out.
        if has_body(symbol):
            return self.declaration(found)
        private = "static" in symbol.specifiers and not symbol.entry.in_record
        for files in (near, [] if private else self.defining(name, home)):
            fitting = [
                (index, defined, entry)
                for index in files
                if not symbol.entry.in_record or names.is_included_by(home, index)
                # One with an `#else` in its body is in the index once for each side.
                for entry in dict.fromkeys(index.entries.get(name, ()))
                if isinstance(entry, Declaration) and _may_define(entry)
                for each in found_in([entry if symbol.type_node else _with_result(entry)], name)
                if isinstance(defined := each.what, Symbol) and _defines(each, found)
                if files is near or "static" not in defined.specifiers
            ]
            alike = [each for each in fitting if shape_of(each[1]) == shape_of(symbol)]
            if not alike and self._is_overloaded(found):
                continue
            if fitting := alike or fitting:
                index, _, entry = fitting[0]
                unit = self.units.get(index.path) if len(fitting) == 1 else None
                return unit.holding(entry) if unit else None
        return None

    def defining(self, name: str, header: str | None) -> list[FileIndex]:
        """The files that may define a name. A header's own source file need not mention Vulkan."""
        found, stem = self.resolver.names.declaring(name), (header or "").rpartition(".")[0]
        if not stem or any(_may_define(e) for each in found for e in each.entries.get(name, ())):
            return found
        beside = (self.resolver.names.listed(stem + suffix) for suffix in (".cpp", ".c", ".cc"))
        return [*found, *(index for index in beside if index and not index.vulkan)]

    def _is_overloaded(self, found: Found) -> bool:
        name = found.what.name
        others = (each.what for each in self.resolver.lookup(name, found.scope, False))
        shapes = {
            shape_of(each)
            for each in others
            if isinstance(each, Symbol) and each.kind == symbols.FUNCTION
        }
        own = shape_of(found.what) if isinstance(found.what, Symbol) else ()
        return sum(len(shape) == len(own) for shape in shapes) > 1


def entrance_names(item: Item, code: bytes, is_c: bool) -> list[str]:
    """By which code reaches it. Operators and initial values run where their class is used."""
    if item.in_record and (item.kind != FUNCTION or b"operator" in code[item.start : item.body]):
        return [item.scope[-1]]
    return list(filter(str.isidentifier, names_of(entries_of([item], code, is_c)[0])))


def _opening(declaration: bytes) -> bytes:
    return declaration[:80].partition(b"(")[0].partition(b"{")[0]


def is_defined(names: Names, function: Symbol, more: Iterable[FileIndex] = ()) -> bool:
    """Whether the project has a body for a function of that name."""
    files = (*names.near, *names.declaring(function.name), *more)
    entries = (entry for index in files for entry in index.entries.get(function.name, ()))
    return has_body(function) or any(map(_may_define, entries))


def has_body(function: Symbol) -> bool:
    return function.entry is not None and _may_define(function.entry)


def _with_result(constructor: Declaration) -> Declaration:
    """Outside its class, a constructor's head only parses as that of a function."""
    return constructor._replace(text=b"void " + split_template(constructor.text)[1])


def _may_define(entry: Declaration | Record) -> bool:
    return isinstance(entry, Declaration) and not entry.text.rstrip().endswith(b";")


def _defines(candidate: Found, declared: Found) -> bool:
    """A `using namespace` lets a definition leave out the outer parts of its name."""
    own, wanted = candidate.what, declared.what
    if (
        not isinstance(own, Symbol)
        or not isinstance(wanted, Symbol)
        or own.kind != symbols.FUNCTION
    ):
        return False
    path, whole = candidate.scope.path, declared.scope.path
    same = path == whole or (bool(own.qualifier) and whole[-len(path) :] == path)
    return (
        same
        and len(own.parameters[0]) == len(wanted.parameters[0])
        and is_const(own) == is_const(wanted)
    )


def is_const(method: Symbol) -> bool:
    return any(text(each) == "const" for each in method.declarator.layers[-1][1].named_children)


def shape_of(function: Symbol) -> tuple[object, ...]:
    """Its parameters' types as written, less their namespaces."""
    return tuple(
        (
            re.sub(r"\w*::|\s|^struct", "", text(each.type_node or each.node)),
            len(each.declarator.layers),
            bool(each.declarator.layers) and "const" in each.specifiers,
        )
        for each in function.parameters[0]
    )


class Units:
    """Valid for one generation of the project."""

    def __init__(self, registry: Registry, project: Project, kinds: Kinds | None = None) -> None:
        """Without the call graph's `kinds`, no function of the project is known to reach Vulkan."""
        self.graph = CallGraph(registry, kinds or {})
        self.registry = registry
        self.project = project
        self._units: OrderedDict[str, Unit] = OrderedDict()
        self.lowered_bytes = 0  # of source: a measure of the memory that they hold
        self.used: dict[Item, Unit] = {}  # the definitions whose text was read
        self.glanced: dict[Item, Definition] = {}  # and those whose effects were

    def get(self, path: str | None) -> Unit | None:
        if path:
            self.project.needs.note(UNIT + path)
        if path and path in self._units:
            self._units.move_to_end(path)
            return self._units[path]
        index = self.project.index(path) if path else None
        if path and index is None:
            self.project.needs.link(UNIT + path, NEAR + path)
        return self.add(index) if index else None

    def clear(self) -> None:
        self._units.clear()
        self.used.clear()
        self.glanced.clear()
        self.lowered_bytes = 0

    def add(
        self, index: FileIndex, source: Source | None = None, analysis: Analysis | None = None
    ) -> Unit:
        unit = self._units[index.path] = Unit(self, index, source, analysis)
        if len(self._units) > _MOST_UNITS:
            self._units.popitem(last=False)
        return unit
