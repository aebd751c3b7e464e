"""Finds every use of a Vulkan flag bit in a source tree, by text alone."""

import functools
import re
from dataclasses import dataclass
from pathlib import Path

from vulkan_object import get_vulkan_object

SUFFIXES = {".c", ".cc", ".cpp", ".cxx", ".h", ".hh", ".hpp", ".inl", ".m", ".mm"}
_TOKEN = re.compile(
    rb"""//[^\n]*|/\*.*?\*/|\bR"\w*\(.*?\)\w*"|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])'|\b(VK_\w+)""",
    re.S,
)
_DECLARED = re.compile(rb"\s*=[^=]")
_GENERATED = re.compile(
    rb"generated from the Khronos|file is (\W*auto-?)?generated|do not edit", re.I
)


@dataclass(frozen=True)
class Bit:
    family: str
    value: int


@dataclass(frozen=True)
class Site:
    path: Path
    start: int  # byte offset
    line: int  # from 1
    name: str

    @property
    def end(self) -> int:
        return self.start + len(self.name)


@functools.cache
def bits() -> dict[str, Bit]:
    """Every bit name and alias, as Khronos's own registry reader sees them."""
    return {
        name: Bit(mask.name, flag.value)
        for mask in get_vulkan_object().bitmasks.values()
        for flag in mask.flags
        for name in (flag.name, *flag.aliases)
    }


def stem(name: str) -> str:
    """A bit's family, with the 32-bit and 64-bit twins counted as one."""
    return bits()[name].family.split("FlagBits")[0]


def sources(root: Path) -> list[Path]:
    return sorted(p for p in root.rglob("*") if p.suffix in SUFFIXES and p.is_file())


def find(root: Path) -> list[Site]:
    """Uses outside comments, strings, directives, declarations and generated headers."""
    found = []
    for path in sources(root):
        text = path.read_bytes()
        if b"VK_" not in text or _GENERATED.search(text[:4000]):
            continue
        for match in _TOKEN.finditer(text):
            name = (match[1] or b"").decode()
            if name not in bits() or _DECLARED.match(text, match.end()):
                continue
            before = text[text.rfind(b"\n", 0, match.start()) + 1 : match.start()]
            if not before.lstrip().startswith(b"#"):
                line = text.count(b"\n", 0, match.start()) + 1
                found.append(Site(path, match.start(), line, name))
    return found
