"""What the specification's own build takes from vk.xml."""

import re
from typing import NamedTuple
from xml.etree import ElementTree

from registry_cache.spec.errors import SourceError

UNKNOWN_VERSION = "unknown"


class Build(NamedTuple):
    version: str
    foreign: frozenset[str]  # the extensions that are disabled or only in Vulkan SC
    generated: dict[str, str]  # the generated AsciiDoc files that descriptions include


def read_build(xml: str | bytes) -> Build:
    """Raises SourceError."""
    try:
        root = ElementTree.fromstring(xml)
    except (ElementTree.ParseError, ValueError) as error:
        raise SourceError(f"vk.xml is damaged: {error}") from error
    foreign = frozenset(
        extension.get("name", "")
        for extension in root.iterfind("extensions/extension")
        if not _is_vulkan(extension.get("supported"))
    )
    generated = {}
    for group in root.iterfind("sync/*"):
        for equivalent in group.iterfind("syncequivalent"):
            names = equivalent.get("stage") or equivalent.get("access") or ""
            path = f"generated/sync/flagDefinitions/{group.get('name')}.adoc"
            generated[path] = "\n".join(f"  ** ename:{name}" for name in names.split(","))
    return Build(_version(root), foreign, generated)


def _is_vulkan(apis: str | None) -> bool:
    return apis is None or "vulkan" in apis.split(",")


def _version(root: ElementTree.Element) -> str:
    defines = {
        define.findtext("name"): "".join(define.itertext())
        for define in root.iterfind("types/type[@category='define']")
        if _is_vulkan(define.get("api"))
    }
    patch = re.search(r"VK_HEADER_VERSION +(\d+)", defines.get("VK_HEADER_VERSION", ""))
    release = re.search(
        r"[( ](\d+), *(\d+), *VK_HEADER_VERSION\)", defines.get("VK_HEADER_VERSION_COMPLETE", "")
    )
    return f"{release[1]}.{release[2]}.{patch[1]}" if patch and release else UNKNOWN_VERSION
