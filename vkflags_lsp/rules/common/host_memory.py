"""The calls that map memory, and the properties that it was asked to have."""

from vkflags_lsp.flow.reading import created, each, member
from vkflags_lsp.flow.values import MAPPED_ACCESS, UNKNOWN, Call, Handle, Value

VISIBLE, COHERENT, CACHED = 0x2, 0x4, 0x8
MAPS = ("vkMapMemory", "vkMapMemory2")
VMA_MAPS = ("vmaMapMemory", "vmaCopyMemoryToAllocation", "vmaCopyAllocationToMemory", MAPPED_ACCESS)


def mapped(call: Call) -> Value:
    """The memory of a call that maps some."""
    is_wide = call.command == "vkMapMemory2"
    return created(member(call.arg("pMemoryMapInfo"), "memory") if is_wide else call.arg("memory"))


def allocated_with(memory: Value, name: str) -> Value:
    return each(memory, lambda one: one.call.arg(name) if isinstance(one, Handle) else UNKNOWN)
