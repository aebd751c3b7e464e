"""Which accesses an image can have while it is in a layout.

vk.xml does not say; the facts follow the specification's description of `VkImageLayout`. No valid
usage statement ties a barrier's accesses to its layouts, so a misfit is legal.
"""

import functools

from registry_cache.model import Bit, Family, own_words
from registry_cache.registry import Registry

_COLOR = (
    "COLOR_ATTACHMENT_WRITE COLOR_ATTACHMENT_READ COLOR_ATTACHMENT_READ_NONCOHERENT "
    "SHADER_TILE_ATTACHMENT_WRITE SHADER_TILE_ATTACHMENT_READ"
)
_DEPTH = "DEPTH_STENCIL_ATTACHMENT_WRITE DEPTH_STENCIL_ATTACHMENT_READ"
# A render pass resolves depth and stencil with the accesses of a colour attachment.
_RESOLVED = "COLOR_ATTACHMENT_WRITE COLOR_ATTACHMENT_READ"
_SAMPLED = "SHADER_READ SHADER_SAMPLED_READ INPUT_ATTACHMENT_READ"
_STORAGE = "SHADER_WRITE SHADER_READ SHADER_STORAGE_WRITE SHADER_STORAGE_READ"
# Storing a depth attachment counts as a write even in a read-only layout.
_DEPTH_READ = f"DEPTH_STENCIL_ATTACHMENT_READ {_SAMPLED} DEPTH_STENCIL_ATTACHMENT_WRITE"

# The most usual access comes first. A layout that is not listed allows any, or tells nothing:
# `UNDEFINED` stands for whichever layout the image had.
_ACCESSES = {
    "COLOR_ATTACHMENT_OPTIMAL": _COLOR,
    "DEPTH_STENCIL_ATTACHMENT_OPTIMAL": f"{_DEPTH} {_RESOLVED}",
    "DEPTH_ATTACHMENT_OPTIMAL": f"{_DEPTH} {_RESOLVED}",
    "STENCIL_ATTACHMENT_OPTIMAL": f"{_DEPTH} {_RESOLVED}",
    "ATTACHMENT_OPTIMAL": f"{_COLOR} {_DEPTH}",
    "DEPTH_STENCIL_READ_ONLY_OPTIMAL": _DEPTH_READ,
    "DEPTH_READ_ONLY_OPTIMAL": _DEPTH_READ,
    "STENCIL_READ_ONLY_OPTIMAL": _DEPTH_READ,
    "READ_ONLY_OPTIMAL": f"{_SAMPLED} {_DEPTH_READ}",
    "DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL": f"{_DEPTH} {_SAMPLED} {_RESOLVED}",
    "DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL": f"{_DEPTH} {_SAMPLED} {_RESOLVED}",
    "SHADER_READ_ONLY_OPTIMAL": _SAMPLED,
    "TRANSFER_SRC_OPTIMAL": "TRANSFER_READ",
    "TRANSFER_DST_OPTIMAL": "TRANSFER_WRITE",
    "PREINITIALIZED": "HOST_WRITE HOST_READ",
    "PRESENT_SRC": "",  # The presentation engine needs no access mask.
    "ATTACHMENT_FEEDBACK_LOOP_OPTIMAL": f"{_COLOR} {_DEPTH} {_SAMPLED}",
    "RENDERING_LOCAL_READ": f"{_COLOR} INPUT_ATTACHMENT_READ {_DEPTH} {_STORAGE}",
    "FRAGMENT_DENSITY_MAP_OPTIMAL": "FRAGMENT_DENSITY_MAP_READ",
    "FRAGMENT_SHADING_RATE_ATTACHMENT_OPTIMAL": (
        "FRAGMENT_SHADING_RATE_ATTACHMENT_READ INVOCATION_MASK_READ"
    ),
    "VIDEO_DECODE_DST": "VIDEO_DECODE_WRITE",
    "VIDEO_DECODE_DPB": "VIDEO_DECODE_READ VIDEO_DECODE_WRITE",
    "VIDEO_ENCODE_SRC": "VIDEO_ENCODE_READ",
    "VIDEO_ENCODE_DPB": "VIDEO_ENCODE_READ VIDEO_ENCODE_WRITE",
    "VIDEO_ENCODE_QUANTIZATION_MAP": "VIDEO_ENCODE_READ",
}
_IN_ANY_LAYOUT = "MEMORY_READ MEMORY_WRITE"


class LayoutTable:
    """Works on values, which the 32-bit and 64-bit generations of accesses share."""

    def __init__(self, registry: Registry) -> None:
        values: dict[str, int] = {}
        for stem, generation in (("Access", ""), ("Access2", "2")):
            family = registry.family(f"VkAccessFlags{generation}")
            for bit in family.bits if family else ():
                values["_".join(own_words(stem, bit.name.partition("_BIT")[0])[0])] = bit.value

        def listed(names: str) -> list[int]:
            return [values[name] for name in dict.fromkeys(names.split()) if name in values]

        self._anywhere = sum(listed(_IN_ANY_LAYOUT))
        self._accesses: dict[int, list[int]] = {}
        for name, accesses in _ACCESSES.items():
            for vendor in ("", "_KHR", "_EXT"):
                if layout := registry.enumerant(f"VK_IMAGE_LAYOUT_{name}{vendor}"):
                    self._accesses[layout[1]] = listed(accesses)

    def fitting(self, layout: int) -> int:
        """The mask of the accesses that fit a layout; -1 where all do."""
        if layout not in self._accesses:
            return -1
        return sum(self._accesses[layout]) | self._anywhere

    def accesses(self, layout: int, family: Family) -> list[Bit]:
        """Those of one generation that are a layout's own, the most usual first.

        Empty where all fit, and without `MEMORY_READ` and `MEMORY_WRITE`, which always do.
        """
        values = self._accesses.get(layout, ())
        return [family.by_value[value] for value in values if value in family.by_value]


@functools.lru_cache(maxsize=4)
def layout_table(registry: Registry) -> LayoutTable:
    return LayoutTable(registry)
