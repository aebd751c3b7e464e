"""Turns a verdict on a call into a problem: where it stands, the way to the call, and its fix."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from registry_cache import Bit, hpp
from vkflags_lsp.flow.guards import is_dispatched
from vkflags_lsp.flow.values import PAIRED, TRANSLATED, Call, Number, Origin, Spot, Value
from vkflags_lsp.flow.verdicts import Verdict
from vkflags_lsp.rules.common.base import Edit, Fix, Problem, Related

_MOST_ORIGINS = 6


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
) -> Problem:
    """Places a problem, whose span is left None, and adds the way from there to the call.

    `use` says what the call does with the value, `made` has the calls that created the objects
    concerned, and `parameters` names the arguments through which the values come.
    """
    places: dict[Spot, str] = {}
    for spot, message in _way(call, verdict, use, made, parameters):
        if not (spot.path == at.path and spot.start < at.end and at.start < spot.end):
            places.setdefault(spot, message)
    named = (call.spots[name] for name in parameters if name in call.spots)
    first = call.trail[0].spot if call.trail else next(named, call.spot)
    origins = origins_of(verdict.values)
    wholes = {each.whole for each in origins}
    related = (
        Related(s.path, (s.start, s.end), said, s == first, s in wholes)
        for s, said in places.items()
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


def _way(
    call: Call, verdict: Verdict[Any], use: str, made: Sequence[Call], parameters: Sequence[str]
) -> Iterator[tuple[Spot, str]]:
    for number in (value for value in verdict.values if isinstance(value, Number)):
        what = number.type or "value"
        for origin in number.origins[:_MOST_ORIGINS]:
            yield (
                origin.whole,
                f"the {what} comes from here" if origin.written else "left unset here",
            )
        yield from ((spot, f"the {what} is stored here") for spot in number.via)
    for creation in made:
        yield from ((step.spot, f"through {step.function}()") for step in creation.trail)
        yield creation.spot, f"created here by {creation.command}"
    yield from ((step.spot, f"through {step.function}()") for step in call.trail)
    named = [name for name in parameters if name in call.spots]
    yield from ((call.spots[name], use or f"the {name} of {call.command}") for name in named)
    if call.command in (PAIRED, TRANSLATED):
        return
    if call.command:
        yield call.spot, f"{call.command} is called here" if named or not use else use
    elif call.spot.end:
        yield call.spot, "it is left as it is for code out of sight"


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
