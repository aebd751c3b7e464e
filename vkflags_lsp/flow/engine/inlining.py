"""Whether a call is worth following into its body, and how much effort that may take."""

from __future__ import annotations

from collections.abc import Sequence

from vkflags_lsp.flow.budget import CALL_BUDGET, HANDLE_BUDGET, LIGHT_BUDGET, MOST_DEPTH
from vkflags_lsp.flow.engine.abstract import (
    Abstract,
    Closure,
    Either,
    InitList,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    is_index,
    options,
)
from vkflags_lsp.flow.engine.classes import Callee, matters
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.graph.call_graph import CREATES, LEADS, SINK
from vkflags_lsp.flow.graph.effects import Effects
from vkflags_lsp.flow.values import Handle, Number
from vkflags_lsp.index.sketches import LONGEST_FORWARDER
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

SMALL = 256  # bytes of a function that costs little more to follow than to pass over
# What a callee learns beyond its run with nothing known: nothing, whose members it works on, a
# value that Vulkan may get, one of the project's own constants, or bits.
NOTHING, OBJECT, VALUE, CONSTANT, BITS = range(5)
_BUDGETS = (0, LIGHT_BUDGET, HANDLE_BUDGET, CALL_BUDGET, CALL_BUDGET)
_LARGEST = (0, 1024, 4096, 8192, 32768)  # in bytes
_COMPOUND = (Class, Container, Array, VulkanStruct)
_VOID, _COMMAND_BUFFER = Scalar("void"), Scalar("VkCommandBuffer")


def learnt(m: Machine, callee: Callee, on: Ref | None, args: Sequence[Operand]) -> int:
    level = NOTHING
    for each in args if on is None else (on, *args):
        level = max(level, _learnt(m, each))
    if level and any(type(each.type) is Flags for each in callee.params[len(args) :]):
        return BITS  # in a default argument
    return level


def budget_for(
    m: Machine, callee: Callee, on: Ref | None, args: Sequence[Operand], used: bool
) -> int:
    """Zero for a call that is not worth following. `used` says that its result is."""
    if not m.follows or len(m.stack) > MOST_DEPTH or callee.has_ellipsis:
        return 0
    if m.ordered and callee.body and callee.body.effects.reaches_vulkan and m.paths.has_time:
        return CALL_BUDGET
    given = learnt(m, callee, on, args)
    wanted = _wanted(m, callee, on, args, given) if used else NOTHING
    if callee.result == _COMMAND_BUFFER and not wanted and not m.ordered:
        return 0
    if not (given or wanted) or (body := callee.body) is None:
        return 0
    effects, level = body.effects, max(given, wanted)
    if callee.variadic and not effects.reaches_vulkan:  # Packs are not expanded.
        return 0
    if _walks_a_chain(callee, effects):
        return 0  # Its effects lose less of the chain than its loop would.
    if level == CONSTANT and not effects.has_bits and effects.size > LONGEST_FORWARDER:
        level = VALUE
    largest = _LARGEST[level] >> 2 * max(len(m.stack) - 1 - (level == BITS), 0)
    if effects.size > SMALL and (not m.paths.has_time or effects.size > largest):
        return 0
    if not (
        (wanted and (effects.size <= SMALL or effects.has_bits or wanted >= VALUE))
        or (given == BITS and _seeks_a_memory_type(callee))
        or (given and effects.reaches_vulkan and _has_a_say(effects, given))
        or (given >= VALUE and callee.is_constructor and _is_worth_making(callee, effects))
        or (given and _writes_what_matters(m, callee, on, args, given))
        or (given >= VALUE and _calls_a_lambda(m, effects, args))
    ):
        return 0
    if not m.paths.has_time:
        return LIGHT_BUDGET // 3
    is_idle = not (effects.reaches_vulkan or effects.has_bits or wanted >= VALUE)
    return min(_BUDGETS[level], LIGHT_BUDGET) if is_idle and given < BITS else _BUDGETS[level]


def _walks_a_chain(callee: Callee, effects: Effects) -> bool:
    if effects.kind & (SINK | CREATES) or "pNext" not in effects.assigned:
        return False
    return any(each.type == Pointer(_VOID) for each in callee.params)


def _seeks_a_memory_type(callee: Callee) -> bool:
    types = (each.type for each in callee.params)
    return any(type(of) is Flags and of.family.stem == "MemoryProperty" for of in types)


def _has_a_say(effects: Effects, given: int) -> bool:
    """Whether what a caller knows is likely to get as far as a command.

    Further away, the callee's own run and the value-flow graph have to do.
    """
    if effects.kind & SINK or (given >= CONSTANT and effects.kind & CREATES):
        return True
    return bool(effects.kind & LEADS) and effects.size <= (
        LONGEST_FORWARDER if given > OBJECT else SMALL
    )


def _calls_a_lambda(m: Machine, effects: Effects, args: Sequence[Operand]) -> bool:
    pairs = zip(effects.params, args, strict=False)
    return any(
        name in effects.calls and type(m.memory.value(arg)) is Closure for name, arg in pairs
    )


