"""Facts about Vulkan's flags, read from vk.xml. Knows neither C nor the editor protocol."""

from registry_cache.errors import RegistryError
from registry_cache.loading import load_registry
from registry_cache.model import Bit, Command, Family, Member, Provider, Struct
from registry_cache.registry import Registry

__all__ = [
    "Bit",
    "Command",
    "Family",
    "Member",
    "Provider",
    "Registry",
    "RegistryError",
    "Struct",
    "load_registry",
]
