"""Phrases and VUIDs that several rules need."""

import re

from tree_sitter import Node

from registry_cache import Family
from vkflags_lsp.sites.model import Site
from vkflags_lsp.syntax.nodes import text
from vkflags_lsp.types.model import Declared, Flags, Place
from vkflags_lsp.types.own_families import OwnFamily

_LONGEST_QUOTE = 60
# These members have `noautovalidity` only because a chained struct can replace them.
_WRITTEN_VUIDS = {
    ("VkBufferCreateInfo", "usage", "parameter"): "None-09499",
    ("VkBufferCreateInfo", "usage", "requiredbitmask"): "None-09500",
}
# vk.xml implies these, but the specification lacks them.
_ABSENT_VUIDS = {
    ("VkDecompressMemoryRegionNV", "decompressionMethod", "parameter"),
    ("VkDecompressMemoryRegionNV", "decompressionMethod", "requiredbitmask"),
    ("VkMemoryMarkerInfoAMD", "stage", "requiredbitmask"),
}


def quote(node: Node) -> str:
    """A name as it is, other code in backticks and on one line."""
    code = " ".join(text(node).split())
    if code.startswith("VK_") and code.isidentifier():
        return code
    return f"`{code if len(code) <= _LONGEST_QUOTE else code[: _LONGEST_QUOTE - 3] + '...'}`"


def noun(family: Family) -> str:
    """`an image usage`"""
    if isinstance(family, OwnFamily):
        return f"{'an' if family.name[0] in 'AEIOUaeiou' else 'a'} {family.name}"
    words = " ".join(family.words).lower()
    if family.generation not in ("", "2"):
        words += f" {family.generation}"
    return f"{'an' if words[:1] in 'aeiou' else 'a'} {words}"


def words_of(name: str) -> str:
    """`image view` for `ImageViewKHR`."""
    return " ".join(re.findall("[A-Z][a-z]+", name)).lower()


def meaning(family: Family, value: int) -> str:
    """What a value says in a family."""
    named, left = family.decode(value)
    if value == 0 and not named:
        return "0 here means no bits"
    if not named:
        return f"{value:#x} means nothing in {family.name}"
    names = (
        [bit.name for bit in named[:3]] + ["..."] * (len(named) > 3) + [f"{left:#x}"] * bool(left)
    )
    return f"{value:#x} here means {' | '.join(names)}"


def slot_name(site: Site) -> str:
    """`VkImageCreateInfo::usage`, or else the type."""
    of = site.place.type
    return place_name(site.place) or (
        of.family.name if isinstance(of, Flags) else "a 32-bit integer"
    )


def place_name(place: Place) -> str:
    if place.owner is None or place.member is None:
        return ""
    if place.owner.name.startswith("vk"):
        return f"`{place.member.name}` of {place.owner.name}"
    return f"{place.owner.name}::{place.member.name}"


def declared_name(declared: Declared) -> str:
    """`usage` of describe(), or a variable's name."""
    name = declared.symbol.name
    if declared.function is None:
        return f"`{name}`" if name else "the parameter"
    own = f"`{name}`" if name else f"parameter {declared.position + 1}"
    return f"{own} of {declared.function.name}()"


def target_name(place: Place) -> str:
    """Vulkan's name for a place, or else the project's. Empty if it has neither."""
    return place_name(place) or (declared_name(place.declared[0]) if place.declared else "")


def page(site: Site) -> str:
    if site.is_input and site.place.owner:
        return site.place.owner.name
    if site.slot is None or isinstance(site.slot.family, OwnFamily):
        return "VkFlags"
    return site.slot.family.bits_name or site.slot.family.name


def vuid(place: Place, kind: str) -> str | None:
    """The implicit valid usage of an input: `parameter`, `requiredbitmask` or `zerobitmask`."""
    owner, member = place.owner, place.member
    if owner is None or member is None or owner.name.startswith("PFN_"):
        return None
    if getattr(owner, "returned_only", False) or getattr(owner, "union", False):
        return None
    if member.checked and (owner.name, member.name, kind) not in _ABSENT_VUIDS:
        return f"VUID-{owner.name}-{member.name}-{kind}"
    written = _WRITTEN_VUIDS.get((owner.name, member.name, kind))
    return f"VUID-{owner.name}-{written}" if written else None
