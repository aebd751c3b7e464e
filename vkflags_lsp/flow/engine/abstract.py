"""The values that the engine computes with. None of them is ever changed in place."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, final

from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.guards import ALWAYS, Guard, consistent, plain
from vkflags_lsp.flow.values import ABSENT, Handle, Nothing, Number, Spot
from vkflags_lsp.types.model import Flags, Type

if TYPE_CHECKING:
    from vkflags_lsp.flow.lowering.code import Function

MOST_OPTIONS, _MOST_IDLE_OPTIONS = 16, 4
_MOST_ORIGINS = 24
PLAIN, DEVICE, BENIGN = range(3)  # BENIGN: a result code or a size, whose tests decide no usage
OTHERS, LENGTH = "*", "#"  # the elements that have no key of their own, and their number
SOME, ADDED = "?", "+"  # an index that is not known; an element appended at such an index
NONE: frozenset[str] = frozenset()

Key: TypeAlias = str | int | tuple[str, object]
Cell: TypeAlias = int | tuple[object, ...]  # a number, unless the object was made out of sight
serial = itertools.count(1).__next__


@final
@dataclass(slots=True, eq=False)
class Sym:
    """An unknown value. Two with the same key and epoch are the same value."""

    key: tuple[object, ...]
    type: Type | None = None
    place: tuple[str, ...] = ()  # the members and the global through which it was read
    epoch: int = 0
    kind: int = PLAIN
    about: frozenset[str] = NONE  # as in a `Test`
    mask: int = -1  # it is the value under this mask
    last: Thing | None = None  # what it still is, unless another function writes to its place

    def typed(self, of: Type | None) -> Sym:
        return Sym(
            self.key, of, self.place, self.epoch, self.kind, self.about, self.mask, self.last
        )


@final
@dataclass(slots=True, eq=False)
class Obj:
    """A struct, an array or a container. `rest` is what the parts that are not listed come from."""

    type: Type | None
    parts: dict[Key, Thing]
    rest: Thing


@final
class Ptr(NamedTuple):
    cell: Cell
    path: tuple[Key, ...] = ()
    type: Type | None = None  # of what it points to


@final
@dataclass(slots=True, eq=False)
class Either:
    options: tuple[tuple[Guard, Thing], ...]


@final
@dataclass(slots=True, eq=False)
class Closure:
    function: Function
    frame: Any  # that made it
    slots: list[Ref | None]
    shared: tuple[int, ...]


@final
@dataclass(slots=True, eq=False)
class Listed:
    """A braced list that has not met its type yet."""

    items: list[Operand]
    designators: list[tuple[Key, ...]]
    spots: Sequence[Spot]
    spot: Spot


@final
class Ref(NamedTuple):
    """What an expression names, as opposed to its value."""

    to: Ptr | Either
    type: Type | None


Thing: TypeAlias = Number | Handle | Sym | Obj | Ptr | Either | Closure | Listed | Nothing
Operand: TypeAlias = Thing | Ref


def unknown(of: Type | None = None, about: frozenset[str] = NONE, kind: int = PLAIN) -> Sym:
    return Sym((serial(),), of, (), 0, kind, about)


def is_index(key: Key) -> bool:
    return type(key) is not str or key == OTHERS


def is_unset(thing: Thing) -> bool:
    """Whether it was never initialised."""
    return type(thing) is Number and thing.may == -1 and thing.must == 0


def is_zero(thing: Operand) -> bool:
    return type(thing) is Number and thing.may == 0


def options(thing: Thing) -> tuple[tuple[Guard, Thing], ...]:
    return thing.options if type(thing) is Either else ((ALWAYS, thing),)


def each(thing: Thing, step: Callable[[Thing], Thing]) -> Thing:
    if type(thing) is Either:
        return merge([(guard, step(option)) for guard, option in thing.options])
    return step(thing)


def part(whole: Thing, key: Key) -> Thing:
    """A member or an element."""
    if type(whole) is Obj:
        found = whole.parts.get(key)
        if found is not None:
            return found
        return _element(whole, key) if is_index(key) else part(whole.rest, key)
    if type(whole) is Sym:
        if key == LENGTH:
            return Sym((*whole.key, key), None, (), whole.epoch, BENIGN)
        place = whole.place if is_index(key) else (*whole.place, str(key))
        return Sym((*whole.key, key), None, place, whole.epoch, whole.kind, whole.about)
    if type(whole) is Either:
        return merge([(guard, part(option, key)) for guard, option in whole.options])
    if whole is ABSENT or is_zero(whole) or is_unset(whole):
        return whole
    # A handle stands for a list of its like too, as vulkan.hpp returns them.
    return whole if type(whole) is Handle and is_index(key) else unknown()


def _element(whole: Obj, key: Key) -> Thing:
    others = whole.parts.get(OTHERS) or part(whole.rest, key)
    alike = [
        value
        for own, value in whole.parts.items()
        if type(own) is not str
        and (type(key) is not int or (type(own) is tuple and own[0] == ADDED))
    ]
    return any_of([*alike, others]) if alike and key != OTHERS else others


def any_of(things: Iterable[Thing]) -> Thing:
    """One of them, with nothing known about which."""
    listed = [o for thing in things for _, o in options(thing) if o is not ABSENT]
    return merge([(ALWAYS, thing) for thing in listed]) if listed else ABSENT


def updated(whole: Thing, path: tuple[Key, ...], value: Thing) -> Thing:
    """The whole with one of its parts replaced. An index that is not known may be any other."""
    if not path:
        return value
    if type(whole) is Either:
        return merge([(g, o if o is ABSENT else updated(o, path, value)) for g, o in whole.options])
    if type(whole) is not Obj:
        whole = Obj(whole.type if type(whole) is Sym else None, {}, whole)
    key, rest, parts = path[0], path[1:], whole.parts.copy()
    if is_index(key):
        alike = [k for k in parts if type(k) is not str and tuple in (type(k), type(key))]
        for other in (*alike, OTHERS) if type(key) is tuple else alike:
            old = part(whole, other)
            if other != key and (old is not ABSENT or not rest):
                parts[other] = merge([(ALWAYS, old), (ALWAYS, updated(old, rest, value))])
    old = part(whole, key) if rest else value
    parts[key] = updated(unknown() if old is ABSENT else old, rest, value)
    return Obj(whole.type, parts, whole.rest)


def same(a: Thing, b: Thing) -> bool:
    if a is b:
        return True
    if type(a) is Sym:
        return type(b) is Sym and (a.key, a.epoch, a.mask) == (b.key, b.epoch, b.mask)
    return type(a) is type(b) and type(a) in (Number, Ptr) and a == b


def merge(listed: list[tuple[Guard, Thing]]) -> Thing:
    """The value that is each of these under its guard. Structs merge member by member."""
    if not listed:
        return unknown()
    METER.spend(2 * len(listed))
    first = listed[0][1]
    for _, thing in listed:
        if thing is not first and not same(first, thing):
            break
    else:
        return first
    objects = [thing for _, thing in listed if type(thing) is Obj]
    if objects and all(_has_parts(thing) for _, thing in listed):
        types = {each.type for each in objects} - {None}
        if len(types) <= 1:
            return _merge_parts(listed, objects, next(iter(types), None))
    flat: list[tuple[Guard, Thing]] = []
    for guard, thing in listed:
        for inner, option in options(thing):
            both = guard | inner
            if not (guard and inner) or consistent(both):
                _add(flat, both, option)
    if len(flat) <= 1:
        return flat[0][1] if flat else unknown()
    symbols = [thing for _, thing in flat if type(thing) is Sym]
    if len(symbols) == len(flat) and len({(each.place, each.mask) for each in symbols}) == 1:
        one, about = symbols[0], NONE.union(*(each.about for each in symbols))
        key = one.key if all(each.key == one.key for each in symbols) else (serial(),)
        kind = min(each.kind for each in symbols)
        lasts = [(guard, each.last) for guard, each in flat if type(each) is Sym and each.last]
        last = merge(lasts) if len(lasts) == len(flat) else None
        return Sym(key, one.type, one.place, serial(), kind, about, one.mask, last)
    if len(flat) > _MOST_IDLE_OPTIONS and all(_is_idle(thing) for _, thing in flat):
        tested = (test.about for guard, _ in flat for test, _ in plain(guard))
        return unknown(None, NONE.union(*tested, *(each.about for each in symbols)))
    return Either(tuple(flat)) if len(flat) <= MOST_OPTIONS else _collapsed(flat)


def _is_idle(thing: Thing) -> bool:
    """A count or a size, most likely. To tell all its values apart is seldom worth the effort."""
    if type(thing) is Number:
        return not thing.type and not thing.may >> 30
    return type(thing) is Sym and not thing.place and not isinstance(thing.type, Flags)


def _has_parts(thing: Thing) -> bool:
    return type(thing) in (Obj, Sym) or is_zero(thing) or is_unset(thing)


def _add(flat: list[tuple[Guard, Thing]], guard: Guard, thing: Thing) -> None:
    METER.spend(1 + len(flat) // 2)
    for index, (other, known) in enumerate(flat):
        if known is thing or (type(known) is type(thing) and same(known, thing)):
            if other <= guard or guard <= other or _are_opposite(guard, other):
                del flat[index]
                _add(flat, guard & other, known)
                return
    flat.append((guard, thing))


def _are_opposite(one: Guard, other: Guard) -> bool:
    """Whether they differ only in the answer to one test."""
    if len(one) != len(other) or len(own := one - other) != 1:
        return False
    ((test, holds),) = own
    return (test, not holds) in other and (test, not holds) not in one


def _merge_parts(listed: list[tuple[Guard, Thing]], objects: list[Obj], of: Type | None) -> Obj:
    def side(whole: Thing, key: Key) -> Thing:
        if type(whole) is Obj and key not in whole.parts:
            if type(key) is tuple and key[0] == ADDED:
                return ABSENT
            if whole.rest is ABSENT and OTHERS not in whole.parts and type(key) is int:
                return ABSENT
        return part(whole, key)

    first, *others = objects
    parts = first.parts.copy() if len(objects) == len(listed) else {}
    changed = {key for each in others for key, v in parts.items() if each.parts.get(key) is not v}
    for key in dict.fromkeys(key for each in objects for key in each.parts):
        if key in changed or key not in parts:
            parts[key] = merge([(guard, side(thing, key)) for guard, thing in listed])
    if type(parts.get(LENGTH)) is Either:
        parts[LENGTH] = unknown(kind=BENIGN)
    rests = [(guard, thing.rest if type(thing) is Obj else thing) for guard, thing in listed]
    return Obj(of, parts, merge(rests))


def _collapsed(flat: list[tuple[Guard, Thing]]) -> Thing:
    numbers = [thing for _, thing in flat if type(thing) is Number]
    if len(numbers) == len(flat) and all(each.must >= 0 <= each.may for each in numbers):
        must, may = numbers[0].must, 0
        for each in numbers:
            must, may = must & each.must, may | each.may
        origins = tuple(dict.fromkeys(origin for each in numbers for origin in each.origins))
        widest = max(numbers, key=lambda each: (each.bits, bool(each.type)))
        return widest._replace(must=must, may=may, origins=origins[:_MOST_ORIGINS])
    distinct: list[tuple[Guard, Thing]] = []
    for _, thing in flat:
        _add(distinct, ALWAYS, thing)
    pointers = any(type(thing) is Ptr for _, thing in distinct)  # A write must reach them all.
    return Either(tuple(distinct)) if len(distinct) <= MOST_OPTIONS or pointers else unknown()
