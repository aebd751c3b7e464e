"""Vulkan's and the standard library's named constants, in C and in vulkan.hpp."""

import functools
import re

from registry_cache import Bit, Registry, vma
from vkflags_lsp.flow.values import Number

_ALL_32, _ALL_64 = 2**32 - 1, 2**64 - 1
_VENDOR = re.compile(r"(?<=[a-z0-9])[A-Z]{2,}$")
_NAMED = {
    **dict.fromkeys(("NULL", "VK_NULL_HANDLE", "VK_FALSE"), 0),
    "VK_TRUE": 1,
    **dict.fromkeys(("INT32_MAX", "INT_MAX"), 2**31 - 1),
    **dict.fromkeys(("INT32_MIN", "INT_MIN"), -(2**31)),
    **dict.fromkeys(("UINT32_MAX", "UINT_MAX", "VK_QUEUE_FAMILY_IGNORED"), _ALL_32),
    **dict.fromkeys(("VK_SUBPASS_EXTERNAL", "VK_ATTACHMENT_UNUSED"), _ALL_32),
    **dict.fromkeys(("VK_REMAINING_MIP_LEVELS", "VK_REMAINING_ARRAY_LAYERS"), _ALL_32),
    **dict.fromkeys(("VK_QUEUE_FAMILY_EXTERNAL", "VK_QUEUE_FAMILY_EXTERNAL_KHR"), _ALL_32 - 1),
    "VK_QUEUE_FAMILY_FOREIGN_EXT": _ALL_32 - 2,
    **dict.fromkeys(("UINT64_MAX", "ULLONG_MAX", "VK_WHOLE_SIZE"), _ALL_64),
}


def _fold(name: str) -> str:
    return name.replace("_", "").upper()


_FOLDED = {_fold(name): name for name in _NAMED}


def integer(value: int, type_name: str = "") -> Number:
    wide = not -(2**31) <= value < 2**32
    return Number(value, value, type_name, bits=64 if wide else 32, signed=value < 2**31)


def of_bit(bit: Bit) -> Number:
    wide = bit.family.width == 64
    return Number(bit.value, bit.value, bit.family.name, bits=bit.family.width, signed=not wide)


@functools.lru_cache(maxsize=8192)
def named(registry: Registry, name: str) -> Number | None:
    """A bit, an enumerant or a constant, by its name in C."""
    if name in _NAMED:
        return integer(_NAMED[name])
    if not name.startswith("VK_"):
        return integer(*vma.CONSTANTS[name]) if name in vma.CONSTANTS else None
    if bit := registry.bits.get(name):
        return of_bit(bit)
    if enumerant := registry.enumerant(name):
        return integer(enumerant[1], enumerant[0])
    family = registry.family_of_max_enum(name)
    return integer(2**31 - 1, family.name) if family else None


def hpp_constant(registry: Registry, name: str) -> Number | None:
    """`vk::QueueFamilyIgnored`"""
    return named(registry, _FOLDED.get(f"VK{_fold(name)}", ""))


def hpp_enumerant(registry: Registry, enum: str, name: str) -> Number | None:
    """`vk::ImageLayout::eGeneral`, given the enum's name in C."""
    vendor = match[0] if (match := _VENDOR.search(enum)) else ""
    stem = "Vk" if enum == "VkResult" else enum.removesuffix(vendor)
    known, folded = _enumerants(registry, enum), _fold(stem + name[1:])
    return named(registry, known.get(folded + vendor) or known.get(folded, ""))


@functools.lru_cache(maxsize=512)
def _enumerants(registry: Registry, enum: str) -> dict[str, str]:
    names = registry.enumerant_names(enum) if registry.is_enum(enum) else ()
    return {_fold(name): name for name in names}
