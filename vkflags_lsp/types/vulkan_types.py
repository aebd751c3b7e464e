"""The registry's types, structs and commands as types of the analysis, in C and vulkan.hpp."""

import functools
import re

from registry_cache import Command, Member, Registry, Struct
from vkflags_lsp.types.model import (
    BOOL,
    NOWHERE,
    Array,
    Flags,
    Integer,
    Overloads,
    Place,
    Pointer,
    Scalar,
    Signature,
    Type,
    VulkanStruct,
    signature,
)

HPP_NAMESPACES = ("vk", "VULKAN_HPP_NAMESPACE")

_FIXED: dict[str, Type] = {
    "bool": BOOL,
    "_Bool": BOOL,
    "char": Integer(8, True),
    "int": Integer(32, True),
    "size_t": Integer(64, False),
    "uintptr_t": Integer(64, False),
    "VkBool32": Integer(32, False),
    "VkDeviceSize": Integer(64, False),
    "VkFlags": Integer(32, False, True),
    "VkFlags64": Integer(64, False, True),
    **{name: Scalar(name) for name in ("void", "float", "double")},
    **{f"{u}int{n}_t": Integer(n, not u) for u in ("", "u") for n in (8, 16, 32, 64)},
}


@functools.lru_cache(maxsize=8192)
def built_in(registry: Registry, name: str, hpp: bool = False) -> Type | None:
    """A type of the language or of Vulkan, by its name in C."""
    if name in _FIXED:
        return _FIXED[name]
    if name.startswith("PFN_"):
        command = registry.command(name) or registry.command(name.removeprefix("PFN_"))
        return Overloads((command_signature(registry, command),)) if command else None
    if not name.startswith("Vk"):
        return None
    if family := registry.family(name):
        return Flags(family, "FlagBits" in name, hpp)
    if struct := registry.struct(name):
        return VulkanStruct(struct, hpp)
    return Scalar(name, hpp) if registry.is_scalar(name) else None


def in_hpp(registry: Registry, name: str, arguments: list[Type | None]) -> Type | None:
    """A type by its name within vulkan.hpp's namespace."""
    if name in ("UniqueHandle", "SharedHandle") or (
        name.startswith(("Unique", "Shared")) and registry.is_scalar(f"Vk{name[6:]}")
    ):
        held = built_in(registry, f"Vk{name[6:]}", True) or next(iter(arguments), None)
        return held._replace(owner=True) if isinstance(held, Scalar) else None
    if name != "Flags":
        return built_in(registry, f"Vk{name}", True)
    bits = arguments[0] if arguments else None  # `Flags` is a template there, and no `VkFlags`.
    return bits._replace(single=False) if isinstance(bits, Flags) else None


def place_of(registry: Registry, owner: Struct | Command, member: Member, hpp: bool) -> Place:
    return places_of(registry, owner.name, hpp)[member.name]


@functools.lru_cache(maxsize=4096)
def places_of(registry: Registry, name: str, hpp: bool) -> dict[str, Place]:
    """The members of a struct or the parameters of a command, in order."""
    owner = registry.struct(name) or registry.command(name)
    members = owner.members if isinstance(owner, Struct) else owner.params if owner else ()
    return {member.name: _place(registry, owner, member, hpp) for member in members}


def _place(registry: Registry, owner: Struct | Command | None, member: Member, hpp: bool) -> Place:
    found = built_in(registry, member.type, hpp)
    for _ in range(member.pointers):
        found = Pointer(found, member.const)
    for size in reversed(member.dimensions):
        found = Array(found, size or None, False)
    return Place(found, owner, member, writable=member.pointers > 0 and not member.const)


def command_signature(registry: Registry, command: Command) -> Signature:
    return Signature(
        params=len(command.params),
        required=len(command.params),
        variadic=False,
        param=lambda index: place_of(registry, command, command.params[index], False),
        result=lambda: built_in(registry, command.returns),
        command=command,
    )


def struct_member(registry: Registry, of: VulkanStruct, name: str) -> Place:
    """A member, or one of vulkan.hpp's setters."""
    if place := places_of(registry, of.struct.name, of.hpp).get(name):
        return place
    if not (of.hpp and name.startswith("set") and len(name) > 3):
        return NOWHERE
    value = NOWHERE
    if member := of.struct.member(name[3].lower() + name[4:]):
        value = place_of(registry, of.struct, member, True)
    elif member := of.struct.member(f"p{name[3:]}"):  # takes a list, or one element
        value = Place(Array(built_in(registry, member.type, True), None, False))
    return Place(Overloads((signature(of, [value]),)))


def hpp_constructors(registry: Registry, of: VulkanStruct) -> list[Signature]:
    """One takes the members; the other takes a list for each count and its pointers."""
    members = [member for member in of.struct.members if member.name not in ("sType", "pNext")]
    forms = dict.fromkeys((_names(members), _names(_without_counts(members))))
    places = {member.name: place_of(registry, of.struct, member, True) for member in members}
    return [signature(of, [*(places[name] for name in form), NOWHERE], 0) for form in forms]


def hpp_command(registry: Registry, handle: str, method: str) -> Command | None:
    """The command that a method of one of vulkan.hpp's handles stands for."""
    verb, rest = re.fullmatch(r"([a-z]*)(.*)", method, re.S).groups()  # type: ignore[union-attr]
    verb, owner = verb.capitalize(), handle.removeprefix("Vk")
    for guess in (f"Cmd{verb}{rest}", verb + rest, verb + owner + rest, owner + verb + rest):
        command = registry.command(f"vk{guess}")
        if command and command.params[0].type == handle:
            return command
    return None


def hpp_method(registry: Registry, handle: Scalar, name: str) -> Place:
    """A command as a method of its first parameter: `cmd.pipelineBarrier(…)`."""
    if (command := hpp_command(registry, handle.name, name)) is None:
        return NOWHERE
    params = list(command.params[1:])
    forms = [
        signature(None, [*(place_of(registry, command, p, True) for p in form), NOWHERE], 0)
        for form in (params, _without_counts(params))
    ]
    return Place(Overloads(tuple(forms)))


def _names(members: list[Member]) -> tuple[str, ...]:
    return tuple(member.name for member in members)


def _without_counts(members: list[Member]) -> list[Member]:
    counts = {member.length for member in members}
    return [member for member in members if member.name not in counts]
