"""What the rules share that judge each flags value of a call by itself."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from registry_cache import Command, Family, Registry, Struct
from vkflags_lsp.flow.masks import Mask, masks
from vkflags_lsp.flow.reading import options
from vkflags_lsp.flow.values import Call, Number, Origin, Spot, Value
from vkflags_lsp.flow.verdicts import Verdict, judge
from vkflags_lsp.rules.common import wording
from vkflags_lsp.rules.common.base import Problem
from vkflags_lsp.rules.common.tracing import origins_of, traced
from vkflags_lsp.types.model import Place

Fault = TypeVar("Fault")


def faulty(
    registry: Registry, call: Call, test: Callable[[Mask, Number], Fault | None]
) -> Iterator[tuple[Mask, Verdict[Fault]]]:
    """The values that Vulkan is sure to read, and that surely fail a test."""
    for mask in masks(registry, call):

        def one(value: Value, mask: Mask = mask) -> Fault | None:
            return test(mask, value) if isinstance(value, Number) else None

        if mask.read and any(one(option) for _, option in options(mask.value)):
            if verdict := judge(call, [mask.value], one):
                yield mask, verdict


def name_of(mask: Mask) -> str:
    return wording.place_name(Place(None, mask.owner, mask.member))


def vuid_of(mask: Mask, kind: str) -> str | None:
    return wording.vuid(Place(None, mask.owner, mask.member), kind)


def placed(call: Call, mask: Mask, verdict: Verdict[Fault], at: Spot, problem: Problem) -> Problem:
    own = [mask.member.name] if mask.owner.name == call.command else []
    return traced(call, verdict, at, problem._replace(page=mask.owner.name), parameters=own)


def undefined(family: Family, value: int) -> int:
    known = 0
    for each in family.by_value:
        known |= each
    return value & ~known & ((1 << family.width) - 1)


def is_a_query(owner: object) -> bool:
    """With maintenance5, a physical device may be asked about bits that are not defined."""
    names = ("VkPhysicalDevice", "vkGetPhysicalDevice")
    return isinstance(owner, Struct | Command) and owner.name.startswith(names)


def ignored(registry: Registry, call: Call) -> Iterator[Origin]:
    """Where values were written that would be wrong, if Vulkan did not ignore them."""
    for mask in masks(registry, call):
        for _, value in options(mask.value) if mask.read is False else ():
            if isinstance(value, Number) and (
                undefined(mask.family, value.must) or (mask.single and value.must.bit_count() > 1)
            ):
                yield from origins_of([value])
