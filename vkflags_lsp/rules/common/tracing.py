"""Turns a verdict on a call into a problem: where it stands, the way to the call, and its fix."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

from registry_cache import Bit, hpp
from vkflags_lsp.flow.guards import is_dispatched
from vkflags_lsp.flow.values import PAIRED, TRANSLATED, Call, Number, Origin, Spot, Value
from vkflags_lsp.flow.verdicts import Verdict, kind_of
from vkflags_lsp.rules.common import wording
from vkflags_lsp.rules.common.base import Edit, Fix, Problem, Related

_MOST_ORIGINS, _MOST_PARTS = 6, 2
_NEARBY = 1000  # bytes
_CAUSES = {
    "VkAccess": "the accesses are",
    "VkDescriptorType": "the descriptor type is",
    "VkFormat": "the format is",
    "VkImageAspect": "the aspects are",
    "VkImageLayout": "the layout is",
    "VkImageViewType": "the view type is",
    "VkPipelineStage": "the stages are",
    "VkSampleCount": "the other sample count is",
    "VkShaderStage": "the other stages are",
}


def origins_of(values: Iterable[Value]) -> list[Origin]:
    return [origin for value in values if isinstance(value, Number) for origin in value.origins]


def outermost(origins: Iterable[Origin]) -> Origin | None:
    """The one to change: a caller's before a helper's, and of equals the first."""
    return min(origins, key=lambda each: (not each.written, each.depth), default=None)


def having(value: Value, bits: int) -> Origin | None:
    """Where one of some bits came into a mask."""
    return outermost(origin for origin in origins_of([value]) if origin.bits & bits)


def traced(
    call: Call,
    verdict: Verdict[Any],
    at: Spot,
    problem: Problem,
    use: str = "",
    made: Sequence[Call] = (),
    parameters: Sequence[str] = (),
    causes: Iterable[Value] | None = None,
) -> Problem:
    """Places a problem, whose span is left None, and adds the way from there to the call.

    `use` says what the call does with the value, `made` has the calls that created the objects
    concerned, and `parameters` names the arguments through which the values come. `causes` are
    the values that a reader needs to see; by default, all of the verdict's but the marked one.
    """
    named = [call.spots[name] for name in parameters if name in call.spots]
    last = named[0] if named else call.spot
    uses = {last, *(step.spot for step in call.trail[:1])}
    others = (each for each in verdict.values if not _is_marked(each, at))
    steps = {
        **dict(_causes(others if causes is None else causes, at)),
        **dict(_creations(made, at)),
        **dict(_uses(call, last, use, bool(made))),
    }
    places = dict.fromkeys((*_way(call, verdict, made, named), *steps))
    origins = origins_of(verdict.values)
    wholes = {each.whole for each in origins}
    related = (
        Related(s.path, (s.start, s.end), steps.get(s, ""), s in uses, s in wholes)
        for s in places
        if not _overlap(s, at)
    )
    guards = (call.guard, *(each.guard for each in made), *(each.path for each in origins))
    is_proved = verdict.always and not call.likely and not any(map(is_dispatched, guards))
    return problem._replace(
        path=at.path,
        span=(at.start, at.end),
        related=tuple(related),
        severity=problem.severity if is_proved else "warning",
        likely=call.likely,
    )


def _overlap(one: Spot, other: Spot) -> bool:
    return one.path == other.path and one.start < other.end and other.start < one.end


def _is_marked(value: Value, at: Spot) -> bool:
    return any(_overlap(each.whole, at) for each in origins_of([value]))


def _way(
    call: Call, verdict: Verdict[Any], made: Sequence[Call], arguments: list[Spot]
) -> Iterator[Spot]:
    """Every place that the values pass. Few are shown, but a comment at any silences a problem."""
    for number in (value for value in verdict.values if isinstance(value, Number)):
        yield from (origin.whole for origin in number.origins[:_MOST_ORIGINS])
        yield from number.via
    for creation in made:
        yield from (*(step.spot for step in creation.trail), creation.spot)
    yield from (*(step.spot for step in call.trail), *arguments)
    if call.command not in (PAIRED, TRANSLATED) and call.spot.end:
        yield call.spot


def _causes(values: Iterable[Value], at: Spot) -> Iterator[tuple[Spot, str]]:
    """Where the values were written that the marked one does not go with, or its other parts."""
    for number in (value for value in values if isinstance(value, Number)):
        said, origin = _CAUSES.get(kind_of(number.type)), outermost(number.origins)
        if _is_marked(number, at):
            parts = (each for each in number.origins if each.bits and not _overlap(each.whole, at))
            for part in islice({each.whole: each for each in parts}.values(), _MOST_PARTS):
                yield part.whole, f"it also gets {part.spelling or 'bits'} here"
        elif said and origin:
            yield origin.whole, f"{said} {'set here' if origin.written else 'left at 0 here'}"


def _creations(made: Sequence[Call], at: Spot) -> Iterator[tuple[Spot, str]]:
    """The first is no news where it follows the marked bits closely."""
    for number, creation in enumerate(made):
        spots = [*(step.spot for step in creation.trail), creation.spot]
        is_near = any(s.path == at.path and s.start - _NEARBY < at.start < s.end for s in spots)
        if number or not is_near:
            what = wording.words_of(re.sub(r"^vk(Create|Allocate|Get)", "", creation.command))
            verb = "are" if what.endswith("s") and not what.endswith("ss") else "is"
            done = "fetched" if creation.command.startswith("vkGet") else "created"
            yield spots[0], f"{'its' if number else 'the'} {what} {verb} {done} here"


def _uses(call: Call, last: Spot, use: str, of_an_object: bool) -> Iterator[tuple[Spot, str]]:
    for step in call.trail[:1]:
        how = "it is used in" if of_an_object else "it happens in"
        yield step.spot, f"{how} this call of {step.function}()"
    if call.command not in ("", PAIRED, TRANSLATED):
        yield last, use or f"it goes to {call.command} here"


def spelled(bit: Bit, like: Origin) -> str:
    """A bit's name in the binding that an origin is written in."""
    return hpp.qualified_name(bit) if "::e" in like.spelling else bit.name


def adding(origin: Origin, bit: Bit) -> Fix | None:
    """Fixes are edits in the origin's file, and unsafe, since they change what Vulkan gets."""
    if not origin.spelling or not (origin.bits or origin.spelling == "0"):
        return None
    name, at = spelled(bit, origin), origin.spot
    edit = Edit(at.end, at.end, f" | {name}") if origin.bits else Edit(at.start, at.end, name)
    return Fix(f"Add {name}", (edit,), False) if origin.joinable else None


def replacing(origin: Origin, bit: Bit) -> Fix | None:
    name, at = spelled(bit, origin), origin.spot
    if not origin.spelling or origin.spelling == "{}":
        return None
    return Fix(f"Replace with {name}", (Edit(at.start, at.end, name),), False)


def dropping(origin: Origin, mask: Value) -> Fix | None:
    """Takes a bit out of its `|` chain, which is among the origins of the mask."""
    if not origin.spelling:
        return None
    at = origin.spot
    others = [each.spot for each in origins_of([mask]) if each.whole == origin.whole]
    after = [each.start for each in others if each.start > at.start]
    before = [each.end for each in others if each.start < at.start]
    if after or before:
        edit = Edit(at.start, min(after), "") if after else Edit(max(before), at.end, "")
    else:
        empty = origin.spelling.rpartition("::")[0] + "{}" if "::e" in origin.spelling else "0"
        edit = Edit(at.start, at.end, empty)
    return Fix(f"Remove {origin.spelling}", (edit,), False)
