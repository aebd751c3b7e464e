"""Joins the values that vote for one place into one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from vkflags_lsp.flow.graph.writes import is_set
from vkflags_lsp.flow.guards import ALWAYS
from vkflags_lsp.flow.reading import (
    MOST_ORIGINS,
    choice,
    member,
    options,
)
from vkflags_lsp.flow.values import (
    ABSENT,
    UNKNOWN,
    Call,
    Handle,
    Items,
    Lost,
    Number,
    Record,
    Spot,
    Value,
)

ADOPTED = Lost(Spot("", 0, 0), "it comes from out of sight")


def joined(values: Sequence[Value]) -> Value:
    """One value that stands for all of these."""
    flat = list({id(o): o for v in values for _, o in options(v) if o is not ABSENT}.values())
    if any(isinstance(each, Handle) or each is ADOPTED for each in flat):
        flat = [each for each in flat if each is not ADOPTED and is_set(each)] or [ADOPTED]
    if len(flat) < 2:
        return flat[0] if flat else ABSENT
    first = flat[0]
    if any(type(each) is not type(first) for each in flat):
        are_links = all(isinstance(each, Record) or not is_set(each) for each in flat)
        return choice((ALWAYS, each) for each in flat) if are_links else UNKNOWN
    if isinstance(first, Number):
        return _joined_numbers([each for each in flat if isinstance(each, Number)])
    if isinstance(first, Handle):
        return _joined_handles([each for each in flat if isinstance(each, Handle)])
    if isinstance(first, Record):
        records = [each for each in flat if isinstance(each, Record)]
        if any(each.struct != first.struct for each in records):
            return choice((ALWAYS, each) for each in records)
        names = dict.fromkeys(name for each in records for name in each.members)
        members = {name: joined([member(each, name) for each in records]) for name in names}
        return Record(first.struct, members, joined([each.rest for each in records]))
    lists = [each for each in flat if isinstance(each, Items)]
    if not lists or not all(
        each.whole and len(each.items) == len(lists[0].items) for each in lists
    ):
        return UNKNOWN
    return Items(tuple(map(joined, zip(*(each.items for each in lists), strict=True))))


def _joined_numbers(numbers: list[Number]) -> Value:
    numbers = [each for each in numbers if each.may != -1 or each.must] or numbers
    first = max(numbers, key=lambda each: (each.bits, bool(each.type)))
    if "Flags" not in first.type:
        return first if all(each[:2] == first[:2] for each in numbers) else UNKNOWN
    must, may = -1, 0
    for each in numbers:
        must, may = must & each.must, may | each.may
    origins = tuple({o.spot: o for each in numbers for o in each.origins}.values())
    return first._replace(must=must, may=may, origins=origins[:MOST_ORIGINS], sources=())


def _joined_handles(handles: list[Handle]) -> Value:
    """One for each call of Vulkan in the source."""
    alike: defaultdict[Spot, list[Call]] = defaultdict(list)
    for each in handles:
        alike[each.call.spot].append(each.call)
    made = []
    for calls in alike.values():
        first = min(calls, key=lambda each: len(each.trail))
        args = {name: joined([each.arg(name) for each in calls]) for name in first.args}
        made.append(Handle(handles[0].type, replace(first, args=args) if calls[1:] else first))
    return choice((ALWAYS, each) for each in made)
