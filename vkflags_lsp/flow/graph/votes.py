"""What members, globals and parameters probably hold: evidence, where `places` finds no proof.

A handle is any of the objects that the program creates and that can reach its place. One that comes
from out of sight casts no vote. A mask has the bits that any write gives it, and is unknown if one
write is. So a use that all of this contradicts is a use that the program cannot mean.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from registry_cache import Registry
from vkflags_lsp.flow.graph import creations
from vkflags_lsp.flow.graph.joining import ADOPTED, joined
from vkflags_lsp.flow.graph.links import is_link, is_parameter
from vkflags_lsp.flow.graph.writes import WritesUnder, from_elsewhere, is_of_kind, is_set, seen
from vkflags_lsp.flow.guards import ALWAYS, LESS, OPAQUE, TAKES, Literal, Test, members_asked, plain
from vkflags_lsp.flow.reading import (
    MOST_OPTIONS,
    choice,
    element,
    member,
    options,
    parts,
)
from vkflags_lsp.flow.values import (
    ABSENT,
    UNKNOWN,
    Call,
    Choice,
    Handle,
    Items,
    Number,
    Place,
    Receiver,
    Record,
    Spot,
    Stored,
    Value,
)

_MOST_COPIES = 8  # from one place to another
_MOST_PLACES = 200  # that are searched for one value
_MOST_CREATIONS = 5  # an argument's framebuffer's view's image's swapchain
_MOST_CALLERS = 24
# A class that is told its usage offers uses for more kinds of object than a program needs to make.
_BY_CALLERS = "(by callers)"
_HAS_OTHERS = "(others)"  # Some source has cast no vote.
_BARRIERS = ("", "vkCmdPipelineBarrier", "vkCmdPipelineBarrier2")
_LEAST_LAYOUTS = 3  # that a helper chooses from
_BASIC_LAYOUTS = (2, 3, 5, 6, 7)  # both attachments, shader read and both transfers
_NULL = Number(0, 0)
# In the chain of these, only a struct with a usage of its own has a say.
_WITH_A_USAGE = frozenset(
    f"Vk{name}"
    for name in """BufferCreateInfo ImageCreateInfo SwapchainCreateInfoKHR ImageViewCreateInfo
    BufferViewCreateInfo""".split()
)


class _Ballot(NamedTuple):
    values: list[Value]
    beside_votes: set[tuple[str, str]]  # what the functions set that store one of the values
    beside_others: set[tuple[str, str]]  # and those that store a handle from out of sight
    asked: set[str]  # what is tested on the way from there

    def add(self, other: _Ballot) -> None:
        self.values.extend(other.values)
        self.beside_votes.update(other.beside_votes)
        self.beside_others.update(other.beside_others)
        self.asked.update(other.asked)


class _Tally(NamedTuple):
    value: Value
    # The members that only the sources without a vote set so and, after a `!`, that the others set
    telling: frozenset[str]
    links: set[str]


class Votes:
    def __init__(self, registry: Registry, writes: WritesUnder) -> None:
        self._registry = registry
        self._writes = writes
        self._tallies: dict[tuple[Place, str, int, Receiver | None], _Tally] = {}
        self._handles: dict[tuple[Handle, int], _Tally] = {}
        self._given: dict[tuple[str, str], _Tally] = {}
        self._use: Call | None = None
        self._telling: set[str] = set()
        self._is_guarded = False  # the call in hand, by its own function
        self._means_each_layout = False
        self._open: set[Place] = set()  # the masks that are being worked out
        self.consulted: set[str] = set()  # the links whose writes the answers so far rest on

    def resolved(self, call: Call) -> Call:
        self._telling, self._is_guarded = set(), any(map(_may_choose, plain(call.own)))
        self._means_each_layout = False
        self._use = call if call.spot.path else None
        args = {name: _known(self._value(value, 0)) for name, value in call.args.items()}
        if call.command in _BARRIERS and creations.offers_all_kinds(Record("", args)):
            self._means_each_layout = self._is_guarded = True
            args = {name: _known(self._value(value, 0)) for name, value in call.args.items()}
        asked = members_asked(call.guard) | ({_BY_CALLERS} if call.uncalled else set())
        if not self._telling.isdisjoint(asked):
            args = {}  # The use may be meant for other objects than those that vote.
        return replace(call, args=args, sure=call.sure or call.deferred, likely=True)

    def _value(self, value: Value, depth: int) -> Value:
        """`depth` counts the creations on the way. Within one, all options are joined."""
        if self._means_each_layout and not depth and (layouts := _each_layout(value)):
            return layouts
        if isinstance(value, Number):
            return self._completed(from_elsewhere(value) if depth else value, depth)
        if isinstance(value, Stored):
            if requested := creations.seen_as(value.requested, value.type):
                return self._value(requested, depth)
            if all(isinstance(each, Handle) for _, each in options(value.last)):
                return self._value(value.last, depth)  # What the function has just put there
            if depth:
                return self._tallied(value, depth)
            passed = None if self._is_guarded else self._by_caller(value)
            return passed or self._widened(value, 0)
        if isinstance(value, Handle):
            if (value, depth) not in self._handles:
                self._handles[value, depth] = self._apart(value, depth)
            return self._taken(self._handles[value, depth])
        if isinstance(value, Record):
            members = {n: _known(self._value(each, depth)) for n, each in value.members.items()}
            if depth and value.struct in _WITH_A_USAGE and not _has_a_usage(members.get("pNext")):
                members["pNext"] = _NULL
            return Record(value.struct, members, value.rest)
        if isinstance(value, Items):
            items = tuple(_known(self._value(each, depth)) for each in value.items)
            return Items(items, value.whole, value.placed, value.unread)
        if not isinstance(value, Choice):
            return value
        listed = [(guard, self._value(each, depth)) for guard, each in value.options]
        if depth:
            return joined([each for _, each in listed])
        if not self._is_guarded and any(isinstance(each, Handle) for _, each in listed):
            listed = [(g, each) for g, each in listed if _known(each) is not UNKNOWN]
        # Only the choice of an object says that the program means each option for this use.
        is_meant = not self._is_guarded and any(isinstance(each, Handle) for _, each in listed)
        return choice((guard if is_meant else ALWAYS, _known(each)) for guard, each in listed)

    def _widened(self, stored: Stored, depth: int) -> Value:
        """What seems to come from out of sight may be any object that an engine can create."""
        self._telling.discard(_HAS_OTHERS)
        found = self._tallied(stored, depth)
        is_known = creations.has_a_usage(found)
        if self._use is None or (is_known and _HAS_OTHERS not in self._telling):
            return found
        anything = creations.any_object(stored.type, self._use, self._usages)
        if anything is UNKNOWN or not _spots([anything]).isdisjoint(_spots([found])):
            return found
        return choice((ALWAYS, each) for each in (found, anything)) if is_known else anything

    def _tallied(self, value: Stored, depth: int) -> Value:
        key = (value.place, value.type, depth, value.receiver)
        if key not in self._tallies:
            tally = self._apart(value, depth)
            if self._open:  # It may lack what is still being worked out.
                return self._taken(tally)
            self._tallies[key] = tally
        return self._taken(self._tallies[key])

    def _usages(self, folder: str, link: str) -> list[Value]:
        self.consulted.add(link)
        if (folder, link) not in self._given:
            outer, self.consulted = (self._telling, self.consulted), set()
            self._telling = set()
            near = (each for each in self._writes(link) if each.by.startswith(folder + os.sep))
            found = tuple(_known(self._value(each.value, 1)) for each in near)
            self._given[folder, link] = _Tally(Items(found), frozenset(), self.consulted)
            self._telling, self.consulted = outer
        given = self._taken(self._given[folder, link])
        return list(given.items) if isinstance(given, Items) else []

    def _by_caller(self, stored: Stored) -> Value | None:
        """What each call passes to a function that surely uses it is meant for that use."""
        place = stored.place
        if not self._is_handle(stored.type) or not (place[1:] and is_parameter(place[1])):
            return None
        self.consulted.add(place[0])
        passed: dict[object, Value] = {}
        for write, _, value in seen(self._writes(place[0]), place[1:], None):
            if isinstance(value, Stored):
                value = value._replace(type=stored.type)
            key = value.place if isinstance(value, Stored) else (write.by, write.asked)
            if isinstance(value, Stored | Handle) and len(passed) < _MOST_CALLERS:
                found = (
                    self._widened(value, 1) if isinstance(value, Stored) else self._value(value, 1)
                )
                if self._telling.isdisjoint(write.asked):
                    passed[key] = joined([passed.get(key, ABSENT), found])
        known = list(filter(creations.has_a_usage, passed.values()))
        if not known or sum(len(options(each)) for each in known) > MOST_OPTIONS:
            return None
        return _one_of(stored.symbol, known)

    def _is_handle(self, name: str) -> bool:
        return self._registry.family(name) is None and not self._registry.is_enum(name)

    def _apart(self, value: Stored | Handle, depth: int) -> _Tally:
        outer = self._telling, self.consulted
        self._telling, self.consulted = set(), set()
        found = (
            self._stored(value, depth) if isinstance(value, Stored) else self._made(value, depth)
        )
        tally = _Tally(found, frozenset(self._telling), self.consulted)
        self._telling, self.consulted = outer
        return tally

    def _taken(self, tally: _Tally) -> Value:
        self._telling |= tally.telling
        self.consulted |= tally.links
        return tally.value

    def _made(self, handle: Handle, depth: int) -> Value:
        if depth >= _MOST_CREATIONS:
            return UNKNOWN
        call = handle.call
        info = element(call.args.get("pCreateInfo") or call.arg("pInfo"), 0)
        for source in (call.arg("swapchain"), member(info, "image"), member(info, "buffer")):
            if isinstance(source, Stored) and self._value(source, depth + 1) is ADOPTED:
                return ADOPTED
        args = {name: _known(self._value(each, depth + 1)) for name, each in call.args.items()}
        if _files(args.values()) - _files(call.args.values()) - {call.spot.path}:
            self._telling.add(_BY_CALLERS)
        return Handle(handle.type, replace(call, args=args))

    def _completed(self, number: Number, depth: int) -> Value:
        """With the bits of the unknown masks that were joined to it."""
        if not number.sources or not all(number.sources):
            return number
        others = [self._value(Stored(0, each, number.type), depth) for each in number.sources]
        masks = [each for each in others if isinstance(each, Number)]
        if len(masks) < len(others):
            return number
        must, may, origins = number.must, number.must, number.origins
        for origin in origins:
            may |= origin.bits
        for each in masks:
            may, origins = may | each.may, origins + each.origins
        return number._replace(must=must, may=may & number.may, origins=origins, sources=())

    def _stored(self, stored: Stored, depth: int) -> Value:
        registry, name = self._registry, stored.type
        is_handle = self._is_handle(name)
        if registry.is_enum(name) and depth:  # What differs between objects decides nothing.
            return UNKNOWN
        if stored.place == (creations.NOWHERE,):
            return UNKNOWN
        if stored.place in self._open:
            return UNKNOWN if is_handle else Number(0, 0, name)
        ballot = _Ballot([], set(), set(), set())
        if not self._collect(stored.place, stored.receiver, name * is_handle, ballot, set(), 0):
            return UNKNOWN
        if is_handle and (_HAS_OTHERS in ballot.asked or not ballot.values):
            self._telling.add(_HAS_OTHERS)
        if not ballot.values:
            return ADOPTED if is_handle else UNKNOWN
        telling = {each for each, _ in ballot.beside_others - ballot.beside_votes}
        if is_handle:
            telling.update(f"!{each}" for each, _ in ballot.beside_votes)
            # What decides the usage of the objects that vote is not the other sources' alone.
            masks = (each for each in parts(ballot.values) if isinstance(each, Number))
            paths = {
                origin.path for each in masks if "Usage" in each.type for origin in each.origins
            }
            telling.difference_update(*(members_asked(each) for each in paths))
            self._telling |= telling
            if not telling.isdisjoint(ballot.asked):
                return UNKNOWN
            fitting = {id(v): v for v in ballot.values if isinstance(v, Handle) and v.type == name}
            made = [self._value(each, depth) for each in fitting.values()]
            return joined(made) if made else UNKNOWN
        self._open.add(stored.place)
        try:
            numbers = [self._value(each, depth or 1) for each in ballot.values]
        finally:
            self._open.remove(stored.place)
        found = joined(numbers) if all(is_of_kind(each, name) for each in numbers) else UNKNOWN
        return found._replace(type=name) if isinstance(found, Number) else UNKNOWN

    def _collect(
        self,
        place: Place,
        reader: Receiver | None,
        handle: str,
        ballot: _Ballot,
        visited: set[Place],
        copies: int,
    ) -> bool:
        """Adds what reaches a place. False if something may that cannot be left out."""
        is_handle = bool(handle)
        if place in visited:
            return True
        positions = [at for at, key in enumerate(place) if is_link(key)]
        if copies > _MOST_COPIES or len(visited) > _MOST_PLACES:
            return False
        visited.add(place)
        for position in positions:
            is_last = position == positions[-1]
            own, known = _Ballot([], set(), set(), set()), set(visited)
            writes = self._writes(place[position])
            self.consulted.add(place[position])
            is_written = is_adopted = False
            for write, _, value in seen(
                writes, place[position + 1 :], None if position else reader
            ):
                before = len(own.values)
                is_written |= not write.initial and is_set(value)
                if isinstance(value, Stored):
                    value = creations.seen_as(value.requested, handle) or value
                if isinstance(value, Stored):
                    if not self._collect(value.place, None, handle, own, known, copies + 1):
                        break
                elif value is UNKNOWN:
                    if write.creates or not is_handle:
                        break
                    is_adopted = True
                elif is_set(value) or not is_handle:
                    own.values.append(value)
                if len(own.values) > before:
                    own.beside_votes.update(write.beside)
                    own.asked.update(write.asked)
                elif is_set(value) and is_link(write.link):
                    own.beside_others.update(write.beside)
                    if not (isinstance(value, Stored) and value.place in visited):
                        own.asked.add(_HAS_OTHERS)
            else:
                if is_adopted and not (own.values or is_last):
                    continue  # It is still one of the objects of its class.
                if (
                    is_written
                    or (own.values and "@::" in place[position])
                    or (is_last and is_handle)
                ):
                    visited |= known
                    ballot.add(own)
                    return True
        return is_handle and not positions


def _each_layout(value: Value) -> Value | None:
    """Of the layouts that an engine's states stand for, each basic one is meant for some image."""
    numbers = [each for _, each in options(value) if isinstance(each, Number)]
    origins = [o for each in numbers if each.type == "VkImageLayout" for o in each.origins]
    if len({each.bits for each in origins if each.depth}) < _LEAST_LAYOUTS:
        return None
    basic = {each.bits: each for each in origins if each.bits in _BASIC_LAYOUTS}
    listed = [Number(bits, bits, "VkImageLayout", (each,)) for bits, each in sorted(basic.items())]
    return _one_of(-3 - origins[0].spot.start, [*listed, UNKNOWN])


def _one_of(symbol: int, values: Sequence[Value]) -> Value:
    """Each with a guard of its own, which is a witness for it."""
    guards = (frozenset({(Test(symbol, TAKES, at), True)}) for at in range(len(values)))
    return choice(zip(guards, values, strict=True))


def _may_choose(literal: Literal) -> bool:
    """Whether a condition may tell one object from another, as the outcome of a call does not."""
    test = literal[0]
    return test.op == OPAQUE or (test.op != LESS and bool(test.member or test.type))


def _spots(values: Iterable[Value]) -> set[Spot]:
    """Where usage bits were written."""
    masks = (each for each in parts(values) if isinstance(each, Number) and "Usage" in each.type)
    return {origin.spot for each in masks for origin in each.origins if origin.bits}


def _files(values: Iterable[Value]) -> set[str]:
    return {each.path for each in _spots(values)}


def _known(value: Value) -> Value:
    return UNKNOWN if value is ADOPTED else value


def _has_a_usage(chain: Value | None) -> bool:
    links = parts([chain]) if chain is not None else ()
    return any(isinstance(each, Record) and "Usage" in each.struct for each in links)
