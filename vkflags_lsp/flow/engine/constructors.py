"""Runs the constructors and initialisers of the project's classes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import replace

from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.engine.abstract import (
    Listed,
    Obj,
    Operand,
    Ref,
    Sym,
    Thing,
    unknown,
)
from vkflags_lsp.flow.engine.aggregates import Making, Unplaced
from vkflags_lsp.flow.engine.classes import Callee, Member, Shape, matters, shape_for
from vkflags_lsp.flow.engine.machine import Frame
from vkflags_lsp.flow.engine.overloads import EXACT, fit
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.units import Unit
from vkflags_lsp.flow.values import Number, Spot
from vkflags_lsp.types.model import (
    Class,
    Container,
    Integer,
    Pointer,
    Type,
    VulkanStruct,
)
from vkflags_lsp.types.symbols import Symbol

_DEEPEST = 8


class Constructing(Making, ABC):
    nesting = 0  # of constructors

    @abstractmethod
    def call_overloads(
        self, overloads: list[Callee], on: Ref | None, given: Listed
    ) -> Operand | None: ...

    def default(self, target: Ref, spot: Spot, zeroed: bool) -> None:
        """Initialises a variable or member that is given no value."""
        of = target.type
        if isinstance(of, Class) and shape_for(self.frame.unit, of).constructors:
            self.construct_class(target, of, Listed([], [], (), spot), False)
        elif (
            isinstance(of, Class) and not self.frame.unit.is_c and not matters(self.frame.unit, of)
        ):
            self.put(target, unknown(of))
        else:
            self.put(target, self.blank(of, spot, zeroed))

    def construct_class(self, target: Ref, of: Class, given: Listed, braced: bool) -> None:
        shape, items = shape_for(self.frame.unit, of), given.items
        if len(items) == 1 and type(items[0]) is not Listed and not given.designators[0]:
            if fit(self, items[0], of) == EXACT:  # A copy or a move is taken to keep every member.
                self.store(target, self.value(items[0]))
                return
        own = [each for each in shape.constructors if each.count or each.body]
        if self.nesting > _DEEPEST:
            self.store(target, self.call_unknown(None, items, given.spot).typed(of))
            return
        self.nesting += 1
        try:
            if own or shape.inherits_constructors:
                self._run_constructor(target, shape, given, braced)
            else:
                self.store(
                    target,
                    self.aggregate(of, given) if items else self.blank(of, given.spot, True),
                )
        except Unplaced:
            self.store(target, self.call_unknown(None, items, given.spot).typed(of))
        finally:
            self.nesting -= 1

    def _run_constructor(self, target: Ref, shape: Shape, given: Listed, braced: bool) -> None:
        self.put(target, Obj(shape.type, {}, self.zero(given.spot, unset=True)))
        overloads = shape.constructors
        listing = [
            c
            for c in overloads
            if c.count == 1 and c.symbol.entry and b"initializer_list" in c.symbol.entry.text
        ]
        if braced and listing and given.items:
            overloads, given = listing, Listed([given], [()], [given.spot], given.spot)
        if not given.items and any(
            not c.count and b"default" in (c.symbol.entry.text if c.symbol.entry else b"")
            for c in overloads
        ):
            self.initialize(target, shape, {}, given.spot, braced)
        elif self.call_overloads(overloads, target, given) is None:
            bases = [each for each in shape.bases if isinstance(each, Class)]
            if not (shape.inherits_constructors and bases):
                raise Unplaced
            made = code.Make(bases[0], code.Braces((), (), given.spot), False)
            self.initialize(target, shape, {"": made}, given.spot, False, given)

    def initialize(
        self,
        target: Ref,
        shape: Shape,
        listed: dict[str, code.Make],
        spot: Spot,
        zeroed: bool,
        inherited: Listed | None = None,
    ) -> None:
        """Runs the initialisers of a class's bases and members: those listed, or else their own."""
        by_base = [made for made in listed.values() if made.type is not None]
        delegates = any(_is_same_class(made.type, shape.type) for made in by_base)
        for base in [shape.type] if delegates else shape.bases:
            made = next((one for one in by_base if _is_same_class(one.type, base)), None)
            given = (
                inherited
                if made and inherited
                else self.listed(made.given)
                if made
                else Listed([], [], (), spot)
            )
            self._initialize_base(target, shape, base, given)
            if delegates:
                return
        for member in shape.fields[0]:
            symbol = member.found.what if member.found else None
            if not isinstance(symbol, Symbol) or member.shared:
                continue
            ref = self.inside(target, member.key, member.type)
            if made := listed.get(symbol.name):
                given = self.listed(made.given)
                if member.reference and given.items:
                    self.store(
                        self.inside(target, member.key, Pointer(member.type)),
                        self.ref(given.items[0]).to,
                    )
                else:
                    self.construct(ref, given, made.braced)
            elif isinstance(member.type, Class | Container | None) and not matters(
                shape.unit, member.type
            ):
                self.put(ref, unknown(member.type))
            elif symbol.declarator.value is not None:
                self.put(ref, self.initial_value(shape.unit, member, target))
            elif not isinstance(member.type, Integer | Pointer):
                self.default(ref, spot, zeroed)

    def _initialize_base(self, target: Ref, shape: Shape, base: Type | None, given: Listed) -> None:
        made = self.temporary(unknown(base), base)
        whole = self.load(target)
        if isinstance(base, Class) and shape_for(shape.unit, base).constructors:
            self.construct_class(Ref(target.to, base), base, given, False)
            made = target
        elif base is None:
            self.call_unknown(None, given.items, given.spot)
        else:
            self.construct(made, given, True)
        value = self.load(made)
        if type(whole) is Obj and type(value) is Obj:
            rest = (
                value.rest
                if type(value.rest) is not Number
                or (isinstance(base, VulkanStruct) and not shape.fields[0])
                else whole.rest
            )
            self.put(target, Obj(whole.type, whole.parts | value.parts, rest))
        elif type(whole) is Obj:
            self.put(
                target, Obj(whole.type, whole.parts, value if type(value) is Sym else unknown())
            )

    def initial_value(self, unit: Unit, member: Member, this: Ref | None) -> Thing:
        """What the declaration of a member or a global gives it."""
        definition = unit.declaration(member.found) if member.found else None
        METER.spend(definition.size if definition else 0)
        function = definition.value(member.found) if definition and member.found else None
        if definition is None or function is None or self.is_running(function):
            return unknown(member.type)
        frame = Frame(
            replace(function, result=member.type),
            definition.unit,
            [],
            this,
            self.frame.depth + 1,
            self.frame.trail,
        )
        return self.coerce(self.enter(frame, ()), member.type)


def _is_same_class(a: Type | None, b: Type | None) -> bool:
    if isinstance(a, Class) and isinstance(b, Class):
        return a.records[0].path == b.records[0].path
    return a == b
