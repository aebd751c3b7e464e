"""Takes a snapshot of what is in memory, as the plain values that Vulkan would read from it."""

import functools

from registry_cache import Member, Registry
from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.engine.abstract import (
    ADDED,
    LENGTH,
    OTHERS,
    Abstract,
    Either,
    Key,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    is_index,
    is_unset,
    is_zero,
    options,
    part,
    same,
)
from vkflags_lsp.flow.engine.arithmetic import convert
from vkflags_lsp.flow.engine.classes import is_vulkan
from vkflags_lsp.flow.engine.edges import THIS
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.graph import creations
from vkflags_lsp.flow.graph.links import is_function, name_of
from vkflags_lsp.flow.guards import EQUAL, consistent, known_bits
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.reading import choice, each
from vkflags_lsp.flow.values import (
    ABSENT,
    UNKNOWN,
    Handle,
    Items,
    Number,
    Record,
    Spot,
    Stored,
    Value,
)
from vkflags_lsp.types import vulkan_types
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

NAME_AN_OBJECT = frozenset(("pBufferInfo", "pImageInfo", "pTexelBufferView", "image"))
_GATHERED = frozenset(("VkWriteDescriptorSet", "VkImageMemoryBarrier", "VkImageMemoryBarrier2"))
_MOST_ELEMENTS = 64
_DEEPEST = 12
_ONE, _NO_ITEMS = Number(1, 1), Items(())


@functools.lru_cache(maxsize=4096)
def _layout(registry: Registry, name: str) -> dict[str, tuple[Member, Type | None]]:
    struct = registry.struct(name)
    members = struct.members if struct else ()
    return {
        m.name: (m, vulkan_types.built_in(registry, m.type)) for m in members if m.name != "sType"
    }


def argument(
    m: Machine, member: Member, value: Abstract, count: Abstract | None, depth: int = 0
) -> Value:
    """A parameter or member. `count` is the value of the one that gives its length."""
    of = vulkan_types.built_in(m.registry, member.type)
    if member.name == "pNext":
        return _chain(m, value, depth)
    is_read = of and (is_vulkan(of) or (m.ordered and type(of) is VulkanStruct))
    if member.pointers > 1 or (member.pointers and not is_read and member.type != "uint32_t"):
        return _NO_ITEMS if is_zero(value) else UNKNOWN
    if member.dimensions:
        whole = member.dimensions[0]
        return (
            Items(tuple(plain(m, part(value, i), of, depth) for i in range(whole)))
            if of and is_vulkan(of) and 0 < whole <= 4
            else UNKNOWN
        )
    if not member.pointers:
        return plain(m, value, of, depth)
    if type(value) is not Either and type(count) is not Either:
        return _pointed_to(m, value, count or (UNKNOWN if member.length else _ONE), of, depth)
    return choice(
        (a | b, _pointed_to(m, pointer, number, of, depth))
        for a, pointer in options(value)
        for b, number in options(count if count is not None else UNKNOWN if member.length else _ONE)
        if not (a or b) or (m.paths.possible(a | b) and consistent(a | b))
    )


def _chain(m: Machine, value: Abstract, depth: int) -> Value:
    if type(value) is Either:
        return choice((g, _chain(m, o, depth)) for g, o in value.options if m.paths.possible(g))
    if type(value) is Ptr:
        held = m.memory.at(value)
        of = struct_type(m, held.type if type(held) is Obj and held.type else value.type)
        m.handed_on.add(value.cell)
        return plain(m, held, of, depth + 1) if of else UNKNOWN
    return value if type(value) is Number and is_zero(value) else UNKNOWN


def struct_type(m: Machine, of: Type | None) -> VulkanStruct | None:
    if isinstance(of, Class):
        return m.shape(of).struct
    return of if isinstance(of, VulkanStruct) else None


def _pointed_to(
    m: Machine, pointer: Abstract, count: Abstract, of: Type | None, depth: int
) -> Value:
    if is_zero(count) and type(pointer) is Ptr:
        m.handed_on.add(pointer.cell)
        return Items((), unread=(plain(m, m.memory.at(pointer), of, depth + 1),))
    if is_zero(pointer) or is_zero(count):
        return _NO_ITEMS
    if type(pointer) is Sym and pointer.source:
        pointer = m.memory.out_of_sight(pointer, of).to
    if type(pointer) is not Ptr:
        return _unknown(m, pointer)
    m.handed_on.add(pointer.cell)
    number = count.value if type(count) is Number else None
    if not pointer.path or not is_index(pointer.path[-1]) or number == 1:
        surely = type(count) is Number and count.must
        return (
            Items((plain(m, m.memory.at(pointer), of, depth + 1),), number == 1)
            if surely
            else UNKNOWN
        )
    whole, start = m.memory.at(Ptr(pointer.cell, pointer.path[:-1])), pointer.path[-1]
    if type(whole) is Either:
        return UNKNOWN
    if number is not None and type(start) is int and not _has_loose_elements(whole):
        indexes = range(start, start + min(number, _MOST_ELEMENTS))
        found = tuple(plain(m, part(whole, i), of, depth + 1) for i in indexes)
        return Items(tuple(UNKNOWN if v is ABSENT else v for v in found), number <= _MOST_ELEMENTS)
    return _all_of(m, whole, start == 0 and same(count, part(whole, LENGTH)), of, depth)


