"""Rules name things as C does. This says them in vulkan.hpp's words, where the code does."""

import functools
import re
from collections.abc import Iterable

from registry_cache import Command, Registry, hpp
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.source import Source

_NAME = re.compile(r"`[^`]*`|(?<![\w:-])(?:VK_[A-Z\d_x]+|Vk[A-Z]\w+|vk[A-Z]\w+)\b(?!\()")
_OF_HPP = re.compile(rb"\bvk::|FlagBits\w*::e|VULKAN_HPP_NAMESPACE")
_OF_C = re.compile(rb"\b(?:VK_[A-Z]\w+_|Vk[A-Z]|vk[A-Z]\w+\s*\()")
_TAGS = "KHR EXT AMD ANDROID ARM FUCHSIA HUAWEI IMG INTEL MESA NV QCOM VALVE".split()
_LONGEST_LINE = 2000
_VENDOR = re.compile(r"[A-Z]{2,}$")


def _margin(code: bytes) -> int:
    """By how many names vulkan.hpp is ahead of C."""
    return len(_OF_HPP.findall(code)) - len(_OF_C.findall(code))


@functools.lru_cache(maxsize=4)  # A file may have thousands of findings.
def _margin_of_file(text: bytes) -> int | None:
    """None if it has nothing of vulkan.hpp."""
    return _margin(text) if _OF_HPP.search(text) else None


class Dialect:
    """That of one place: of the marked code, or else of its line, or else of most of its file."""

    def __init__(self, registry: Registry, source: Source, span: Span, kept: Iterable[str] = ()):
        """The names in the `kept` texts stay as they are, and so do those on the place's line."""
        self._registry, self._text = registry, source.text
        start, end = source.lines.span(source.lines.line_of(span[0]))
        line = source.text[max(start, span[0] - _LONGEST_LINE) : min(end, span[0] + _LONGEST_LINE)]
        self._kept = set(re.findall(r"\w+", " ".join((line.decode(errors="replace"), *kept))))
        whole = _margin_of_file(source.text)
        margins = (
            () if whole is None else (_margin(source.text[slice(*span)]), _margin(line), whole)
        )
        self._is_hpp = next(filter(None, margins), 0) > 0

    def said(self, text: str) -> str:
        """With enumerators by their short names: `eSampled`."""
        return self._translated(text, False)

    def advised(self, text: str) -> str:
        """With enumerators as they are to be written."""
        return self._translated(text, True)

    def _translated(self, text: str, qualified: bool) -> str:
        def one(match: re.Match[str]) -> str:
            return match[0] if match[0] in self._kept else self._name(match[0], qualified)

        return _NAME.sub(one, text) if self._is_hpp else text

    def _name(self, name: str, qualified: bool) -> str:
        registry = self._registry
        if bit := registry.bits.get(name):
            return hpp.qualified_name(bit) if qualified else hpp.enumerator_name(bit.family, name)
        if enumerant := registry.enumerant(name):
            return f"{hpp.type_name(enumerant[0])}::" * qualified + _enumerator(enumerant[0], name)
        if command := registry.command(name):
            return f"{_method(registry, command)}()"
        if registry.struct(name) or registry.family(name) or registry.is_enum(name):
            own = hpp.type_name(name)
            return own if own.encode() in self._text or name.encode() not in self._text else name
        return name


def _enumerator(enum: str, name: str) -> str:
    """`eR8G8B8A8Unorm`, `ePresentSrcKHR`."""
    vendor, words = _VENDOR.search(enum), name.split("_")
    stem = (enum[: vendor.start()] if vendor else enum).upper()
    count = next((n for n in range(len(words)) if "".join(words[:n]) == stem), 1)
    own = words[count:]
    tag = own.pop() if len(own) > 1 and own[-1] in _TAGS else ""
    camel = "".join(word if re.search(r"\d", word) else word.title() for word in own)
    return f"e{camel}{'' if vendor and vendor[0] == tag else tag}"


def _method(registry: Registry, command: Command) -> str:
    """A command is a method of its first handle, whose name it then leaves out."""
    name, owner = command.name.removeprefix("vk").removeprefix("Cmd"), command.params[0].type
    if registry.is_scalar(owner) and not command.name.startswith("vkCmd"):
        name = name.replace(owner.removeprefix("Vk"), "", 1) or name
    return name[0].lower() + name[1:]
