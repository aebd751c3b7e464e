"""What members and globals hold: everything that the program ever stores there.

A place is a chain of members, perhaps from a global: `Scene::corners`, then `Slab::handle`. Each
write is filed under every link of its chain that the writing function names. A read takes the
outermost link under which all writes are known, so the buffers of one wrapper class stay apart.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

from registry_cache import Registry
from vkflags_lsp.flow.graph.creations import NOWHERE
from vkflags_lsp.flow.graph.links import ANY_MEMBER, Write, is_link, is_port, name_of, owner_of
from vkflags_lsp.flow.graph.writes import (
    PICKED,
    WritesUnder,
    from_elsewhere,
    is_of_kind,
    is_set,
    seen,
)
from vkflags_lsp.flow.guards import ALWAYS, HOLDS, TAKES, Guard, Literal, Test
from vkflags_lsp.flow.reading import choice, exact, options
from vkflags_lsp.flow.values import (
    UNKNOWN,
    Call,
    Choice,
    Handle,
    Items,
    Lost,
    Number,
    Place,
    Receiver,
    Record,
    Spot,
    Stored,
    Value,
)

_NOWHERE = Spot("", 0, 0)
MOST_CANDIDATES = 24
_MOST_COPIES = 4  # from one place to another
_MOST_CREATIONS = 4  # a framebuffer's view's image's swapchain


class _Candidate(NamedTuple):
    value: Value
    picked: bool
    initial: bool
    nested: bool = False


class Places:
    def __init__(self, registry: Registry, writes: WritesUnder) -> None:
        self._registry = registry
        self._writes = writes
        self._found: dict[object, tuple[list[_Candidate], set[str], Lost | None]] = {}
        self._lost: Lost | None = None  # why the last search has failed
        self._certain: set[Literal] = set()  # of the places that the call in hand reads
        self.explains = False  # whether it says why a value is unknown
        self.consulted: set[str] = set()  # the links whose writes the answers so far rest on

    def resolved(self, call: Call) -> Call:
        self._certain = set()
        found = self._call(call, 0, False)
        found.guard |= self._certain
        return found

    def _call(self, call: Call, depth: int, foreign: bool) -> Call:
        args = {name: self._value(value, depth, foreign) for name, value in call.args.items()}
        return replace(call, args=args)

    def _value(self, value: Value, depth: int, foreign: bool) -> Value:
        """`foreign` values are from another function's run, whose conditions mean nothing here."""
        if isinstance(value, Number):
            return from_elsewhere(value) if foreign else value
        if isinstance(value, Stored):
            return self._stored(value, depth, foreign)
        if isinstance(value, Record):
            members = {
                name: self._value(each, depth, foreign) for name, each in value.members.items()
            }
            return Record(value.struct, members, value.rest)
        if isinstance(value, Items):
            items = tuple(self._value(each, depth, foreign) for each in value.items)
            return Items(items, value.whole, value.placed, value.unread)
        if isinstance(value, Choice):
            return choice(
                (
                    (PICKED if _is_picked(guard) else ALWAYS) if foreign else guard,
                    self._value(each, depth, foreign),
                )
                for guard, each in value.options
            )
        if isinstance(value, Handle):
            return (
                Handle(value.type, self._call(value.call, depth + 1, foreign))
                if depth < _MOST_CREATIONS
                else UNKNOWN
            )
        return value

    def _stored(self, stored: Stored, depth: int, foreign: bool) -> Value:
        if stored.last is not UNKNOWN and self._is_left_alone(stored):
            last = self._value(stored.last, depth, foreign)
            if foreign:
                return last
            self._certain |= _holding(stored, last)
            return Choice(tuple((g | _holding(stored, each), each) for g, each in options(last)))
        key = (stored.place, stored.type, depth, stored.receiver)
        if key not in self._found:
            before, self.consulted, self._lost = self.consulted, set(), None
            raw = self._candidates(stored.place, stored.type, stored.receiver, 0)
            lost = self._lost
            found = [e._replace(value=self._value(e.value, depth, True)) for e in raw or ()]
            self._found[key], self.consulted = (found, self.consulted, lost), before
        found, links, lost = self._found[key]
        self.consulted |= links
        if not found:
            return (lost or _unwritten(stored.place)) if self.explains else UNKNOWN
        about = frozenset((*filter(is_link, stored.place), ANY_MEMBER))
        if any(each.nested for each in found):  # Its other members may tell which it is.
            about |= {owner_of(stored.place[0])}
        listed = []
        for index, (value, picked, *_) in enumerate(found):
            number = value.value if isinstance(value, Number) else None
            op, operand = (TAKES, index) if number is None else (HOLDS, number)
            test = Test(stored.symbol, op, operand, about, picked)
            guard = (PICKED if picked else ALWAYS) if foreign else frozenset({(test, True)})
            listed.append((guard, value))
        return choice(listed)

    def _is_left_alone(self, stored: Stored) -> bool:
        """Whether no function but its reader sets a place, or lets out a pointer to it."""
        link, below = stored.place[0], stored.place[1:]
        if not is_link(link) or any(map(is_port, below)):
            return False
        self.consulted.add(link)
        is_handle = isinstance(options(stored.last)[0][1], Handle)
        return all(
            value is not UNKNOWN
            and not (isinstance(value, Stored) and value.place[0] == NOWHERE)
            and (write.by == stored.by or write.initial or (is_handle and not is_set(value)))
            for write, _, value in seen(self._writes(link), below, stored.receiver)
        )

    def _candidates(
        self, place: Place, type_name: str, reader: Receiver | None, copies: int
    ) -> list[_Candidate] | None:
        """A function may have callers out of sight, so its ports prove nothing."""
        for position, link in enumerate(place):
            if is_link(link) and not any(map(is_port, place[position:])):
                own = None if position else reader
                if found := self._under(place[position:], type_name, own, copies):
                    return found
        return None

    def _under(
        self, place: Place, type_name: str, reader: Receiver | None, copies: int
    ) -> list[_Candidate] | None:
        self.consulted.add(link := place[0])
        found: list[_Candidate] = []
        setters: set[str] = set()
        for write, guard, value in seen(self._writes(link), place[1:], reader):
            before = len(found)
            if isinstance(value, Stored):
                if value.place[-len(place) :] == place:
                    continue
                may_copy = copies < _MOST_COPIES
                copied = may_copy and self._candidates(value.place, type_name, None, copies + 1)
                if not copied:
                    self._lost = self._lost or _unknown_write(write)
                    return None
                found += (each._replace(picked=False) for each in copied)
            elif value is UNKNOWN:
                self._lost = _unknown_write(write)
                return None
            else:
                picked = write.unconditional and all(test.device for test, _ in guard)
                found.append(_Candidate(value, picked, write.initial, write.nested))
            if any(not each.initial and is_set(each.value) for each in found[before:]):
                setters.add(write.by)
        return self._of_type(found, type_name, is_global="@::" in link, single=len(setters) == 1)

    def _of_type(
        self, found: list[_Candidate], type_name: str, is_global: bool, single: bool
    ) -> list[_Candidate] | None:
        family = self._registry.family(type_name)
        if family is None and not self._registry.is_enum(type_name):
            found = [each for each in found if is_set(each.value)]
            if not all(isinstance(each.value, Handle) for each in found):
                return None
        else:
            if type_name == "VkFormat":
                found = [each for each in found if is_set(each.value)]
            if not all(
                isinstance(value, Number) and value.may >= 0 and is_of_kind(value, type_name)
                for value, *_ in found
            ):
                return None
            # A member that only its declaration sets is there for callers out of sight to set.
            if not is_global and not any(not each.initial and is_set(each.value) for each in found):
                return None
            if type_name != "VkFormat" and not (is_global and any(each.initial for each in found)):
                found.append(_Candidate(Number(0, 0, type_name), False, True))
        distinct = {
            _identity(each.value): each._replace(picked=each.picked and single and not each.initial)
            for each in found
        }
        return list(distinct.values()) if len(distinct) <= MOST_CANDIDATES else None


