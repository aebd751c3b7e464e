"""One image that a function treats both as colour and as depth or stencil, whatever its format."""

from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import Registry
from vkflags_lsp.flow.reading import exact, member, structs
from vkflags_lsp.flow.values import Call, Handle, Origin, Stored, Value
from vkflags_lsp.rules.common import dependencies, tracing
from vkflags_lsp.rules.common.base import Problem
from vkflags_lsp.rules.common.commands import are_of_one_member, commands, is_same

_COLOR, _DEPTH_STENCIL = (0x1,), (0x2, 0x4, 0x6)
_RANGES = ("VkImageMemoryBarrier", "VkImageMemoryBarrier2", "VkImageViewCreateInfo")
_MOST_USES = 200


class _Use(NamedTuple):
    call: Call
    image: Value
    origin: Origin
    is_color: bool


def check_order(registry: Registry, calls: list[Call], whole: bool) -> Iterator[Problem]:
    uses = list(_uses(registry, calls))[:_MOST_USES]
    if len({each.is_color for each in uses}) < 2:
        return
    for use in uses:
        others = [each for each in uses if _go_together(use, each, whole)]
        against = {e.origin.spot: e for e in others if e.is_color != use.is_color}
        alike = {each.origin.spot for each in others if each.is_color == use.is_color}
        # The rarer of the two is the mistake. Of equals it is the depth, as most images are colour.
        if against and len(alike) + use.is_color <= len(against):
            yield _problem(use, next(iter(against.values())))


def _uses(registry: Registry, calls: list[Call]) -> Iterator[_Use]:
    listed = [
        (each.call, use.region.handle, use.region.aspects)
        for each in commands(tuple(calls))
        for use in each.uses
        if not use.is_attachment
    ]
    for call in calls:
        if not call.command or call.command.startswith(("vkCmdPipelineBarrier", "vkCreateImageV")):
            ranged = (each.value for each in structs(registry, call) if each.name in _RANGES)
            for each in ranged:
                aspects = member(each, "subresourceRange", "aspectMask")
                listed.append((call, member(each, "image"), aspects))
    for call, image, aspects in listed:
        bits = exact(aspects) or 0
        if (call.sure or call.deferred) and isinstance(image, Stored | Handle):
            if bits in _COLOR + _DEPTH_STENCIL and (origin := tracing.having(aspects, bits)):
                yield _Use(call, image, origin, bits in _COLOR)


def _go_together(one: _Use, other: _Use, whole: bool) -> bool:
    """Whether they are of one image, and one of them surely comes with the other."""
    may_be = not whole and are_of_one_member(one.image, other.image)
    if not (may_be or is_same(one.image, other.image)):
        return False
    first, second = (each.call.guard | each.origin.guard for each in (one, other))
    return first <= second or second <= first


def _problem(use: _Use, other: _Use) -> Problem:
    kinds = "a depth or stencil image", "a colour image"
    problem = Problem(
        None,
        f"this aspect is that of {kinds[use.is_color]}, "
        f"but the function also treats the image as {kinds[other.is_color]}",
        help="name the aspect that the image's format has in both places",
        page="VkImageAspectFlagBits",
        severity="warning",
        likely=True,
    )
    said = f"here it is {kinds[other.is_color]}"
    related = [dependencies.place(other.origin.whole, said)._replace(is_origin=True)]
    related += (dependencies.place(each.call.spot, "") for each in (use, other))
    return dependencies.standing(problem, use.origin.whole, related)
