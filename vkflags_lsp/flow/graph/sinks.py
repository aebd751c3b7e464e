"""The Vulkan commands and structs that rules read, under every name by which code reaches them."""

import functools
import re

from registry_cache import Command, Member, Registry
from registry_cache.requirements import notation
from vkflags_lsp.index.carriers import is_telling

_POINTER = re.compile(r"(?:[mgs]?_)?(?:(?:fp|pfn|fn)_?(?:[vV]k)?|[pq]?_?[vV]k)([A-Z]\w+)")
_IN_SNAKE_CASE = re.compile(r"(?:vk_)?(cmd_[a-z\d_]+?)(?:_(khr|ext))?")
_VENDOR = re.compile(r"(?<=[a-z0-9])[A-Z]{2,}$")
_OWNED = re.compile(r"(?:Unique|Shared)$")
_VMA = re.compile(
    r"vma(?:Create(?:\w*(?:Buffer|Image)\w*|Allocator|Pool)|AllocateMemory(?:For\w+)?|MapMemory"
    r"|Copy(?:MemoryToAllocation|AllocationToMemory))"
)
VMA_HEADER = "vk_mem_alloc.h"  # A model stands for its functions, so a vendored copy is never run.
_IN_ORDER = ("vkAcquireNextImageKHR",)  # Rules about the order of commands read these too.


def is_output(param: Member) -> bool:
    return param.pointers > 0 and not param.const


@functools.lru_cache(maxsize=2048)
def is_read(registry: Registry, name: str) -> bool:
    """Whether a command takes flags, has requirements, or gives a handle that has some."""
    command = registry.command(name)
    if command is None or name.startswith("vkDestroy"):
        return False
    if command.name in _IN_ORDER:
        return True
    if command.name in _owners(registry) or command.returns == "VkDeviceAddress":
        return True
    return any(
        is_telling(param.type) and _is_handle(registry, param.type)
        if is_output(param)
        else registry.family(param.type) or (registry.struct(param.type) and is_telling(param.type))
        for param in command.params
    )


def _is_handle(registry: Registry, name: str) -> bool:
    return registry.is_scalar(name) and not registry.is_enum(name)


@functools.lru_cache(maxsize=4)
def _owners(registry: Registry) -> frozenset[str]:
    return frozenset(map(registry.current_name, notation.owners()))


def through_pointer(registry: Registry, name: str) -> Command | None:
    """The command behind the name of a function pointer, such as `fpCmdDraw`."""
    pointer = _POINTER.fullmatch(name)
    return registry.command(f"vk{pointer[1]}") if pointer else None


def in_a_table(registry: Registry, name: str) -> Command | None:
    """The command behind a member of a dispatch table, such as `CmdDraw` or `cmd_draw`."""
    if snake := _IN_SNAKE_CASE.fullmatch(name):
        name = "".join(map(str.capitalize, snake[1].split("_"))) + (snake[2] or "").upper()
    return registry.command(f"vk{name[:1].upper()}{name[1:]}")


def commands_named(registry: Registry, name: str, hpp: bool) -> list[Command]:
    """Those that a call of this name may be."""
    command = registry.command(name) if name.startswith("vk") else None
    command = command or in_a_table(registry, name) or through_pointer(registry, name)
    methods = hpp_methods(registry, name) if hpp and name[:1].islower() else []
    return [*filter(None, [command]), *(each for _, each, _ in methods)]


def is_sink(registry: Registry, name: str, hpp: bool) -> bool:
    return bool(_VMA.fullmatch(name)) or any(
        is_read(registry, each.name) for each in commands_named(registry, name, hpp)
    )


def hpp_methods(registry: Registry, name: str) -> list[tuple[str, Command, int]]:
    """For each method of a name: its handle, its command, and how many parameters that covers."""
    return _methods(registry).get(_OWNED.sub("", name), [])


@functools.lru_cache(maxsize=32)
def hpp_names(registry: Registry, command: str) -> list[str]:
    """Those of the methods that stand for a command."""
    methods = _methods(registry).items()
    names = [name for name, own in methods if any(each.name == command for _, each, _ in own)]
    return [name + owned for name in names for owned in ("", "Unique")]


@functools.lru_cache(maxsize=4)
def _methods(registry: Registry) -> dict[str, list[tuple[str, Command, int]]]:
    found: dict[str, list[tuple[str, Command, int]]] = {}
    for spelling in (*registry.command_names(), *registry.alias_names()):
        command = registry.command(spelling) if spelling.startswith("vk") else None
        for position, param in enumerate(command.params[:2] if command else ()):
            if command is None or param.pointers or not _is_handle(registry, param.type):
                break
            if position and spelling.startswith("vkCmd"):
                break
            stem = spelling[5:] if spelling.startswith("vkCmd") else spelling[2:]
            names = {stem, stem.replace(_VENDOR.sub("", param.type[2:]), "", 1)}
            names |= {_VENDOR.sub("", each) for each in names} if position else set()
            names |= {re.sub(r"Pipelines(?=[A-Z]*$)", "Pipeline", each) for each in names}
            names |= {"Free"} if stem.startswith("Free") and not position else set()
            for name in sorted(filter(None, names)):
                found.setdefault(name[0].lower() + name[1:], []).append(
                    (param.type, command, position + 1)
                )
    return found


@functools.lru_cache(maxsize=8)
def flagged_structs(registry: Registry, hpp: bool) -> frozenset[str]:
    """The structs that a program fills in, and through which flags can be reached."""
    names = [word for word in registry.flag_words if word.startswith("Vk")]
    inputs = [name for name in names if not re.search(r"Properties|Capabilities|Features", name)]
    return frozenset((*inputs, *(name[2:] for name in inputs if hpp)))


@functools.lru_cache(maxsize=4)
def flags_members(registry: Registry) -> frozenset[str]:
    return frozenset(word for word in registry.flag_words if not word.startswith(("vk", "Vk")))
