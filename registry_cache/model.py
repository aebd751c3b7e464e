"""The things that a registry describes."""

from __future__ import annotations

import re
from functools import cached_property, lru_cache
from typing import NamedTuple

_FLAGS_NAME = re.compile(r"Vk(\w*)Flags(\d*)([A-Z]*)")
_VENDOR = re.compile(r"(?<=_BIT_)[A-Z]+$|(?<=_)(?:KHR|EXT|NVX?|AMDX?|ARM|QCOM|INTEL|VALVE|HUAWEI)$")
_WORD = re.compile(r"[A-Z]+\d*(?![a-z])|[A-Z][a-z]+|\d+")


def reference_page(name: str) -> str:
    return f"https://docs.vulkan.org/refpages/latest/refpages/source/{name}.html"


def own_words(stem: str, name: str, vendor: str = "") -> tuple[list[str], str]:
    """An enumerant's name less its type's prefix and `BIT`, and its vendor tag apart."""
    words = name.split("_")
    for count in range(1, len(words)):
        if "".join(words[:count]) == f"VK{stem}".upper():
            del words[:count]
            break
    tag = words.pop() if len(words) > 1 and (words[-1] == vendor or _VENDOR.search(name)) else ""
    if words[-1] == "BIT" and len(words) > 1:
        words.pop()
    return words, tag


class Provider(NamedTuple):
    """A core version or an extension, and the condition under which it adds something."""

    name: str
    depends: str  # `+` is and, `,` is or; empty for always

    def __str__(self) -> str:
        if not self.depends:
            return self.name
        return f"{self.name} with {self.depends.replace('+', ' and ').replace(',', ' or ')}"


class Bit:
    """An enumerant of a flags type. A few are zero or several bits."""

    __slots__ = ("aliases", "comment", "family", "name", "providers", "value")

    def __init__(
        self,
        family: Family,
        name: str,
        value: int,
        comment: str,
        aliases: list[str],
        providers: list[list[str]],
    ) -> None:
        self.family = family
        self.name = name
        self.value = value
        self.comment = comment
        self.aliases = tuple(aliases)
        self.providers = tuple(Provider(*provider) for provider in providers)

    def __repr__(self) -> str:
        return self.name

    @property
    def position(self) -> int | None:
        """None for zero and for several bits."""
        return self.value.bit_length() - 1 if self.value.bit_count() == 1 else None

    @property
    def twin(self) -> Bit | None:
        """The bit of the same value in the family of the other width."""
        other = self.family.twin
        return other.by_value.get(self.value) if other else None


class Family:
    """A `Vk*Flags` type and its bits."""

    def __init__(self, name: str, bits_name: str | None, width: int, aliases: list[str]) -> None:
        self.name = name
        self.bits_name = bits_name
        self.width = width
        self.aliases = tuple(aliases)
        self.bits: tuple[Bit, ...] = ()  # zero first, then single bits upwards, then groups
        self.twin: Family | None = None  # the same bits in the other width
        parts = _FLAGS_NAME.fullmatch(name)
        self.stem, self.generation, self.vendor = parts.groups() if parts else (name, "", "")

    def __repr__(self) -> str:
        return self.name

    @property
    def reserved(self) -> bool:
        return not self.bits

    @cached_property
    def defined(self) -> int:
        """The union of the single bits."""
        return sum({bit.value for bit in self.bits if bit.position is not None})

    @cached_property
    def by_value(self) -> dict[int, Bit]:
        return {bit.value: bit for bit in reversed(self.bits)}

    @cached_property
    def words(self) -> list[str]:
        """The stem, split: `Image`, `Usage`."""
        return _WORD.findall(self.stem)

    def accepts(self, other: Family) -> bool:
        return other is self or other is self.twin

    def decode(self, value: int) -> tuple[list[Bit], int]:
        """The enumerants that make up a value, and the bits that are left without a name."""
        if exact := self.by_value.get(value):
            return [exact], 0
        named = [b for v, b in self.by_value.items() if b.position is not None and v & value]
        return sorted(named, key=lambda bit: bit.value), value & ~self.defined


@lru_cache(maxsize=1024)
def name_prefix(family: Family) -> str:
    """`VK_ACCESS_2_`; empty for a family with no bits that are named after it."""
    for words in (bit.name.split("_") for bit in family.bits):
        for count in range(1, len(words)):
            if "".join(words[:count]) == f"VK{family.stem}{family.generation}".upper():
                return "_".join(words[:count]) + "_"
    return ""


class Member(NamedTuple):
    """A member of a struct, or a parameter of a command."""

    name: str
    type: str
    pointers: int
    const: bool
    dimensions: tuple[int, ...]  # of a fixed array; 0 where the size is unknown
    optional: bool  # may be zero or null
    checked: bool  # has implicit valid usage: not `noautovalidity`
    length: str  # the member or parameter that counts what this one points to
    replaced_by: tuple[str, ...]  # a chained struct and its member that override this one


# vk.xml marks these `noautovalidity` only because explicit statements check them, in every case.
_CHECKED_EXPLICITLY = {
    ("VkCommandBufferInheritanceInfo", "queryFlags"),
    ("VkCommandBufferInheritanceInfo", "pipelineStatistics"),
    ("VkAttachmentSampleCountInfoAMD", "depthStencilAttachmentSamples"),
}


def is_validated(owner: str, member: Member) -> bool:
    """Whether its value must be valid wherever its struct or command counts."""
    return member.checked or (owner, member.name) in _CHECKED_EXPLICITLY


class Struct(NamedTuple):
    name: str
    members: tuple[Member, ...]
    returned_only: bool
    union: bool

    def member(self, name: str) -> Member | None:
        return next((member for member in self.members if member.name == name), None)


class Command(NamedTuple):
    name: str
    returns: str
    params: tuple[Member, ...]
