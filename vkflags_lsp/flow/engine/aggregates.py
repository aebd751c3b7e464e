"""Aggregate initialisation: makes structs and arrays from braced lists."""

from __future__ import annotations

from collections.abc import Iterator

from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.engine.abstract import (
    LENGTH,
    OTHERS,
    Abstract,
    InitList,
    Key,
    Obj,
    Operand,
    Ptr,
    is_zero,
    no_arguments,
    unknown,
    updated,
)
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.members import member_of
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.graph.links import name_of
from vkflags_lsp.flow.lowering.constants import integer
from vkflags_lsp.flow.values import ABSENT, Spot
from vkflags_lsp.types import standard, vulkan_types
from vkflags_lsp.types.model import (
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

_SIMPLE = (Flags, Integer, Scalar, Pointer)
_AGGREGATES = (VulkanStruct, Array, Class)
_Layout = Iterator[tuple[Key, Type | None]]


class Unplaced(Exception):
    """It is not certain which member an item of a list is for."""


def aggregate(m: Machine, of: Type, given: InitList) -> Abstract:
    """Raises Unplaced."""
    items = given.items
    if len(items) == 1 and is_zero(items[0]) and type(of) is not Array and not given.designators[0]:
        given = no_arguments(given.spot)  # `{0}` leaves every member out.
    value, used = _fill(m, of, given, 0, True)
    if used < len(given.items):
        raise Unplaced
    if type(of) is Array and type(value) is Obj:
        indexes = [key for key in value.parts if type(key) is int]
        size = of.size or (max(indexes, default=-1) + 1 if of.size == 0 else 0)
        if size:
            rest = ABSENT if len(indexes) == size else value.rest
            return Obj(of._replace(size=size), value.parts | {LENGTH: integer(size)}, rest)
    return value


def _layout(m: Machine, of: Type | None) -> _Layout | None:
    """The parts of an aggregate, as far as their order is certain."""
    if type(of) is VulkanStruct:
        places = vulkan_types.places_of(m.registry, of.struct.name, of.hpp)
        listed = [(name, place.type) for name, place in places.items()]
        return iter(listed[:1] if of.struct.union else listed)
    if type(of) is Array:
        return ((index, of.of) for index in range(of.size or 1 << 20))
    shape = m.shape(of) if type(of) is Class else None
    if shape is None or shape.bases or any(each.count for each in shape.constructors):
        return None
    return ((each.key, each.type) for each in shape.fields[0][: shape.fields[1]])


def _fill(
    m: Machine, of: Type | None, given: InitList, position: int, outermost: bool
) -> tuple[Abstract, int]:
    """Takes items from a position on, as C does where inner braces are left out."""
    layout, start = _layout(m, of), position
    if layout is None:
        raise Unplaced
    whole = blank(m, of, given.spot, True)
    own = dict(whole.parts) if type(whole) is Obj and OTHERS not in whole.parts else None
    while position < len(given.items):
        METER.spend(2)
        if path := given.designators[position]:
            if not outermost:
                break
            keys, wanted = _designated(m, of, path)
            layout = _after(m, of, keys)
        elif (step := next(layout, None)) is None:
            break
        else:
            keys, wanted = (step[0],), step[1]
        item = given.items[position]
        if not path and _is_within(m, item, wanted):
            value, position = _fill(m, wanted, given, position, False)
        else:
            value = m.coerce(item, wanted)
            if type(of) is VulkanStruct:
                value = m.stored_at(value, given.spots[position])
            elif type(of) is Class:
                value = _initial(m, of, keys, item, value)
            position += 1
        if own is not None and type(whole) is Obj:
            if len(keys) == 1 and type(keys[0]) is not tuple:
                own[keys[0]] = value
                continue
            whole, own = Obj(whole.type, own, whole.rest), None
        whole = updated(whole, keys, value)
    if position == start and not outermost:
        raise Unplaced
    if own is not None and type(whole) is Obj:
        whole = Obj(whole.type, own, whole.rest)
    if type(of) is Class and type(whole) is Obj and m.evidence.constants and not m.frame.depth:
        types = {each.key: each.type for each in m.shape(of).fields[0]}
        row = [(name_of(str(k)), v, types.get(str(k))) for k, v in whole.parts.items()]
        m.evidence.grouped(row, given.spots[start] if position > start else given.spot, 1 << 30)
    return whole, position


def _after(m: Machine, of: Type | None, keys: tuple[Key, ...]) -> _Layout:
    """The parts that follow a designated one."""
    if type(of) is Array and len(keys) == 1 and type(first := keys[0]) is int:
        yield from ((index, of.of) for index in range(first + 1, of.size or 1 << 20))
    elif len(keys) == 1 and type(keys[0]) is str and (layout := _layout(m, of)) is not None:
        next((key for key, _ in layout if key == keys[0]), None)
        yield from layout


def _initial(
    m: Machine, of: Class, keys: tuple[Key, ...], item: Operand, value: Abstract
) -> Abstract:
    member = next((f for f in m.shape(of).fields[0] if f.key == keys[0]), None)
    if member and member.reference:
        return m.ref(item).to
    if not m.frame.depth:  # A list sets members without naming them.
        pointer = Ptr(0, keys, member.type if member and len(keys) == 1 else None)
        m.edges.note(m.memory, pointer, value, anyway=True)
    return value


def _is_within(m: Machine, item: Operand, wanted: Type | None) -> bool:
    """Whether an item is the first part of an aggregate, and not all of it."""
    if type(item) is InitList or not isinstance(wanted, _AGGREGATES):
        return False
    if (type(wanted) is VulkanStruct and wanted.hpp) or _layout(m, wanted) is None:
        return False
    given = type_of(m, item)
    return isinstance(given, _SIMPLE) or (type(wanted) is Array and type(given) is VulkanStruct)


def _designated(
    m: Machine, of: Type | None, path: tuple[Key, ...]
) -> tuple[tuple[Key, ...], Type | None]:
    keys = []
    for step in path:
        key, of = member_of(m, of, step)[:2] if type(step) is str else (step, standard.element(of))
        keys.append(key)
    return tuple(keys), of


def blank(m: Machine, of: Type | None, spot: Spot, zeroed: bool) -> Abstract:
    """An object of a type before anything is stored in it."""
    is_c = m.frame.unit.is_c
    if (
        type(of) is Container
        or (type(of) is VulkanStruct and of.hpp)
        or (type(of) is Class and not is_c)
    ):
        made = m.temporary(unknown(of), of)
        if type(of) is Class:
            m.memory.put(made, Obj(of, {}, m.zero(spot, unset=not zeroed)))
            m.initialize(made, of, spot, zeroed)
        else:
            m.construct(made, no_arguments(spot), True)
        return m.memory.load(made)
    if type(of) is Flags and of.hpp:
        zeroed |= not of.single
    elif type(of) is Scalar and of.hpp:
        zeroed |= not m.registry.is_enum(of.name)
    rest = m.zero(spot, unset=not zeroed)
    if type(of) is Array and not is_c and not isinstance(of.of, _SIMPLE):
        if not (type(of.of) is VulkanStruct and not of.of.hpp):
            first = m.temporary(unknown(of.of), of.of)
            m.default(first, spot, zeroed)
            return Obj(of, {OTHERS: m.memory.load(first)}, ABSENT)
    if isinstance(of, _AGGREGATES):
        return Obj(of, {}, rest)
    return rest if of is not None else unknown()