def _unknown_write(write: Write) -> Lost:
    said = f"`{name_of(write.link)}` gets a value that is not known"
    return (
        Lost(write.lost.spot, f"{said}: {write.lost.reason}")
        if write.lost
        else Lost(_NOWHERE, f"{said}{_writer(write)}")
    )


def _writer(write: Write) -> str:
    named = re.search(r"(\w+)\s*\(", write.by)
    return f" in {named[1]}()" if named else ""


def _unwritten(place: Place) -> Lost:
    link = next(filter(is_link, reversed(place)), place[0])
    if any(map(is_port, place)):
        return Lost(_NOWHERE, f"it passes into or out of {name_of(link)}(), which is not followed")
    return Lost(_NOWHERE, f"`{name_of(link)}` gets no value in sight, or too many")


def _holding(stored: Stored, value: Value) -> Guard:
    """Ties a number to the conditions that were put to the unknown in its stead."""
    number = exact(value)
    return ALWAYS if number is None else frozenset({(Test(stored.symbol, HOLDS, number), True)})


def _identity(value: Value) -> object:
    if isinstance(value, Number):
        return value.must, value.may, tuple(each.spot for each in value.origins)
    return id(value)


def _is_picked(guard: Guard) -> bool:
    return bool(guard) and all(test.device for test, _ in guard)
