"""Finds vk.xml."""

import importlib.util
import os
from pathlib import Path

from registry_cache.errors import RegistryError

SDK = "sdk"
SYSTEM_PREFIXES = ("/usr", "/usr/local", "/opt/homebrew")
_IN_A_FOLDER = (
    "vk.xml",
    "share/vulkan/registry/vk.xml",
    "x86_64/share/vulkan/registry/vk.xml",
    "aarch64/share/vulkan/registry/vk.xml",
    "macOS/share/vulkan/registry/vk.xml",
    "registry/vk.xml",
    "xml/vk.xml",
)


def locate(choice: str | None) -> Path:
    """The file meant by a path, an SDK folder, the word `sdk`, or None for the default."""
    if not choice:
        return _packaged()
    if choice == SDK:
        return _installed_sdk()
    path = Path(os.path.expanduser(choice))
    if not os.path.isdir(path):
        return path
    if found := _in_folder(path):
        return found
    raise RegistryError(f"{path}: no vk.xml in this folder or in its share/vulkan/registry")


def _packaged() -> Path:
    # Importing the package would run Khronos's generator scripts' imports; only its file is needed.
    spec = importlib.util.find_spec("vulkan_object")
    if spec is None or spec.origin is None:
        raise RegistryError("vk.xml: the vulkan-object package is missing; reinstall vkflags")
    return Path(spec.origin).with_name("vk.xml")


def _installed_sdk() -> Path:
    if sdk := os.environ.get("VULKAN_SDK"):
        if found := _in_folder(Path(sdk)):
            return found
        raise RegistryError(f"{sdk}: VULKAN_SDK names this folder, but it holds no vk.xml")
    for prefix in SYSTEM_PREFIXES:
        if found := _in_folder(Path(prefix)):
            return found
    raise RegistryError("vk.xml: VULKAN_SDK is not set, and the system has no Vulkan registry")


def _in_folder(folder: Path) -> Path | None:
    return next((folder / name for name in _IN_A_FOLDER if os.path.isfile(folder / name)), None)
