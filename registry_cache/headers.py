"""What a copy of Khronos's C headers defines, which may be less than the registry knows."""

import functools
import os
import re
from pathlib import Path
from typing import NamedTuple

from registry_cache.locate import SYSTEM_PREFIXES

CORE = "vulkan_core.h"
_IN_AN_SDK = ("include", "Include", "x86_64/include", "aarch64/include", "macOS/include")
_LARGEST = 16 << 20


class Headers(NamedTuple):
    version: str
    names: frozenset[str]  # every word that starts with `VK_`


def defined_names(text: bytes) -> set[str]:
    return {name.decode() for name in re.findall(rb"VK_\w+", text)}


def read_headers(core: str) -> Headers | None:
    """Takes the path of a vulkan_core.h. None if it cannot be read or is not Khronos's."""
    try:
        status = os.stat(core)
        return _read(Path(core), status.st_mtime_ns, status.st_size)
    except OSError:
        return None


@functools.lru_cache(maxsize=8)
def _read(core: Path, *_stamp: int) -> Headers | None:
    text = _text(core)
    patch = re.search(rb"#define VK_HEADER_VERSION +(\d+)", text)
    minors = re.findall(rb"#define VK_VERSION_(\d+)_(\d+) 1", text)
    if not patch or not minors:
        return None
    names = defined_names(text)
    for platform in set(core.parent.glob("vulkan_*.h")) - {core}:
        names |= defined_names(_text(platform))
    return Headers(b".".join((*minors[-1], patch[1])).decode(), frozenset(names))


def _text(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() and path.stat().st_size < _LARGEST else b""


def installed_cores() -> list[str]:
    """Where the SDK and the system would have their vulkan_core.h, in that order."""
    sdk = os.environ.get("VULKAN_SDK")
    folders = [os.path.join(sdk, each) for each in _IN_AN_SDK] if sdk else []
    # Compilers search /usr/include last.
    folders += [os.path.join(prefix, "include") for prefix in reversed(SYSTEM_PREFIXES)]
    return [os.path.join(folder, "vulkan", CORE) for folder in folders]


def first_version(name: str) -> str | None:
    """The release of the headers that brought a bit's name, if the shipped table has it."""
    return _first_versions().get(name)


@functools.cache
def _first_versions() -> dict[str, str]:
    lines = Path(__file__).with_name("header_versions.tsv").read_text("utf-8").splitlines()
    rows = (line.split("\t") for line in lines if not line.startswith("#"))
    return {name: version for version, names in rows for name in names.split()}
