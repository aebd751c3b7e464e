"""Finds the flags types that a file declares in Vulkan's manner: `…FlagBits` beside `…Flags`."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from vkflags_lsp.syntax.outline import STATEMENT, Item, leaves

_BITS_NAME = rb"(\w+)FlagBits(\d*[A-Z]*)\b"
_NAMED_ENUM = re.compile(rb"(?:typedef\s+)?enum\b[\w\s]*?\b%s[\w\s:]*\{" % _BITS_NAME)
_UNNAMED_ENUM = re.compile(rb"typedef\s+enum\b[\w\s:]*\{[^{}]*\}\s*%s" % _BITS_NAME)
_TYPEDEF = re.compile(rb"typedef\s+([\w\s:]+?)\s(\w+Flags\d*[A-Z]*)\s*;")
_USING = re.compile(rb"using\s+(\w+Flags\d*[A-Z]*)\s*=([\w\s:]+);")
_OF_VULKAN = re.compile(rb"(?:\bVk|\bvk::)\w+Flags")
_ENUMERATOR = re.compile(rb"[{,]\s*([A-Za-z_]\w*)")


class OwnFlags(NamedTuple):
    """The two declarations of a flags type of the project."""

    name: str
    bits_name: str
    scope: tuple[str, ...]
    width: int
    enum: bytes  # masked
    commented: bytes  # the same bytes as they were written

    @property
    def enumerators(self) -> list[re.Match[bytes]]:
        return list(_ENUMERATOR.finditer(self.enum))


def own_flags(items: list[Item], code: bytes, text: bytes) -> Iterator[tuple[OwnFlags, Item, Item]]:
    """Each with its enum and its typedef. `code` is the masked `text`."""
    enums, typedefs = {}, {}
    for item in leaves(items):
        if item.kind != STATEMENT or code.find(b"Flag", item.start, item.end) < 0:
            continue
        span = (code, item.start, item.end)
        if enum := _NAMED_ENUM.match(*span) or _UNNAMED_ENUM.match(*span):
            enums[item.scope, b"%sFlags%s" % enum.groups()] = (
                item,
                b"%sFlagBits%s" % enum.groups(),
            )
        elif typedef := _TYPEDEF.match(*span):
            typedefs[item.scope, typedef[2]] = (item, typedef[1])
        elif using := _USING.match(*span):
            typedefs[item.scope, using[1]] = (item, using[2])
    for (scope, name), (item, bits_name) in enums.items():
        alias, target = typedefs.get((scope, name), (None, b""))
        if alias and not _OF_VULKAN.search(target) and not _OF_VULKAN.match(name):
            width = 64 if b"64" in target or b"long" in target else 32
            within = slice(item.start, item.end)
            names = name.decode(), bits_name.decode()
            yield OwnFlags(*names, scope, width, code[within], text[within]), item, alias
