"""Whether a call is worth following, and how much effort it may take."""

from __future__ import annotations

from collections.abc import Sequence

from vkflags_lsp.flow.engine.abstract import (
    Closure,
    Either,
    Listed,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    Thing,
    is_index,
    options,
)
from vkflags_lsp.flow.engine.classes import Callee, matters
from vkflags_lsp.flow.engine.machine import (
    CALL_BUDGET,
    HANDLE_BUDGET,
    LIGHT_BUDGET,
    MOST_DEPTH,
    Machine,
)
from vkflags_lsp.flow.graph.demand import is_hot
from vkflags_lsp.flow.values import Handle, Number
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import (
    Array,
    Class,
    Container,
    Flags,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
)

_SMALL = 240  # A function of so few bytes is followed whatever it is given.
# What a callee may learn: nothing, whose members it works on, a value that Vulkan may get, or bits.
NO_GAIN, OBJECT, VALUE, BITS = range(4)


def budget_for(m: Machine, callee: Callee, on: Ref | None, args: Sequence[Operand]) -> int:
    """Zero for a call that is not worth following."""
    if not m.follows or len(m.stack) > MOST_DEPTH or callee.has_ellipsis:
        return 0
    gain = max((_gain(m, each) for each in (args if on is None else (on, *args))), default=NO_GAIN)
    result = callee.result
    if gain and any(_is_flags(each.type) for each in callee.params[len(args) :]):
        gain = BITS  # in a default argument
    if callee.symbol.type_node is not None and (result is None or matters(callee.unit, result)):
        gain = max(gain, OBJECT if result is None else VALUE)
    elif gain < VALUE and result != Scalar("void") and callee.symbol.type_node is not None:
        # A getter or a condition gives no more than an unknown, unless it has known values.
        known = type(m.load(on)) is Obj if on else _has_numbers(m, args)
        gain = OBJECT if known or (gain and not callee.is_const) else NO_GAIN
    if not gain or (body := callee.body) is None:
        return 0
    budget = (0, LIGHT_BUDGET, HANDLE_BUDGET, CALL_BUDGET)[gain]
    if body.size <= _SMALL:
        return budget if m.has_time else LIGHT_BUDGET // 3
    if not m.has_time or body.size > (budget if gain == BITS else budget * 2 // 3):
        return 0
    if gain == BITS or body.may_be_generic or is_hot(body):
        return budget
    return budget if any(type(m.value(each)) is Closure for each in args) else 0


def _has_numbers(m: Machine, args: Sequence[Operand]) -> bool:
    return bool(args) and all(type(m.value(each)) is Number for each in args)


def _gain(m: Machine, operand: Operand) -> int:
    """What a callee learns from an argument, beyond its analysis with none known."""
    unit = m.frame.unit
    if type(operand) is Ptr:
        operand = Ref(operand, operand.type)
    if type(operand) is Ref:
        of = operand.type
        if type(operand.to) is Ptr and _is_own_object(m, operand.to):
            return NO_GAIN
        value = m.load(operand)
        if isinstance(of, Class | Container | Array | VulkanStruct) and matters(unit, of):
            return BITS if _holds_bits(value, 0) else _gain_of(of)
        if isinstance(of, Scalar) and type(value) is Number and matters(unit, of):
            return VALUE  # It may be there to be filled in.
        return _gain(m, value) if type(value) is not Ptr or value != operand.to else NO_GAIN
    if type(operand) is Number:
        return BITS if operand.type or operand.must >> 30 > 0 else NO_GAIN
    if type(operand) is Sym:
        known = operand.place and matters(unit, operand.type)
        return _gain_of(operand.type) if known else NO_GAIN
    if type(operand) is Obj:
        if operand.type is not None and not matters(unit, operand.type):
            return NO_GAIN
        return BITS if _holds_bits(operand, 0) else _gain_of(operand.type)
    if type(operand) is Either:
        return max(_gain(m, each) for _, each in operand.options)
    if type(operand) is Listed:
        return max((_gain(m, each) for each in operand.items), default=NO_GAIN)
    return VALUE if type(operand) is Handle or type(operand) is Closure else NO_GAIN


def _is_own_object(m: Machine, pointer: Ptr) -> bool:
    """`this` or a parameter of the function under analysis, passed on as it came."""
    base = m.bases.get(pointer.cell)
    if base is None or base.place or not all(map(is_index, pointer.path)):
        return False
    return not isinstance(pointer.type, VulkanStruct) or pointer.cell not in m.state.cells


def _is_flags(of: Type | None) -> bool:
    return isinstance(of, Flags)


def _holds_bits(value: Thing, depth: int) -> bool:
    if type(value) is Obj:
        return depth < 2 and any(_holds_bits(each, depth + 1) for each in value.parts.values())
    return any(type(o) is Number and o.must > 0 and "Flags" in o.type for _, o in options(value))


def _gain_of(of: Type | None) -> int:
    while isinstance(of, Pointer | Array | Container):
        of = of.to if isinstance(of, Pointer) else standard.element(of)
    return OBJECT if isinstance(of, Class) else VALUE
