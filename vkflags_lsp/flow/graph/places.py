"""What members and globals hold: everything that the program ever stores there.

A place is a chain of members, perhaps from a global: `Scene::corners`, then `Slab::handle`. Each
write is filed under every link of its chain that the writing function names. A read takes the
outermost link under which all writes are known, so the buffers of one wrapper class stay apart.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from registry_cache import Registry
from vkflags_lsp.flow.guards import ALWAYS, HOLDS, OPAQUE, TAKES, Guard, Test
from vkflags_lsp.flow.reading import choice, exact, options
from vkflags_lsp.flow.values import (
    ABSENT,
    UNKNOWN,
    Call,
    Choice,
    Handle,
    Items,
    Number,
    Record,
    Stored,
    Value,
)

ANY_MEMBER = "*"
MOST_CANDIDATES = 24
_MOST_COPIES = 4  # from one place to another
_MOST_CREATIONS = 4  # a framebuffer's view's image's swapchain
_PICKED: Guard = frozenset({(Test(-1, OPAQUE, device=True), True)})


class Write(NamedTuple):
    link: str
    rest: tuple[str, ...]  # the members below the link
    value: Value
    unconditional: bool = False  # only the device decides whether it happens
    initial: bool = False  # by the declaration
    by: str = ""  # the function under analysis
    nested: bool = False  # into one of several objects of its class, as far as that can be told


def name_of(link: str) -> str:
    return link.partition("@")[0]


def owner_of(link: str) -> str:
    """Its class or namespace, with the file."""
    return "@" + link.partition("@")[2]


def file_of(link: str) -> str:
    """Where it is declared. Empty for a global that any file may declare."""
    return link.split("@", 2)[2]


def is_link(key: str) -> bool:
    return "@" in key and "@?@" not in key


class _Candidate(NamedTuple):
    value: Value
    picked: bool
    initial: bool
    nested: bool = False


class Places:
    def __init__(self, registry: Registry, writes: Callable[[str], Iterable[Write]]) -> None:
        """`writes` gives those under a link."""
        self._registry = registry
        self._writes = writes
        self._found: dict[tuple[tuple[str, ...], str, int], tuple[list[_Candidate], set[str]]] = {}
        self.consulted: set[str] = set()  # the links whose writes the answers so far rest on

    def resolved(self, call: Call) -> Call:
        return self._call(call, 0, False)

    def _call(self, call: Call, depth: int, foreign: bool) -> Call:
        args = {name: self._value(value, depth, foreign) for name, value in call.args.items()}
        return replace(call, args=args)

    def _value(self, value: Value, depth: int, foreign: bool) -> Value:
        """`foreign` values are from another function's run, whose conditions mean nothing here."""
        if isinstance(value, Number):
            if foreign and any(each.guard for each in value.origins):
                return value._replace(
                    origins=tuple(o._replace(guard=_PICKED) for o in value.origins)
                )
            return value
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
                    (_PICKED if _is_picked(guard) else ALWAYS) if foreign else guard,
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
            return Choice(tuple((g | _holding(stored, each), each) for g, each in options(last)))
        key = (stored.place, stored.type, depth)
        if key not in self._found:
            before, self.consulted = self.consulted, set()
            found = [
                each._replace(value=self._value(each.value, depth, True))
                for each in self._candidates(stored.place, stored.type, 0) or ()
            ]
            self._found[key], self.consulted = (found, self.consulted), before
        found, links = self._found[key]
        self.consulted |= links
        if not found:
            return UNKNOWN
        about = frozenset((*filter(is_link, stored.place), ANY_MEMBER))
        if any(each.nested for each in found):  # Its other members may tell which it is.
            about |= {owner_of(stored.place[0])}
        listed = []
        for index, (value, picked, *_) in enumerate(found):
            number = value.value if isinstance(value, Number) else None
            op, operand = (TAKES, index) if number is None else (HOLDS, number)
            test = Test(stored.symbol, op, operand, about, picked)
            guard = (_PICKED if picked else ALWAYS) if foreign else frozenset({(test, True)})
            listed.append((guard, value))
        return choice(listed)

    def _is_left_alone(self, stored: Stored) -> bool:
        """Whether no function but its reader sets a place, or lets out a pointer to it."""
        link, *below = stored.place
        names = tuple(map(name_of, below))
        self.consulted.update(filter(is_link, [link]))
        is_handle = isinstance(options(stored.last)[0][1], Handle)
        return is_link(link) and all(
            value is not UNKNOWN
            and (write.by == stored.by or write.initial or (is_handle and not _is_set(value)))
            for write in self._writes(link)
            if write.rest == names[: len(write.rest)]
            for _, value in _leaves(write.value, tuple(below[len(write.rest) :]), ALWAYS)
        )

    def _candidates(
        self, place: tuple[str, ...], type_name: str, copies: int
    ) -> list[_Candidate] | None:
        for position, link in enumerate(place):
            if is_link(link) and (found := self._under(link, place, position, type_name, copies)):
                return found
        return None

    def _under(
        self, link: str, place: tuple[str, ...], position: int, type_name: str, copies: int
    ) -> list[_Candidate] | None:
        self.consulted.add(link)
        writes, below = self._writes(link), place[position + 1 :]
        names = tuple(map(name_of, below))
        found: list[_Candidate] = []
        setters: set[str] = set()
        for write in writes:
            if write.rest != names[: len(write.rest)]:
                continue
            before = len(found)
            for guard, value in _leaves(write.value, below[len(write.rest) :], ALWAYS):
                if isinstance(value, Stored):
                    if value.place[-len(place) + position :] == place[position:]:
                        continue
                    copied = (
                        self._candidates(value.place, type_name, copies + 1)
                        if copies < _MOST_COPIES
                        else None
                    )
                    if copied is None:
                        return None
                    found += (each._replace(picked=False) for each in copied)
                elif value is UNKNOWN:
                    return None
                else:
                    picked = write.unconditional and all(test.device for test, _ in guard)
                    found.append(_Candidate(value, picked, write.initial, write.nested))
            if any(not each.initial and _is_set(each.value) for each in found[before:]):
                setters.add(write.by)
        return self._of_type(found, type_name, is_global="@::" in link, single=len(setters) == 1)

    def _of_type(
        self, found: list[_Candidate], type_name: str, is_global: bool, single: bool
    ) -> list[_Candidate] | None:
        family = self._registry.family(type_name)
        if family is None and not self._registry.is_enum(type_name):
            found = [each for each in found if _is_set(each.value)]
            if not all(isinstance(each.value, Handle) for each in found):
                return None
        else:
            if type_name == "VkFormat":
                found = [each for each in found if _is_set(each.value)]
            if not all(isinstance(each.value, Number) and each.value.may >= 0 for each in found):
                return None
            # A member that only its declaration sets is there for callers out of sight to set.
            if not is_global and not any(
                not each.initial and _is_set(each.value) for each in found
            ):
                return None
            if type_name != "VkFormat" and not (is_global and any(each.initial for each in found)):
                found.append(_Candidate(Number(0, 0, type_name), False, True))
        distinct = {
            _identity(each.value): each._replace(picked=each.picked and single and not each.initial)
            for each in found
        }
        return list(distinct.values()) if len(distinct) <= MOST_CANDIDATES else None


def _holding(stored: Stored, value: Value) -> Guard:
    """Ties a number to the conditions that were put to the unknown in its stead."""
    number = exact(value)
    return ALWAYS if number is None else frozenset({(Test(stored.symbol, HOLDS, number), True)})


def _identity(value: Value) -> object:
    if isinstance(value, Number):
        return value.must, value.may, tuple(each.spot for each in value.origins)
    return id(value)


def _is_set(value: Value) -> bool:
    """Null, and what was never initialised, is not what a use is meant to get."""
    return not (isinstance(value, Number) and not value.must and value.may in (0, -1))


def _is_picked(guard: Guard) -> bool:
    return bool(guard) and all(test.device for test, _ in guard)


def _leaves(value: Value, below: tuple[str, ...], guard: Guard) -> Iterator[tuple[Guard, Value]]:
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
            yield guard | own, UNKNOWN if below and _is_set(option) else option