def _has_loose_elements(whole: Abstract) -> bool:
    return type(whole) is Obj and any(type(key) is tuple and key[0] == ADDED for key in whole.parts)


def _all_of(m: Machine, whole: Abstract, every: bool, of: Type | None, depth: int) -> Value:
    """Where the count is not known. `every` says that it is the container's own size."""
    if type(whole) is not Obj:
        if not every and not (type(whole) is Sym and whole.source):
            return UNKNOWN
        return Items((plain(m, part(whole, OTHERS), of, depth + 1),), False, False)
    # An element that was filled in at an index that is not known is taken to be within the count.
    keys: list[Key] = [
        key for key in whole.parts if type(key) is tuple or (every and type(key) is int)
    ]
    if every and not keys:
        keys = [OTHERS]
    found = tuple(plain(m, part(whole, key), of, depth + 1) for key in keys[:_MOST_ELEMENTS])
    complete = (
        every and whole.rest is ABSENT and OTHERS not in whole.parts and len(found) == len(keys)
    )
    return Items(found, complete, keys == list(range(len(keys))))


def plain(m: Machine, value: Abstract, of: Type | None, depth: int = 0) -> Value:
    """A value of one of Vulkan's types."""
    if type(value) is Number:
        if is_unset(value) and isinstance(of, Scalar):
            return UNKNOWN if m.registry.is_enum(of.name) else value._replace(may=0)
        if isinstance(of, Flags) and value.type != of.family.name:
            converted = convert(m.registry, value, of)
            return converted if type(converted) is Number else UNKNOWN
        return value
    if type(value) is Handle or value is ABSENT:
        return value
    if type(value) is Either:
        return choice(
            (g, plain(m, o, of, depth)) for g, o in value.options if not g or m.paths.possible(g)
        )
    if depth > _DEEPEST or of is None:
        return UNKNOWN
    if isinstance(of, VulkanStruct) and (type(value) is Obj or type(value) is Sym):
        return _record(m, value, of, depth)
    return _symbol(m, value, of) if type(value) is Sym else UNKNOWN


def _symbol(m: Machine, value: Sym, of: Type) -> Value:
    """What the conditions on the way have shown of it, or else where it was read."""
    name = of.family.name if isinstance(of, Flags) else of.name if isinstance(of, Scalar) else ""
    paths, key = m.paths, (value.key, value.epoch)
    asked = paths.state.by_symbol.get(paths.symbols[key], ()) if key in paths.symbols else ()
    literals = [literal for literal in asked if not literal[0].options]
    is_handle = isinstance(of, Scalar) and not m.registry.is_enum(name)
    equal = [test.operand for test, holds in literals if holds and test.op == EQUAL]
    if value.mask == -1 and equal and not is_handle:
        return Number(equal[0], equal[0], name)
    if m.ordered and not isinstance(of, Flags) and value.mask == -1:
        # Code that turns to another command buffer leaves a gap.
        if name == "VkCommandBuffer" or (is_handle and m.memory.is_untouched(value)):
            key = value.key, 0
        return Stored(paths.symbol(key), value.source, m.registry.current_name(name))
    is_tested = isinstance(of, Flags) and (value.mask != -1 or bool(literals))
    place = value.source if value.mask == -1 and name and is_vulkan(of) else ()
    if place and not (is_tested and is_function(place[0])):
        last = plain(m, value.last, of) if value.last else UNKNOWN
        receiver = m.edges.reader if value.key[:1] == THIS else None
        name = m.registry.current_name(name)
        return Stored(paths.symbol(key), place, name, last, m.edges.name, receiver, value.requested)
    if isinstance(of, Flags) and is_tested:
        ones, zeros = known_bits(literals)
        every = value.mask & ((1 << of.family.width) - 1)
        return Number(ones & every, every & ~zeros, name, bits=of.family.width, signed=False)
    if (value.place or value.lost) and not m.explains and (place := creations.nowhere(name)):
        return Stored(paths.symbol(key), place, name, requested=value.requested)
    return _unknown(m, value) if is_vulkan(of) else UNKNOWN


