"""Vulkan's commands and VMA's creation functions: what they are given, and what they give back."""

import functools
from collections.abc import Sequence

from registry_cache import Command, Member, Registry
from vkflags_lsp.flow.engine import snapshots
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    DEVICE,
    LENGTH,
    Key,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    Thing,
    is_index,
    options,
    unknown,
)
from vkflags_lsp.flow.engine.arithmetic import moved
from vkflags_lsp.flow.engine.classes import is_vulkan
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.values import UNKNOWN, Call, Handle, Number, Spot, Value
from vkflags_lsp.types import vulkan_types
from vkflags_lsp.types.model import Array, Flags, Pointer, Scalar, Type

_ADDRESS = "VkDeviceAddress"
_MOST_HANDLES = 8
_PROBED = frozenset({"VkImageUsage", "VkImageCreate"})
# For each of VMA's functions: the command, and the positions of its create info and its result.
_VMA = {
    "vmaCreateBuffer": ("vkCreateBuffer", 1, 3),
    "vmaCreateBufferWithAlignment": ("vkCreateBuffer", 1, 4),
    "vmaCreateDedicatedBuffer": ("vkCreateBuffer", 1, 4),
    "vmaCreateAliasingBuffer": ("vkCreateBuffer", 2, 3),
    "vmaCreateAliasingBuffer2": ("vkCreateBuffer", 3, 4),
    "vmaCreateImage": ("vkCreateImage", 1, 3),
    "vmaCreateDedicatedImage": ("vkCreateImage", 1, 4),
    "vmaCreateAliasingImage": ("vkCreateImage", 2, 3),
    "vmaCreateAliasingImage2": ("vkCreateImage", 3, 4),
}


def is_output(param: Member) -> bool:
    return param.pointers > 0 and not param.const


@functools.lru_cache(maxsize=2048)
def parameter_types(registry: Registry, name: str) -> list[Type | None]:
    return [place.type for place in vulkan_types.places_of(registry, name, False).values()]


@functools.lru_cache(maxsize=2048)
def _reads(registry: Registry, name: str) -> bool:
    """Whether it takes anything that a rule may ask about."""
    command = registry.command(name)
    if command is None or name.startswith("vkDestroy"):
        return False
    inputs = (param for param in command.params if not is_output(param))
    types = [vulkan_types.built_in(registry, param.type) for param in inputs]
    if name.startswith("vkCmd"):
        types = types[1:]
    return any(of and is_vulkan(of) for of in types)


def record(
    m: Machine, command: Command, given: dict[str, Thing], spots: dict[str, Spot], spot: Spot
) -> Call:
    if not _reads(m.registry, command.name):
        return Call(command.name, {}, spot, {})
    args: dict[str, Value] = {}
    for param in command.params[command.name.startswith("vkCmd") :]:
        if param.name in given and not is_output(param):
            frozen = snapshots.argument(m, param, given[param.name], given.get(param.length))
            if frozen is not UNKNOWN:
                args[param.name] = frozen
    if command.name == "vkAllocateMemory":
        args["asked"] = snapshots.plain(m, m.load(m.asked), None)
        m.state.cells.pop(("asked",), None)
    return m.record(command.name, args, spot, spots)


def produced(m: Machine, param: Member, call: Call) -> Thing:
    """What a command writes to an output."""
    of = vulkan_types.built_in(m.registry, param.type)
    if isinstance(of, Scalar) and is_vulkan(of) and not m.registry.is_enum(of.name):
        return Handle(m.registry.current_name(of.name), call)
    return unknown(of, kind=DEVICE)


def result(m: Machine, command: Command, call: Call) -> Thing:
    if command.returns == _ADDRESS:
        return Handle(_ADDRESS, call)
    of = vulkan_types.built_in(m.registry, command.returns)
    if "FormatProperties" in command.name:  # A failure is an answer here, and no accident.
        return unknown(of, _PROBED)
    return unknown(of, kind=BENIGN)


def call_command(
    m: Machine, command: Command, args: Sequence[Operand], spots: Sequence[Spot], spot: Spot
) -> Thing:
    names = [param.name for param in command.params]
    types = parameter_types(m.registry, command.name)
    given = {name: passed(m, arg, of) for name, arg, of in zip(names, args, types, strict=False)}
    call = record(m, command, given, dict(zip(names, spots, strict=False)), spot)
    for param in filter(is_output, command.params):
        count = given.get(param.length) if param.length else None
        for _, pointer in options(given.get(param.name, unknown())):
            _write(m, pointer, param, produced(m, param, call), count)
    return result(m, command, call)


def passed(m: Machine, arg: Operand, of: Type | None) -> Thing:
    """An argument as its parameter's type. A fixed array is passed as a pointer."""
    return m.coerce(arg, Pointer(of.of) if isinstance(of, Array) else of)


def _write(m: Machine, pointer: Thing, param: Member, value: Thing, count: Thing | None) -> None:
    if type(pointer) is Sym:
        pointer = m.out_of_sight(pointer, vulkan_types.built_in(m.registry, param.type)).to
    if type(pointer) is not Ptr:
        return
    single = not param.length or not pointer.path or not is_index(pointer.path[-1])
    if type(value) is not Handle:
        if single and type(value) is Sym and not isinstance(value.type, Flags | Scalar | None):
            if param.type.startswith("Vk"):  # Vulkan writes to the structs in its chain too.
                m.expose(m.at(Ptr(pointer.cell, (*pointer.path, "pNext"))), kind=DEVICE, kept=False)
            m.store(Ref(pointer, pointer.type), value)
        else:
            m.expose(pointer, kind=DEVICE, kept=False)
    elif single:
        m.store(Ref(pointer, pointer.type), value)
    elif type(count) is Number and count.value is not None and count.value <= _MOST_HANDLES:
        for offset in range(count.must):
            if type(target := moved(m, pointer, Number(offset, offset))) is Ptr:
                m.store(Ref(target, target.type), value)
    elif pointer.path[-1] == 0:  # The elements beyond the count are taken not to be used.
        whole = Ptr(pointer.cell, pointer.path[:-1])
        old = m.at(whole)
        length: dict[Key, Thing] = (
            {key: v for key, v in old.parts.items() if key == LENGTH} if type(old) is Obj else {}
        )
        m.put(Ref(whole, None), Obj(old.type if type(old) is Obj else None, length, value))
        m.note(pointer, value)
    elif type(target := moved(m, pointer, unknown())) is Ptr:
        m.store(Ref(target, target.type), value)
        m.store(Ref(pointer, pointer.type), value)


def call_vma(
    m: Machine, name: str, args: Sequence[Operand], spots: Sequence[Spot], spot: Spot
) -> Thing | None:
    """None for a function that is not one of VMA's."""
    if not (name.startswith("vma") and name[3:4].isupper()):
        return None
    command_name, info, out = _VMA.get(name, ("", -1, -1))
    command = m.registry.command(command_name)
    for index, arg in enumerate(args):
        if index not in (info, out):
            m.expose(m.value(arg), kind=DEVICE, kept=False)
    if command is None or len(args) <= out:
        return unknown(kind=BENIGN)
    return call_command(
        m, command, [unknown(), args[info], Number(0, 0), args[out]], [spot, spots[info]], spot
    )
