"""Which writes a read of a place can see, and what each of them puts there."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from vkflags_lsp.flow.graph.links import Write, name_of
from vkflags_lsp.flow.guards import ALWAYS, EQUAL, OPAQUE, OVERRIDE, Guard, Test, is_dispatched
from vkflags_lsp.flow.reading import options
from vkflags_lsp.flow.values import (
    ABSENT,
    UNKNOWN,
    Items,
    Number,
    Place,
    Receiver,
    Record,
    Stored,
    Value,
)
from vkflags_lsp.flow.verdicts import kind_of

WritesUnder: TypeAlias = Callable[[str], Iterable[Write]]  # all those of a link

PICKED: Guard = frozenset({(Test(-1, OPAQUE, device=True), True)})
_DISPATCHED: Guard = frozenset({(Test(-2, EQUAL, type=OVERRIDE), True)})


def seen(
    writes: Iterable[Write], below: Place, reader: Receiver | None
) -> Iterator[tuple[Write, Guard, Value]]:
    """What the writes under one link put at a chain of members below it."""
    names = tuple(map(name_of, below))
    for write in writes:
        if write.rest == names[: len(write.rest)] and _may_share(reader, write.receiver):
            for guard, value in _leaves(write.value, below[len(write.rest) :], ALWAYS):
                yield write, guard, value


def _may_share(reader: Receiver | None, writer: Receiver | None) -> bool:
    """Whether two methods can run on one object."""
    if not (reader and writer and reader.lineage and writer.lineage):
        return True
    if writer.lineage[0] in reader.lineage:
        return True
    return reader.lineage[0] in writer.lineage and reader.methods.isdisjoint(writer.methods)


def _leaves(value: Value, below: Place, guard: Guard) -> Iterator[tuple[Guard, Value]]:
    """What a stored value holds at a chain of members, in any of its elements."""
    for own, option in options(value):
        if isinstance(option, Items):
            for each in option.items:
                yield from _leaves(each, below, guard | own)
        elif isinstance(option, Record):
            inner = option.members.get(name_of(below[0])) if below else None
            rest = option.rest if below or option.members.keys() <= {"#"} else UNKNOWN
            yield from (
                _leaves(rest, below, guard | own)
                if inner is None
                else _leaves(inner, below[1:], guard | own)
            )
        elif isinstance(option, Stored):
            yield guard | own, option._replace(place=(*option.place, *below))
        elif option is not ABSENT:
            yield guard | own, UNKNOWN if below and is_set(option) else option


def is_set(value: Value) -> bool:
    """Null, and what was never initialised, is not what a use is meant to get."""
    return not (isinstance(value, Number) and not value.must and value.may in (0, -1))


def is_of_kind(value: Value, type_name: str) -> bool:
    """Whether it is a number that is meant as one of a type."""
    if not isinstance(value, Number):
        return False
    return not value.may or kind_of(value.type) in ("", kind_of(type_name))


def from_elsewhere(number: Number) -> Number:
    """The conditions of another function's run mean nothing here."""
    if not any(each.guard or each.path for each in number.origins):
        return number
    origins = (
        each._replace(
            guard=PICKED, path=_DISPATCHED if is_dispatched(each.path) else each.path and PICKED
        )
        for each in number.origins
    )
    return number._replace(origins=tuple(origins))