def _unknown(m: Machine, value: Abstract) -> Value:
    return value.lost if m.explains and type(value) is Sym and value.lost else UNKNOWN


def _record(m: Machine, value: Obj | Sym, of: VulkanStruct, depth: int) -> Value:
    own = struct_type(m, value.type)
    if own and own.struct.name != of.struct.name:
        return UNKNOWN
    rest = value.rest if type(value) is Obj else value
    parts = value.parts if type(value) is Obj else {}
    is_blank = type(rest) is Number and (is_zero(rest) or is_unset(rest))
    looked_up = type(rest) is Either or (type(rest) is Sym and bool(rest.source))
    members: dict[str, Value] = {}
    for name, (member, member_type) in _layout(m.registry, of.struct.name).items():
        if name in parts or (
            looked_up and member_type and is_vulkan(member_type) and not member.pointers
        ):
            held = parts.get(name) or part(value, name)
            if member.pointers or member.dimensions:
                count = part(value, member.length) if member.pointers and member.length else None
                members[name] = argument(m, member, held, count, depth + 1)
            else:
                members[name] = plain(m, held, member_type, depth + 1)
    METER.spend(len(members))
    if not members and not is_blank:
        return _unknown(m, rest)
    return Record(of.struct.name, members, rest if is_blank and type(rest) is Number else UNKNOWN)


def hand_on(m: Machine, value: Abstract, of: Type | None, spot: Spot, final: bool = False) -> None:
    """Records the Vulkan structs in a value that goes out of sight.

    What is left out may still be set there, and so may a zero, unless the struct is `final`.
    """
    if type(value) is Ptr:
        of, value = value.type, m.memory.at(value)
    if type(value) is not Obj:
        return
    of = value.type or of
    if isinstance(of, VulkanStruct) and is_vulkan(of):
        frozen = _as_written(whole := plain(m, value, of), final)
        if not m.frame.depth and "usage" in value.parts:
            m.edges.describes(whole)
        if isinstance(frozen, Record) and frozen.members:
            m.record("", {of.struct.name: frozen}, spot, {})
    elif isinstance(of, Array | Container | Pointer):
        inner = (
            of.to
            if isinstance(of, Pointer)
            else of.of
            if isinstance(of, Array)
            else next(iter(of.arguments), None)
        )
        for key, item in value.parts.items():
            if type(key) is not str and isinstance(inner, VulkanStruct | Array):
                hand_on(m, item, inner, spot, final)


def note_filling(m: Machine, member: Ref, written: code.Field, spot: Spot) -> None:
    """A struct that waits in an array or a member may never be seen to reach its command."""
    holder = written.cache[0] if written.cache else None
    if type(to := member.to) is Ptr and type(holder) is VulkanStruct and not m.frame.depth:
        if holder.struct.name in _GATHERED:
            if m.memory.is_shared(to.cell) or any(type(key) is tuple for key in to.path):
                m.filling[Ptr(to.cell, to.path[:-1], holder)] = spot


def hand_on_filled(m: Machine) -> None:
    if not m.frame.depth:
        filled, m.filling = m.filling, {}
        for pointer, spot in filled.items() if m.paths.state.alive else ():
            hand_on(m, pointer, None, spot)


def _as_written(value: Value, final: bool) -> Value:
    def one(option: Value) -> Value:
        if isinstance(option, Record):
            members = {name: _as_written(v, final) for name, v in option.members.items()}
            return Record(
                option.struct,
                {n: v for n, v in members.items() if v is not UNKNOWN or "Family" in n},
            )
        if isinstance(option, Items):
            return Items(tuple(_as_written(v, False) for v in option.items), False, option.placed)
        if isinstance(option, Number) and not option.must:
            return option if final and any(o.written for o in option.origins) else UNKNOWN
        return option

    return each(value, one)


def watched(m: Machine, found: Operand) -> Value:
    """The value of an expression: a number, a handle or, for a card, the handles in an object."""
    value = m.memory.load(found) if type(found) is Ref else found
    of = found.type if type(found) is Ref else value.type if type(value) is Sym else None
    held = of.to if type(of) is Pointer else of
    if type(held) is Class and m.follows and not m.ordered:
        whole = m.memory.pointed_to(value, held) if held is not of else m.ref(found)
        handles = {
            name_of(key): plain(m, m.memory.load(m.memory.inside(whole, key, own)), own)
            for key, own, *_ in m.shape(held).fields[0]
            if type(own) is Scalar and is_vulkan(own)
        }
        return Record("", handles)
    return plain(m, value, of if isinstance(of, Flags | Scalar) else None)
