"""The Vulkan Memory Allocator: the commands that its functions stand for, and its own flags.

Its header may be out of sight, so its structs are read by their members' names.
"""

from collections.abc import Sequence
from functools import partial

from vkflags_lsp.flow.engine import snapshots
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    DEVICE,
    Abstract,
    Either,
    InitList,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    is_unset,
    is_zero,
    merge,
    options,
    unknown,
)
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.graph.links import name_of
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.models import memory_types, vulkan
from vkflags_lsp.flow.models.model import Model
from vkflags_lsp.flow.reading import choice
from vkflags_lsp.flow.values import MAPPED_ACCESS, UNKNOWN, Call, Handle, Number, Value
from vkflags_lsp.types import vulkan_types

_MEMBERS = ("flags", "usage", "requiredFlags", "preferredFlags", "memoryTypeBits", "pool")
_MEMORY = "VkDeviceMemory"  # An allocation is followed as one of these.
_INFOS = "allocation infos"  # among the notes: by its unknown, the allocation that each is about


def _create(
    name: str, info: int, out: int, m: Machine, site: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    """`info` and `out` are the positions of the create info and of the new handle."""
    command = m.registry.command(name)
    if command is None or len(args) <= out:
        return None
    given = [unknown(), args[info], Number(0, 0), args[out]]
    result = vulkan.call_command(m, command, given, [site.spot, site.spots[info]], site.spot)
    if "Aliasing" not in site.name:
        _allocate(info + 1, out + 1, m, site, args)
    return result


def _allocate(
    info: int, out: int, m: Machine, site: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    if len(args) != out + 2:
        return None
    memory, made = m.memory, Handle(_MEMORY, _record(m, site, args, info, _MEMBERS))
    about = unknown(kind=DEVICE)
    m.notes.setdefault(_INFOS, {})[about.key[0]] = made
    given: tuple[Abstract, ...] = (made, about)
    for arg, value in zip(args[out:], given, strict=True):
        pointer = memory.value(arg)
        if type(pointer) is Ptr:
            memory.store(Ref(pointer, pointer.type), value)
        else:
            memory.expose(pointer, kind=DEVICE, kept=False)
    return unknown(vulkan_types.built_in(m.registry, "VkResult"), kind=BENIGN)


def _create_own(
    info: int, m: Machine, site: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    """An allocator or a pool."""
    if len(args) != info + 2:
        return None
    _record(m, site, args, info, ("flags",))
    m.memory.expose(m.memory.value(args[-1]), kept=False)
    return unknown(vulkan_types.built_in(m.registry, "VkResult"), kind=BENIGN)


def _record(
    m: Machine, site: code.Invoke, args: Sequence[Operand], info: int, names: Sequence[str]
) -> Call:
    """Its arguments are the members of the create info."""
    pointer = m.memory.value(args[info])
    whole = m.memory.at(pointer) if type(pointer) is Ptr else unknown()
    members = {name: _plain(m, _member(m, whole, name), name) for name in names}
    return m.record(site.name, members, site.spot, dict.fromkeys(names, site.spots[info]))


def _member(m: Machine, whole: Abstract, name: str) -> Abstract:
    if type(whole) is Either:
        return merge([(guard, _member(m, each, name)) for guard, each in whole.options])
    if type(whole) is Obj:
        own = (value for key, value in whole.parts.items() if name_of(str(key)) == name)
        return next(own, None) or _member(m, whole.rest, name)
    if type(whole) is InitList:  # It has met no type.
        keys = [
            each[0] if each else key
            for each, key in zip(whole.designators, _MEMBERS * 2, strict=False)
        ]
        if any(whole.designators) and not all(whole.designators):
            return unknown()
        return m.memory.value(whole.items[keys.index(name)]) if name in keys else m.zero(whole.spot)
    return whole if is_zero(whole) or is_unset(whole) else unknown()


def _plain(m: Machine, value: Abstract, name: str) -> Value:
    if name.endswith("Flags"):
        return snapshots.plain(m, value, vulkan_types.built_in(m.registry, "VkMemoryPropertyFlags"))
    listed = ((guard, each) for guard, each in options(value) if m.paths.possible(guard))
    return choice((guard, each if type(each) is Number else UNKNOWN) for guard, each in listed)


def _map(position: int, m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    """`position` is that of the allocation."""
    if len(args) <= max(position, 2):
        return None
    memory, of = m.memory, vulkan_types.built_in(m.registry, _MEMORY)
    given = {"memory": snapshots.plain(m, memory.value(args[position]), of)}
    m.record(site.name, memory_types.with_refusal(m, given), site.spot, {})
    for arg in args[position + 1 :]:
        memory.expose(memory.value(arg), kept=False)
    return unknown(vulkan_types.built_in(m.registry, "VkResult"), kind=BENIGN)


def _ask(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    """For the properties of some memory."""
    if len(args) != 3:
        return None
    m.memory.expose(m.memory.value(args[2]), kind=DEVICE, kept=False)
    return unknown()


def touched(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> None:
    """Notes where `memcpy` or its like is given the `pMappedData` of an allocation."""
    for arg in args[:2] if _INFOS in m.notes else ():
        pointer = m.memory.value(arg)
        if type(pointer) is Sym and (made := m.notes[_INFOS].get(pointer.key[0])):
            m.record(MAPPED_ACCESS, {"memory": made}, site.spot, {})


FUNCTIONS: dict[str, Model] = {
    "vmaCreateBuffer": partial(_create, "vkCreateBuffer", 1, 3),
    "vmaCreateBufferWithAlignment": partial(_create, "vkCreateBuffer", 1, 4),
    "vmaCreateDedicatedBuffer": partial(_create, "vkCreateBuffer", 1, 4),
    "vmaCreateAliasingBuffer": partial(_create, "vkCreateBuffer", 2, 3),
    "vmaCreateAliasingBuffer2": partial(_create, "vkCreateBuffer", 3, 4),
    "vmaCreateImage": partial(_create, "vkCreateImage", 1, 3),
    "vmaCreateDedicatedImage": partial(_create, "vkCreateImage", 1, 4),
    "vmaCreateAliasingImage": partial(_create, "vkCreateImage", 2, 3),
    "vmaCreateAliasingImage2": partial(_create, "vkCreateImage", 3, 4),
    "vmaAllocateMemory": partial(_allocate, 2, 3),
    "vmaAllocateMemoryForBuffer": partial(_allocate, 2, 3),
    "vmaAllocateMemoryForImage": partial(_allocate, 2, 3),
    "vmaCreateAllocator": partial(_create_own, 0),
    "vmaCreatePool": partial(_create_own, 1),
    "vmaMapMemory": partial(_map, 1),
    "vmaCopyMemoryToAllocation": partial(_map, 2),
    "vmaCopyAllocationToMemory": partial(_map, 1),
    "vmaUnmapMemory": lambda *_: unknown(),
    "vmaGetMemoryTypeProperties": _ask,
    "vmaGetAllocationMemoryProperties": _ask,
}
