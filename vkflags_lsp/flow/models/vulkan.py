"""Vulkan's commands: what they are given, and what they give back."""

import functools
from collections.abc import Sequence

from registry_cache import Command, Member, Registry
from vkflags_lsp.flow.engine import snapshots
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    DEVICE,
    LENGTH,
    Abstract,
    Key,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    is_index,
    options,
    serial,
    unknown,
)
from vkflags_lsp.flow.engine.arithmetic import moved
from vkflags_lsp.flow.engine.classes import is_vulkan
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import MAYBE, NO, fit, total
from vkflags_lsp.flow.graph import sinks
from vkflags_lsp.flow.graph.sinks import is_output
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.models import memory_types
from vkflags_lsp.flow.values import UNKNOWN, Call, Handle, Lost, Number, Spot, Value
from vkflags_lsp.types import vulkan_types
from vkflags_lsp.types.model import Array, Flags, Pointer, Scalar, Type

_ADDRESS = "VkDeviceAddress"
_MOST_HANDLES = 8
_PROBED = frozenset({"VkImageUsage", "VkImageCreate"})


@functools.lru_cache(maxsize=2048)
def parameter_types(registry: Registry, name: str) -> list[Type | None]:
    return [place.type for place in vulkan_types.places_of(registry, name, False).values()]


def named(m: Machine, site: code.Invoke, args: Sequence[Operand]) -> Command | None:
    """A command by its own name, as a member of a table, or through a function pointer."""
    registry, name = m.registry, site.name
    command = registry.command(name) if name.startswith("vk") else None
    if command is None and not site.declared:
        command = sinks.through_pointer(registry, name)
    if command is None and name and (site.on is not None or site.qualifier == "vk"):
        if (command := sinks.in_a_table(registry, name)) is None:
            return None
        types = parameter_types(registry, command.name)
        score = total(fit(m, *pair) for pair in zip(args, types, strict=False))
        if score == NO or (score == MAYBE and name[0].islower()):
            return None
    return command if command and len(command.params) == len(args) else None


def record(
    m: Machine, command: Command, given: dict[str, Abstract], spots: dict[str, Spot], spot: Spot
) -> Call:
    if not (m.ordered or sinks.is_read(m.registry, command.name)):
        return Call(command.name, {}, spot, {})
    args: dict[str, Value] = {}
    for param in command.params[command.name.startswith("vkCmd") and not m.ordered :]:
        if param.name in given and not is_output(param):
            frozen = snapshots.argument(m, param, given[param.name], given.get(param.length))
            if frozen is not UNKNOWN:
                args[param.name] = frozen
    if "pCreateInfo" in args and not m.frame.depth:
        m.edges.describes(args["pCreateInfo"])
    if command.name == "vkAllocateMemory":
        args = memory_types.with_request(args)
    elif command.name.startswith("vkMapMemory"):
        args = memory_types.with_refusal(m, args)
    return m.record(command.name, args, spot, spots)


def produced(m: Machine, param: Member, call: Call, owned: bool = False) -> Abstract:
    """What a command writes to an output."""
    of = vulkan_types.built_in(m.registry, param.type)
    if isinstance(of, Scalar) and is_vulkan(of) and not m.registry.is_enum(of.name):
        return Handle(m.registry.current_name(of.name), call, owned)
    return Sym((serial(),), of, kind=DEVICE, lost=Lost(call.spot, f"{call.command}() gives it"))


def result(m: Machine, command: Command, call: Call) -> Abstract:
    if command.returns == _ADDRESS:
        return Handle(_ADDRESS, call)
    of = vulkan_types.built_in(m.registry, command.returns)
    if "FormatProperties" in command.name:  # A failure is an answer here, and no accident.
        return unknown(of, _PROBED)
    return unknown(of, kind=BENIGN)


def call_command(
    m: Machine, command: Command, args: Sequence[Operand], spots: Sequence[Spot], spot: Spot
) -> Abstract:
    m.memory.cause = Lost(spot, f"{command.name}() sets it")
    names = [param.name for param in command.params]
    types = parameter_types(m.registry, command.name)
    given = {name: passed(m, arg, of) for name, arg, of in zip(names, args, types, strict=False)}
    call = record(m, command, given, dict(zip(names, spots, strict=False)), spot)
    for param in filter(is_output, command.params):
        count = given.get(param.length) if param.length else None
        for _, pointer in options(given.get(param.name, unknown())):
            _write(m, pointer, param, produced(m, param, call), count)
    return result(m, command, call)


def passed(m: Machine, arg: Operand, of: Type | None) -> Abstract:
    """An argument as its parameter's type. A fixed array is passed as a pointer."""
    return m.coerce(arg, Pointer(of.of) if isinstance(of, Array) else of)


def _write(
    m: Machine, pointer: Abstract, param: Member, value: Abstract, count: Abstract | None
) -> None:
    if type(pointer) is Sym:
        pointer = m.memory.out_of_sight(pointer, vulkan_types.built_in(m.registry, param.type)).to
    if type(pointer) is not Ptr:
        return
    single = not param.length or not pointer.path or not is_index(pointer.path[-1])
    if type(value) is not Handle:
        if single and type(value) is Sym and not isinstance(value.type, Flags | Scalar | None):
            if param.type.startswith("Vk"):  # Vulkan writes to the structs in its chain too.
                m.memory.expose(
                    m.memory.at(Ptr(pointer.cell, (*pointer.path, "pNext"))),
                    kind=DEVICE,
                    kept=False,
                )
            m.memory.store(Ref(pointer, pointer.type), value)
        else:
            m.memory.expose(pointer, kind=DEVICE, kept=False)
    elif single:
        m.memory.store(Ref(pointer, pointer.type), value)
    elif type(count) is Number and count.value is not None and count.value <= _MOST_HANDLES:
        for offset in range(count.must):
            if type(target := moved(m.paths, pointer, Number(offset, offset))) is Ptr:
                m.memory.store(Ref(target, target.type), value)
    elif pointer.path[-1] == 0:  # The elements beyond the count are taken not to be used.
        whole = Ptr(pointer.cell, pointer.path[:-1])
        old = m.memory.at(whole)
        length: dict[Key, Abstract] = (
            {key: v for key, v in old.parts.items() if key == LENGTH} if type(old) is Obj else {}
        )
        m.memory.put(Ref(whole, None), Obj(old.type if type(old) is Obj else None, length, value))
        m.memory.note(pointer, value)
    elif type(target := moved(m.paths, pointer, unknown())) is Ptr:
        m.memory.store(Ref(target, target.type), value)
        m.memory.store(Ref(pointer, pointer.type), value)
