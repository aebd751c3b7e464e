"""The ways from a command or a struct to a value, checked against the registry."""

from __future__ import annotations

import re
from dataclasses import dataclass
from enum import Enum, auto

from registry_cache.model import Member
from registry_cache.registry import Registry

EVERY = "*"
ADDRESS = "VkDeviceAddress"
# A handle stands for the struct that it was made with, which is its `…CreateInfo` unless listed.
_MADE_WITH = {
    ADDRESS: "VkBufferCreateInfo",
    "VkCommandBuffer": "VkCommandBufferAllocateInfo",
    "VkDescriptorSet": "VkDescriptorSetAllocateInfo",
    "VkDeviceMemory": "VkMemoryAllocateInfo",
    "VkPipeline": "VkGraphicsPipelineCreateInfo",  # The other kinds agree in what rows read.
    "VkRenderPass": "VkRenderPassCreateInfo",  # So does VkRenderPassCreateInfo2.
}
# What an object has that is no member of that struct.
_IMPLIED = {
    ("VkBufferViewCreateInfo", "usage"): "VkBufferUsageFlags",
    ("VkImageCreateInfo", "depthUsage"): "VkImageUsageFlags",
    ("VkImageCreateInfo", "stencilUsage"): "VkImageUsageFlags",
    ("VkImageViewCreateInfo", "usage"): "VkImageUsageFlags",
    ("VkDescriptorSetAllocateInfo", "layout"): "VkDescriptorSetLayout",
    ("VkMemoryAllocateInfo", "flags"): "VkMemoryAllocateFlags",
    ("VkMemoryAllocateInfo", "properties"): "VkMemoryPropertyFlags",
}
_TOKEN = re.compile(r"\w+|[][*]")


class UnknownNameError(LookupError):
    """The registry lacks a name that a row uses."""


class Step(Enum):
    ROOT = auto()
    MEMBER = auto()
    CHAINED = auto()  # a struct in the `pNext` chain
    MADE = auto()  # from a handle to the struct that it was made with
    FIRST = auto()  # what a pointer points to
    EACH = auto()  # the element at a variable, which `name` holds
    AT = auto()  # the element at the value of `inner`
    UNION = auto()  # the bits of `inner` in all elements


@dataclass(frozen=True, slots=True, eq=False)
class Path:
    """Equal paths of one owner are one object, so that a value is read once for all rows."""

    step: Step
    name: str
    type: str
    parent: Path | None = None
    inner: Path | None = None
    member: Member | None = None  # that holds the value, or the array that it stands in
    many: bool = False  # a pointer or an array
    variables: tuple[str, ...] = ()

    def steps(self) -> list[Path]:
        """From the root to this one, without the paths within brackets."""
        return [*(self.parent.steps() if self.parent else ()), self]

    def parts(self) -> list[Path]:
        """All the paths that are read for this one."""
        before = (part for each in (self.parent, self.inner) if each for part in each.parts())
        return [*before, self]


def spelling(registry: Registry, name: str) -> str | None:
    """A struct's or command's name in this registry, which may be from before its promotion."""
    names = (name + suffix for suffix in ("", "KHR", "EXT"))
    found = (registry.struct(each) or registry.command(each) for each in names)
    return next((each.name for each in found if each), None)


class Paths:
    """Makes the paths of one command or struct."""

    def __init__(self, registry: Registry, owner: str) -> None:
        self._registry = registry
        self._root = Path(Step.ROOT, owner, owner)
        self._made: dict[tuple[Path, Step, str, Path | None], Path] = {}

    def parse(self, text: str) -> Path:
        """Raises UnknownNameError."""
        return self._parse(_TOKEN.findall(text)[::-1])

    def _parse(self, tokens: list[str]) -> Path:
        path, array = self._root, None
        while tokens and (token := tokens.pop()) != "]":
            if token != "[":
                path = self._named(path, token)
            elif not path.many:
                raise UnknownNameError(f"{path.name} is no array")
            elif len(tokens[-1]) == 1:
                variable, _ = tokens.pop(), tokens.pop()
                array = path if variable == EVERY else array
                path = self._add(path, Step.EACH, variable, path.type, member=path.member)
            else:
                path = self._add(path, Step.AT, "", path.type, self._parse(tokens), path.member)
        if array is None:
            return path
        return self._add(array, Step.UNION, array.name, path.type, path, path.member)

    def _named(self, path: Path, name: str) -> Path:
        registry = self._registry
        if path.many:
            path = self._add(path, Step.FIRST, "", path.type)
        if registry.is_scalar(path.type):
            usual = re.sub(r"(KHR|EXT)?$", r"CreateInfo\1", path.type, count=1)
            path = self._add(path, Step.MADE, path.type, _MADE_WITH.get(path.type, usual))
        if name.startswith("Vk") and (chained := spelling(registry, name)):
            return self._add(path, Step.CHAINED, chained, chained)
        if implied := _IMPLIED.get((path.type, name)):
            return self._add(path, Step.MEMBER, name, implied)
        struct, command = registry.struct(path.type), registry.command(path.type)
        for member in struct.members if struct else command.params if command else ():
            if member.name == name:
                type_name = registry.current_name(member.type)
                return self._add(path, Step.MEMBER, name, type_name, member=member)
        raise UnknownNameError(f"{path.type} has no {name}")

    def _add(
        self,
        parent: Path,
        step: Step,
        name: str,
        type_name: str,
        inner: Path | None = None,
        member: Member | None = None,
    ) -> Path:
        variables = [*parent.variables, *(inner.variables if inner else ())]
        if step is Step.EACH:
            variables.append(name)
        elif step is Step.UNION:
            variables.remove(EVERY)
        many = step is Step.MEMBER and bool(member and (member.pointers or member.dimensions))
        path = Path(
            step, name, type_name, parent, inner, member, many, (*dict.fromkeys(variables),)
        )
        return self._made.setdefault((parent, step, name, inner), path)
