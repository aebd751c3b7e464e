"""Runs a function without effects once, and gives each caller its result with their own values.

It is first run on unknown arguments. That serves all callers if it only copies them, as a getter
or a maker of structs does. Otherwise it is run once for each set of constants that it is given,
as a function is that translates an enum.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from vkflags_lsp.flow.budget import CALL_BUDGET, METER, OverBudget
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    Abstract,
    Key,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    unknown,
)
from vkflags_lsp.flow.engine.classes import is_vulkan
from vkflags_lsp.flow.engine.conversions import bound
from vkflags_lsp.flow.engine.evidence import WATCHED
from vkflags_lsp.flow.engine.machine import Frame, Machine
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.units import Definition, Unit
from vkflags_lsp.flow.values import ABSENT, Number, Origin, Spot
from vkflags_lsp.syntax.outline import Item
from vkflags_lsp.types.model import Container, Flags, Integer, Pointer, Scalar, VulkanStruct

_THIS = -1
_MOST_VARIANTS = 64  # that are kept of one function


class _Argument(NamedTuple):
    """Stands first in the key of an unknown argument."""

    position: int


class _Summary(NamedTuple):
    result: Abstract  # a pointer, where the function returns a reference
    is_reference: bool
    via: dict[
        int, Spot
    ]  # where some of its unknowns were stored into Vulkan's structs, by their ids
    used: dict[Item, Unit]
    glanced: dict[Item, Definition]


def summarised(m: Machine, frame: Frame, args: Sequence[Operand]) -> Operand | None:
    """The result of the call that `frame` is for. None if the function has to be entered."""
    function = frame.function
    if function.is_constructor or len(args) != len(function.params) or m.within:
        return None
    if (function.has_this and not function.owner) or any(p.type is None for p in function.params):
        return None
    if any(type(each.type) is Container and each.type.view for each in function.params):
        return None
    found = _summary(m, frame, (None,) * len(args))
    if found is None:
        values = [m.memory.value(each) for each in args]
        if not any(type(each) is Number for each in values):
            return None
        known = tuple(_constant(m, p, v) for p, v in zip(function.params, values, strict=True))
        found = _summary(m, frame, known) if any(known) else None
    if found is None:
        return None
    units = m.root.units
    units.used |= found.used
    units.glanced |= found.glanced
    return _Instance(m, frame, args, found).result()


def _constant(m: Machine, param: code.Variable, value: Abstract) -> Number | None:
    if type(value) is not Number or not isinstance(param.type, Flags | Integer | Scalar):
        return None
    if value.must != value.may or (param.reference and not param.const):
        return None
    return Number(value.must, value.must, value.type, (), (), value.bits, value.signed)


def _summary(m: Machine, frame: Frame, known: tuple[Number | None, ...]) -> _Summary | None:
    variants = frame.unit.memo.setdefault(("summaries", frame.function), {})
    if known not in variants:
        if len(variants) > _MOST_VARIANTS:
            variants.clear()
        units = m.root.units
        outer = units.used, units.glanced
        units.used, units.glanced = {}, {}
        variants[known] = None  # while it is under way
        try:
            with METER.apart(CALL_BUDGET), m.apart(frame.unit, CALL_BUDGET // 2) as own:
                variants[known] = _run(own, frame.function, known)
        except OverBudget:
            pass
        except BaseException:
            del variants[known]
            raise
        finally:
            units.used, units.glanced = outer
    found: _Summary | None = variants[known]
    return found


def _run(m: Machine, function: code.Function, known: tuple[Number | None, ...]) -> _Summary | None:
    memory = m.memory
    via = m.stored_unknowns = {}
    args: list[Operand] = []
    for position, (param, number) in enumerate(zip(function.params, known, strict=True)):
        if number is not None:
            mark = Spot("", position, 0)
            args.append(number._replace(origins=(Origin(mark, mark, number.must),)))
        elif param.reference:
            args.append(memory.out_of_sight(Sym((_Argument(position),)), param.type))
        else:
            args.append(Sym((_Argument(position),), param.type))
    this = memory.out_of_sight(Sym((_Argument(_THIS),)), function.owner) if function.owner else None
    found = m.enter(m.frame.below(function, m.root, this), args)
    state, units = m.paths.state, m.root.units
    result = found.to if type(found) is Ref else found
    if (
        m.paths.symbols
        or m.failures
        or not state.alive
        or state.epoch
        or memory.escaped
        or any(call.command for call in m.calls)
        or any(type(cell) is not int for cell in m.paths.written)
        or not _is_closed(result)
    ):
        return None
    spots = {id(each): spot for each, spot in via.items()}
    return _Summary(result, type(found) is Ref, spots, units.used, units.glanced)


def _is_closed(value: Abstract) -> bool:
    """Whether it holds nothing but constants, the arguments and their parts, and idle unknowns."""
    if type(value) is Number:
        return value.must == value.may or value.may == -1
    if type(value) is Obj:
        return all(map(_is_closed, (*value.parts.values(), value.rest)))
    if type(value) is Ptr:
        return type(value.cell) is tuple and _is_a_way((*value.cell, *value.path))
    if type(value) is not Sym:
        return value is ABSENT
    if type(value.key[0]) is _Argument:
        return value.mask == -1 and not value.epoch and _is_a_way(value.key)
    of = value.type
    is_idle = type(of) in (Scalar, VulkanStruct) and of is not None and not is_vulkan(of)
    is_text = type(of) is Pointer and of.to == Integer(8, True)
    is_size = value.kind == BENIGN and value.key[0] == "sizeof"
    return is_size or (type(value.key[0]) is int and not value.about and (is_idle or is_text))


def _is_a_way(key: tuple[object, ...]) -> bool:
    """Whether it leads from an argument through members and pointers that are known."""
    steps = zip(key[1:], (*key[2:], None), strict=False)
    return type(key[0]) is _Argument and all(
        following == 0
        if step == "*"
        else type(step) is int or (type(step) is str and "@?@" not in step)
        for step, following in steps
    )


class _Instance:
    def __init__(
        self, m: Machine, frame: Frame, args: Sequence[Operand], summary: _Summary
    ) -> None:
        self._m = m
        self._frame = frame
        self._args = args
        self._summary = summary
        self._bound: dict[int, Ref] = {}

    def result(self) -> Operand:
        m, function = self._m, self._frame.function
        for each in self._args:
            if type(each) is Ref and type(each.type) is VulkanStruct:
                m.hand_on(each)
        value = self._value(self._summary.result)
        return m.memory.pointed_to(value, function.result) if self._summary.is_reference else value

    def _value(self, value: Abstract) -> Abstract:
        m = self._m
        METER.spend(2)
        if type(value) is Number:
            return self._number(value)
        if type(value) is Obj:
            parts = {key: self._value(each) for key, each in value.parts.items()}
            rest = self._value(value.rest)
            if type(rest) is Obj:
                parts, rest = rest.parts | parts, rest.rest
            return Obj(value.type, parts, rest)
        if type(value) is Ptr and type(value.cell) is tuple:
            to = self._at((*value.cell, *value.path)).to
            return to._replace(type=value.type or to.type) if type(to) is Ptr else to
        if type(value) is not Sym or value.key[0] == "sizeof":
            return value
        if type(value.key[0]) is not _Argument:
            return unknown(value.type)
        if len(value.key) == 1:
            found = m.coerce(self._args[value.key[0].position], value.type)
        else:
            found = m.memory.load(Ref(self._at(value.key).to, value.type))
            found = m.coerce(found, value.type) if type(found) is Number else found
        spot = self._summary.via.get(id(value))
        return m.stored_at(found, spot) if spot else found

    def _number(self, number: Number) -> Number:
        m, depth = self._m, self._frame.depth - 1
        guards, via = m.paths.state.guards, number.via
        origins: list[Origin] = []
        for each in number.origins:
            if each.spot.path:
                stamp = each.depth + depth, guards.outer, guards.every
                origins.append(tuple.__new__(Origin, each[:-3] + stamp))
            elif type(given := m.memory.value(self._args[each.spot.start])) is Number:
                whole = each.bits == given.must
                origins += (
                    given.origins
                    if whole
                    else (o._replace(bits=each.bits, spelling="") for o in given.origins[:1])
                )
                via = given.via + via
        found = tuple.__new__(Number, (*number[:3], tuple(origins), via, *number[5:]))
        if number.type in WATCHED:
            m.evidence.constants.append(found)
        return found

    def _at(self, way: tuple[object, ...]) -> Ref:
        m, root = self._m, way[0]
        assert type(root) is _Argument
        steps: list[Key] = [each for each in way[1:] if isinstance(each, str | int)]
        if root.position == _THIS:
            ref, steps = self._frame.this or m.memory.out_of_sight(unknown(), None), steps[2:]
        else:
            param = self._frame.function.params[root.position]
            if root.position not in self._bound:
                self._bound[root.position] = bound(m, param, self._args[root.position])
            ref, steps = self._bound[root.position], steps[2 * param.reference :]
        while steps:
            if steps[0] == "*":
                ref, steps = m.memory.pointed_to(m.memory.value(ref), None), steps[2:]
            else:
                ref, steps = m.memory.inside(ref, steps[0], None), steps[1:]
        return ref
