"""The abstract values that the engine computes with. None of them is ever changed in place."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, final

from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.graph.links import Port, is_link
from vkflags_lsp.flow.guards import ALWAYS, Guard, consistent, plain
from vkflags_lsp.flow.reading import MOST_ORIGINS
from vkflags_lsp.flow.values import ABSENT, Handle, Lost, Nothing, Number, Place, Spot
from vkflags_lsp.types.model import Flags, Type

if TYPE_CHECKING:
    from vkflags_lsp.flow.lowering.code import Function

MOST_OPTIONS, _MOST_IDLE_OPTIONS = 16, 4
_MOST_ELEMENTS = 96  # of one array that are told apart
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

    key: tuple[object, ...]  # where it came from, and the way into that
    type: Type | None = None
    place: Place = ()  # the members and the global through which it was read
    epoch: int = 0
    kind: int = PLAIN
    about: frozenset[str] = NONE  # as in a `Test`
    mask: int = -1  # it is the value under this mask
    last: Abstract | None = None  # what it still is, unless another function writes to its place
    lost: Lost | None = None

    def typed(self, of: Type | None) -> Sym:
        return Sym(
            self.key,
            of,
            self.place,
            self.epoch,
            self.kind,
            self.about,
            self.mask,
            self.last,
            self.lost,
        )

    @property
    def requested(self) -> Handle | None:
        return self.lost.requested if self.lost else None

    @property
    def source(self) -> Place:
        """Its place in the value-flow graph, if it has one."""
        place, root = self.place, self.key[0]
        if any(map(is_link, place)):
            return place
        return (*filter(None, root), *place) if type(root) is Port else ()


@final
@dataclass(slots=True, eq=False)
class Obj:
    """A struct, an array or a container. `rest` is what the parts that are not listed come from."""

    type: Type | None
    parts: dict[Key, Abstract]
    rest: Abstract


@final
class Ptr(NamedTuple):
    cell: Cell
    path: tuple[Key, ...] = ()
    type: Type | None = None  # of what it points to


@final
@dataclass(slots=True, eq=False)
class Either:
    options: tuple[tuple[Guard, Abstract], ...]


@final
@dataclass(slots=True, eq=False)
class Closure:
    function: Function
    frame: Any  # that made it
    slots: list[Ref | None]
    shared: tuple[int, ...]
    changing: tuple[int, ...]


@final
@dataclass(slots=True, eq=False)
class InitList:
    """A braced list that has not met its type yet, or the arguments of a call."""

    items: list[Operand]
    designators: list[tuple[Key, ...]]
    spots: Sequence[Spot]
    spot: Spot


@final
class Ref(NamedTuple):
    """What an expression names, as opposed to its value."""

    to: Ptr | Either
    type: Type | None


Abstract: TypeAlias = Number | Handle | Sym | Obj | Ptr | Either | Closure | InitList | Nothing
Operand: TypeAlias = Abstract | Ref


def unknown(of: Type | None = None, about: frozenset[str] = NONE, kind: int = PLAIN) -> Sym:
    return Sym((serial(),), of, (), 0, kind, about)


def arguments(items: Sequence[Operand], spots: Sequence[Spot], spot: Spot) -> InitList:
    return InitList(list(items), [()] * len(items), spots, spot)


def no_arguments(spot: Spot) -> InitList:
    return InitList([], [], (), spot)


def is_index(key: Key) -> bool:
    return type(key) is not str or key == OTHERS


def is_unset(value: Abstract) -> bool:
    """Whether it was never initialised."""
    return type(value) is Number and value.may == -1 and value.must == 0


def is_zero(value: Operand) -> bool:
    return type(value) is Number and value.may == 0


def options(value: Abstract) -> tuple[tuple[Guard, Abstract], ...]:
    return value.options if type(value) is Either else ((ALWAYS, value),)


def each(value: Abstract, step: Callable[[Abstract], Abstract]) -> Abstract:
    if type(value) is Either:
        return merge([(guard, step(option)) for guard, option in value.options])
    return step(value)


def part(whole: Abstract, key: Key) -> Abstract:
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
        return Sym(
            (*whole.key, key),
            None,
            place,
            whole.epoch,
            whole.kind,
            whole.about,
            -1,
            None,
            whole.lost,
        )
    if type(whole) is Either:
        return merge([(guard, part(option, key)) for guard, option in whole.options])
    if whole is ABSENT or is_zero(whole) or is_unset(whole):
        return whole
    # A handle stands for a list of its like too, as vulkan.hpp returns them.
    return whole if type(whole) is Handle and is_index(key) else unknown()


def _element(whole: Obj, key: Key) -> Abstract:
    others = whole.parts.get(OTHERS) or part(whole.rest, key)
    alike = [
        value
        for own, value in whole.parts.items()
        if type(own) is not str
        and (type(key) is not int or (type(own) is tuple and own[0] == ADDED))
    ]
    return any_of([*alike, others]) if alike and key != OTHERS else others


def any_of(values: Iterable[Abstract]) -> Abstract:
    """One of them, with nothing known about which."""
    listed = [o for value in values for _, o in options(value) if o is not ABSENT]
    if len(listed) > 2 * MOST_OPTIONS and all(type(each) is Number for each in listed):
        METER.spend(len(listed))
        return collapsed([(ALWAYS, each) for each in listed])
    return merge([(ALWAYS, value) for value in listed]) if listed else ABSENT


def updated(whole: Abstract, path: tuple[Key, ...], value: Abstract) -> Abstract:
    """The whole with one of its parts replaced. An index that is not known may be any other."""
    if not path:
        return value
    if type(whole) is Either:
        return merge([(g, o if o is ABSENT else updated(o, path, value)) for g, o in whole.options])
    if type(whole) is not Obj:
        whole = Obj(whole.type if type(whole) is Sym else None, {}, whole)
    key, rest, parts = path[0], path[1:], whole.parts.copy()
    if type(key) is not str or key == OTHERS:
        if len(parts) > _MOST_ELEMENTS and key not in parts:
            whole = _summarised(whole)
            key, parts = (SOME, serial()), whole.parts.copy()
        METER.spend(len(parts) // 8)
        alike = [k for k in parts if type(k) is not str and tuple in (type(k), type(key))]
        for other in (*alike, OTHERS) if type(key) is tuple else alike:
            old = part(whole, other)
            if other != key and (old is not ABSENT or not rest):
                parts[other] = merge([(ALWAYS, old), (ALWAYS, updated(old, rest, value))])
    if rest:
        old = part(whole, key)
        value = updated(unknown() if old is ABSENT else old, rest, value)
    parts[key] = value
    return Obj(whole.type, parts, whole.rest)


def _summarised(whole: Obj) -> Obj:
    """A large array, with one value for all its elements."""
    own: dict[Key, Abstract] = {k: v for k, v in whole.parts.items() if not is_index(k)}
    return Obj(whole.type, own | {OTHERS: part(whole, (SOME, serial()))}, whole.rest)


def same(a: Abstract, b: Abstract) -> bool:
    if a is b:
        return True
    if type(a) is Sym:
        return type(b) is Sym and (a.key, a.epoch, a.mask) == (b.key, b.epoch, b.mask)
    return type(a) is type(b) and type(a) in (Number, Ptr) and a == b


def merge(listed: list[tuple[Guard, Abstract]]) -> Abstract:
    """The value that is each of these under its guard. Structs merge member by member."""
    if not listed:
        return unknown()
    METER.spend(2 * len(listed))
    first = listed[0][1]
    for _, value in listed:
        if value is not first and not same(first, value):
            break
    else:
        return first
    objects = [value for _, value in listed if type(value) is Obj]
    if objects and all(_has_parts(value) for _, value in listed):
        types = [each.type for each in objects if each.type is not None]
        if all(each == types[0] for each in types):
            return _merge_parts(listed, objects, types[0] if types else None)
    flat: list[tuple[Guard, Abstract]] = []
    for guard, value in listed:
        for inner, option in options(value):
            both = guard | inner
            if not (guard and inner) or consistent(both):
                _add(flat, both, option)
    if len(flat) <= 1:
        return flat[0][1] if flat else unknown()
    symbols = [value for _, value in flat if type(value) is Sym]
    if len(symbols) == len(flat) and len({(e.place, e.mask, e.requested) for e in symbols}) == 1:
        one, about = symbols[0], NONE.union(*(each.about for each in symbols))
        key = one.key if all(each.key == one.key for each in symbols) else (serial(),)
        kind = min(each.kind for each in symbols)
        lasts = [(guard, each.last) for guard, each in flat if type(each) is Sym and each.last]
        last = merge(lasts) if len(lasts) == len(flat) else None
        return Sym(key, one.type, one.place, serial(), kind, about, one.mask, last, one.lost)
    if len(flat) > _MOST_IDLE_OPTIONS and all(_is_idle(value) for _, value in flat):
        tested = (test.about for guard, _ in flat for test, _ in plain(guard))
        return unknown(None, NONE.union(*tested, *(each.about for each in symbols)))
    # A mask that is built up bit by bit, and has once had too many values, soon would again.
    is_inexact = len(flat) > _MOST_IDLE_OPTIONS and all(map(_is_inexact, flat))
    return collapsed(flat) if is_inexact or len(flat) > MOST_OPTIONS else Either(tuple(flat))


def _is_inexact(option: tuple[Guard, Abstract]) -> bool:
    return type(value := option[1]) is Number and value.must != value.may >= 0


def _is_idle(value: Abstract) -> bool:
    """A count or a size, most likely. To tell all its values apart is seldom worth the effort."""
    if type(value) is Number:
        return not (value.type or value.may >> 30 or any(each.enum for each in value.origins))
    return type(value) is Sym and not value.place and not isinstance(value.type, Flags)


def _has_parts(value: Abstract) -> bool:
    return type(value) in (Obj, Sym) or is_zero(value) or is_unset(value)


def _add(flat: list[tuple[Guard, Abstract]], guard: Guard, value: Abstract) -> None:
    METER.spend(1 + len(flat) // 2)
    for index, (other, known) in enumerate(flat):
        if known is value or (type(known) is type(value) and same(known, value)):
            if other <= guard or guard <= other or are_opposite(guard, other):
                del flat[index]
                _add(flat, guard & other, known)
                return
    flat.append((guard, value))


def are_opposite(one: Guard, other: Guard) -> bool:
    """Whether they differ only in the answer to one test."""
    if len(one) != len(other) or len(own := one - other) != 1:
        return False
    ((test, holds),) = own
    return (test, not holds) in other and (test, not holds) not in one


def _merge_parts(listed: list[tuple[Guard, Abstract]], objects: list[Obj], of: Type | None) -> Obj:
    def side(whole: Abstract, key: Key) -> Abstract:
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
            parts[key] = merge([(guard, side(value, key)) for guard, value in listed])
    if type(parts.get(LENGTH)) is Either:
        parts[LENGTH] = unknown(kind=BENIGN)
    rests = [(guard, value.rest if type(value) is Obj else value) for guard, value in listed]
    return Obj(of, parts, merge(rests))


def sources_of(numbers: Sequence[Number], origins: int) -> tuple[Place, ...]:
    """Those of a mask that is made of some others, which have so many origins."""
    found = [place for each in numbers for place in each.sources]
    if found and (origins > MOST_ORIGINS or not all(each.is_explained for each in numbers)):
        found.append(())
    return tuple(dict.fromkeys(found))


def collapsed(flat: list[tuple[Guard, Abstract]]) -> Abstract:
    numbers = [value for _, value in flat if type(value) is Number]
    if len(numbers) == len(flat) and all(each.must >= 0 <= each.may for each in numbers):
        must, may = numbers[0].must, 0
        for each in numbers:
            must, may = must & each.must, may | each.may
        origins = tuple({id(o): o for each in numbers for o in each.origins}.values())
        widest = max(numbers, key=lambda each: (each.bits, bool(each.type)))
        sources = sources_of(numbers, len(origins))
        return widest._replace(must=must, may=may, origins=origins[:MOST_ORIGINS], sources=sources)
    distinct: list[tuple[Guard, Abstract]] = []
    for _, value in flat:
        _add(distinct, ALWAYS, value)
    pointers = any(type(value) is Ptr for _, value in distinct)  # A write must reach them all.
    return Either(tuple(distinct)) if len(distinct) <= MOST_OPTIONS or pointers else unknown()