def _is_worth_making(callee: Callee, effects: Effects) -> bool:
    return effects.size <= SMALL or effects.has_bits or bool(callee.owner and callee.owner.matters)


def _wanted(m: Machine, callee: Callee, on: Ref | None, args: Sequence[Operand], given: int) -> int:
    """What the result is worth."""
    result = callee.result
    if callee.is_constructor:  # What a builder starts with decides what its methods do.
        is_worth_it = len(m.stack) == 1 and callee.owner is not None and callee.owner.matters
        return OBJECT if is_worth_it else NOTHING
    if result == _VOID:
        return NOTHING
    if result is None:
        return OBJECT if callee.is_generic else NOTHING
    if matters(callee.unit, result):
        if _of_type(result) == VALUE:
            return NOTHING if result == _COMMAND_BUFFER and given < BITS else VALUE
        return VALUE if callee.body is not None and callee.body.effects.creates else OBJECT
    # A getter or a condition gives no more than an unknown, unless it has known values.
    if on is not None and type(m.memory.load(on)) is Obj:
        return OBJECT
    known = bool(args) and all(type(m.memory.value(each)) is Number for each in args)
    return OBJECT if given == BITS or (on is None and (known or given >= VALUE)) else NOTHING


def _writes_what_matters(
    m: Machine, callee: Callee, on: Ref | None, args: Sequence[Operand], given: int
) -> bool:
    effects = callee.effects()
    if effects is None or not effects.writes:
        return False
    is_known = on is not None and type(m.memory.load(on)) is Obj
    if effects.size <= SMALL and (is_known or (given >= VALUE and not effects.calls)):
        return True
    named = effects.assigned | effects.through | effects.exposed
    if on is not None and callee.owner and _has_one_that_matters(callee, effects):
        if callee.ports or effects.creates or is_known:
            return True
    return len(effects.params) != callee.count or any(
        not param.const
        and (param.reference or type(param.type) in (Pointer, Container, type(None)))
        and (name in named or name in effects.passed or name in effects.kept)
        and _learnt(m, arg)
        for name, param, arg in zip(effects.params, callee.params, args, strict=False)
    )


def _has_one_that_matters(callee: Callee, effects: Effects) -> bool:
    shape = callee.owner
    if shape is None or "this" in effects.exposed:
        return True
    listed = map(shape.member, effects.assigned | effects.through | effects.exposed)
    inherits = shape.struct is not None and bool(effects.assigned)
    return inherits or any(each and matters(shape.unit, each.type) for each in listed)


def _learnt(m: Machine, operand: Operand) -> int:
    if type(operand) is Number:
        if operand.type or operand.must >> 30 > 0:
            return BITS
        return CONSTANT if any(each.enum for each in operand.origins) else NOTHING
    unit = m.frame.unit
    if type(operand) is Ptr:
        operand = Ref(operand, operand.type)
    if type(operand) is Ref:
        of = operand.type
        if type(operand.to) is Ptr and _is_own_object(m, operand.to):
            return NOTHING
        value = m.memory.load(operand)
        if isinstance(of, _COMPOUND):
            return max(_held(value, 0), _of_type(of) if matters(unit, of) else NOTHING)
        if type(of) in (Scalar, Flags) and type(value) is Number and matters(unit, of):
            return max(VALUE, _learnt(m, value))  # It may be there to be filled in.
        return _learnt(m, value) if type(value) is not Ptr or value != operand.to else NOTHING
    if type(operand) is Sym:
        known = operand.place and matters(unit, operand.type)
        return _of_type(operand.type) if known else NOTHING
    if type(operand) is Obj:
        is_idle = operand.type is not None and not matters(unit, operand.type)
        return max(_held(operand, 0), NOTHING if is_idle else _of_type(operand.type))
    if type(operand) is Either:
        return max(_learnt(m, each) for _, each in operand.options)
    if type(operand) is InitList:
        return max((_learnt(m, each) for each in operand.items), default=NOTHING)
    return VALUE if type(operand) is Handle or type(operand) is Closure else NOTHING


def _is_own_object(m: Machine, pointer: Ptr) -> bool:
    """`this` or a parameter of the function under analysis, passed on as it came."""
    base = m.memory.bases.get(pointer.cell)
    if base is None or base.place or not all(map(is_index, pointer.path)):
        return False
    return type(pointer.type) is not VulkanStruct or pointer.cell not in m.paths.state.cells


def _held(value: Abstract, depth: int) -> int:
    """Whether an object holds bits, or constants of the project's own."""
    if type(value) is Obj:
        inner = (_held(each, depth + 1) for each in value.parts.values()) if depth < 3 else ()
        return max(inner, default=NOTHING)
    for _, option in options(value):
        if type(option) is Number and option.must > 0:
            if "Flags" in option.type:
                return BITS
            if not option.type and any(each.enum for each in option.origins):
                return CONSTANT
    return NOTHING


def _of_type(of: Type | None) -> int:
    while type(of) is Pointer or type(of) is Array or type(of) is Container:
        of = of.to if type(of) is Pointer else standard.element(of)
    return OBJECT if type(of) is Class else VALUE
