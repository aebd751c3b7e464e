"""How vulkan.hpp spells the registry's names."""

import functools
import re

from registry_cache.model import Bit, Family, own_words


def type_name(c_name: str) -> str:
    return f"vk::{c_name.removeprefix('Vk')}"


def qualified_name(bit: Bit) -> str:
    """`vk::ImageUsageFlagBits::eSampled`."""
    return f"{type_name(bit.family.bits_name or '')}::{enumerator_name(bit.family, bit.name)}"


def enumerator_name(family: Family, c_name: str) -> str:
    """`eSampled`: the name less its family's prefix, its `BIT` and its family's vendor tag."""
    words, vendor = own_words(f"{family.stem}{family.generation}", c_name, family.vendor)
    words[-1] = re.sub(r"(?<=\d)BIT$", "", words[-1])  # `8BIT` is `e8`
    camel = "".join(word.title() for word in words)
    return f"e{camel}{vendor if vendor != family.vendor else ''}"


def find_enumerator(family: Family, name: str) -> Bit | None:
    """Releases of vulkan.hpp differ on which aliases carry a vendor tag, so the tag may be off."""
    known = _enumerators(family)
    return known.get(name) or known.get(_without_vendor(name))


def _without_vendor(name: str) -> str:
    return re.sub(r"[A-Z]{2,}$", "", name)


@functools.cache
def _enumerators(family: Family) -> dict[str, Bit]:
    """Every enumerator of a family's `enum class`, aliases included."""
    found = {enumerator_name(family, alias): bit for bit in family.bits for alias in bit.aliases}
    found |= {enumerator_name(family, bit.name): bit for bit in family.bits}
    return {_without_vendor(name): bit for name, bit in found.items()} | found
