"""Converts a value to a type, as an initialisation or a cast does."""

from __future__ import annotations

from abc import ABC, abstractmethod

from vkflags_lsp.flow.engine import arithmetic
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    LENGTH,
    Either,
    Listed,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    Thing,
    each,
    unknown,
)
from vkflags_lsp.flow.engine.classes import shape_for
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.lowering.constants import integer
from vkflags_lsp.flow.lowering.units import Definition
from vkflags_lsp.flow.models import standard as library
from vkflags_lsp.flow.values import ABSENT, Handle, Number, Spot
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import (
    BOOL,
    Array,
    Class,
    Container,
    Flags,
    Integer,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
)

_VOID = Scalar("void")


class Converting(Machine, ABC):
    @abstractmethod
    def call_definition(
        self, definition: Definition, on: Ref, of: Class, spot: Spot
    ) -> Operand: ...

    @abstractmethod
    def construct_class(self, target: Ref, of: Class, given: Listed, braced: bool) -> None: ...

    def coerce(self, operand: Operand, to: Type | None, cast: bool = False) -> Thing:
        if type(operand) is Ref:
            given = operand.type
            if isinstance(given, Class) and to is not None and not isinstance(to, Class):
                if (converted := self.converted(operand, given, to)) is not None:
                    return self.coerce(self.value(converted), to, cast)
            if isinstance(to, Array | Container) and isinstance(given, Array):
                operand = self.load(operand)
                if type(operand) is Obj and given.size and LENGTH not in operand.parts:
                    operand = Obj(to, operand.parts | {LENGTH: integer(given.size)}, operand.rest)
            else:
                if isinstance(given, VulkanStruct):
                    self.handed_on.update(p.cell for _, p in self.targets(operand))
                operand = self.value(operand)
        if to is None:
            return operand
        if type(operand) is Listed:
            made = self.temporary(unknown(to), to)
            self.construct(made, operand, True)
            return (
                self.load(made) if not isinstance(to, Flags) else self.at(self.targets(made)[0][1])
            )
        if type(operand) is Either:
            return each(operand, lambda option: self.coerce(option, to, cast))
        if isinstance(to, Container) and to.kind == standard.OPTIONAL:
            if not isinstance(type_of(self, operand), Container | None):
                return Obj(to, {library.HELD: self.coerce(operand, to.arguments[0])}, ABSENT)
        if to == BOOL and type(operand) is not Number:
            return (
                arithmetic.boolean(self.truth(operand))
                if type_of(self, operand) != BOOL
                else operand
            )
        if isinstance(to, Class):
            return self._as_class(operand, to)
        if type(operand) is Number:
            return arithmetic.convert(self.registry, operand, to, cast)
        return self._retyped(operand, to, cast)

    def _retyped(self, value: Thing, to: Type, cast: bool) -> Thing:
        given = type_of(self, value)
        if (
            isinstance(given, Class)
            and (found := self.converted(self.ref(value), given, to)) is not None
        ):
            found = self.value(found)
            return (
                unknown(to)
                if isinstance(type_of(self, found), Class)
                else self.coerce(found, to, cast)
            )
        if type(value) is Sym:
            if value.kind != BENIGN and _width(to) < _width(given) > 0 < _width(to):
                return unknown(to, arithmetic.about(value))
            if (
                isinstance(to, Flags)
                and isinstance(given, Flags)
                and not to.family.accepts(given.family)
            ):
                return unknown(to)
            keeps = isinstance(to, Pointer) and to.to in (None, _VOID) and given is not None
            return value if keeps or to == given else value.typed(to)
        if type(value) is Ptr and isinstance(to, Pointer):
            if isinstance(to.to, Integer) and not isinstance(value.type, Integer | Flags | None):
                self.expose(value, to.const)  # It may be written byte by byte.
                return unknown(to)
            known = isinstance(value.type, VulkanStruct) or to.to in (None, _VOID)
            return value if known and value.type else value._replace(type=None if known else to.to)
        if type(value) is Ptr and isinstance(to, Integer):
            self.expose(value)
            return unknown(to)
        if (
            isinstance(to, Container)
            and to.kind == standard.SEQUENCE
            and not isinstance(given, Container | Array | None)
        ):
            return Obj(to, {}, value) if type(value) is Handle else library.sequence(to, [value])
        return value

    def converted(self, on: Ref, given: Class, to: Type) -> Operand | None:
        """Through a conversion operator."""
        shape = shape_for(self.frame.unit, given)
        name = (
            to.name
            if isinstance(to, Scalar)
            else to.struct.name
            if isinstance(to, VulkanStruct)
            else "bool" * (to == BOOL)
        )
        spellings = {name.encode(), name.encode()[2:]}
        fitting = [body for word, body in shape.conversions if word in spellings]
        fitting = fitting or [
            body
            for word, body in shape.conversions
            if word != b"bool" and not word.startswith(b"Vk")
        ][:1] * (to != BOOL)
        if not fitting:
            return unknown(to, arithmetic.about(self.load(on))) if to == BOOL else None
        return self.call_definition(
            fitting[0],
            on,
            given,
            self.frame.trail[-1].spot if self.frame.trail else Spot(self.root.path, 0, 0),
        )

    def _as_class(self, value: Thing, to: Class) -> Thing:
        given = type_of(self, value)
        if given is None:
            return value.typed(to) if type(value) is Sym else value
        if isinstance(given, Class) and shape_for(self.frame.unit, given).derives_from(to):
            return value
        if type(value) is Number and not any(each.written for each in value.origins):
            return value  # part of something that was left out
        spot = Spot(self.frame.unit.path, 0, 0)
        made = self.temporary(unknown(to), to)
        self.construct_class(made, to, Listed([value], [()], [spot], spot), False)
        return self.load(made)


def _width(of: Type | None) -> int:
    return of.family.width if isinstance(of, Flags) else of.bits if isinstance(of, Integer) else 0
