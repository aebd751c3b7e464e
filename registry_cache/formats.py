"""What kind of format each `VkFormat` is, from the registry's `<formats>`."""

import functools
from typing import NamedTuple

from registry_cache.registry import Registry

TRAITS = frozenset(
    ("color", "depth", "stencil", "planar", "three-plane", "ycbcr", "compressed", "srgb", "integer")
)


class Format(NamedTuple):
    name: str
    traits: frozenset[str]


@functools.lru_cache(maxsize=4)
def formats(registry: Registry) -> dict[int, Format]:
    """By value. `VK_FORMAT_UNDEFINED` is not among them, and old registries have none."""
    return {
        enumerant[1]: Format(name, frozenset(traits.split()))
        for name, traits in registry.formats.items()
        if (enumerant := registry.enumerant(name))
    }
