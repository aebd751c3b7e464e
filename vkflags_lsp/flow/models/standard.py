"""The standard libraries of C and C++, as far as flags and handles pass through them."""

import re
from collections.abc import Sequence
from dataclasses import replace

from vkflags_lsp.flow.engine import arithmetic, snapshots
from vkflags_lsp.flow.engine.abstract import (
    ADDED,
    BENIGN,
    LENGTH,
    OTHERS,
    SOME,
    Key,
    Listed,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    Thing,
    any_of,
    each,
    is_index,
    is_zero,
    part,
    serial,
    unknown,
)
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.constants import integer
from vkflags_lsp.flow.lowering.expressions import DEDUCED_ARRAY, DEDUCED_VECTOR, tuple_key
from vkflags_lsp.flow.values import ABSENT, Number, Spot
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import Array, Container, Integer, Pointer, Type

HELD = "value"  # what an `optional` holds
SIZE = Integer(64, False)
_MOST_ELEMENTS = 64
_PASSES_ON = frozenset(
    ("move", "forward", "as_const", "ref", "cref", "to_underlying", "make_optional", "launder")
)
_ONLY_LOOK = re.compile(
    r"\w*printf|f?puts|str\w+|memcmp|free|(?:find|count)(?:_if\w*)?|\w+_of|m(?:in|ax)(?:_element)?"
    r"|clamp|distance|accumulate|equal|format|print(?:ln)?|to_string|floor|ceil|log2?|pow|sqrt|abs"
    r"|binary_search|\w+_bound|hash|popcount|count[lr]_\w+|__builtin_\w+|ffs\w*"
)
_LOOKS = frozenset(
    ("capacity", "max_size", "reserve", "shrink_to_fit", "count", "contains", "size_bytes")
)
_ITERATORS = frozenset(
    (
        "begin",
        "cbegin",
        "end",
        "cend",
        "rbegin",
        "rend",
        "crbegin",
        "crend",
        "find",
        "lower_bound",
        "upper_bound",
    )
)
_LISTS = ("to_array", DEDUCED_ARRAY, DEDUCED_VECTOR)
_APPENDS = frozenset(("push_back", "emplace_back", "push", "emplace"))


def length(m: Machine, whole: Operand) -> Thing:
    of = type_of(m, whole)
    if isinstance(of, Array) and of.size:
        return integer(of.size)
    found = part(m.load(m.ref(whole)), LENGTH)
    if isinstance(of, Array) and is_zero(found):  # A fixed array is never empty.
        return unknown(SIZE, kind=BENIGN)
    return found.typed(SIZE) if type(found) is Sym else found


def sequence(of: Type | None, items: Sequence[Thing]) -> Obj:
    parts: dict[Key, Thing] = dict(enumerate(items))
    return Obj(of, parts | {LENGTH: integer(len(items))}, ABSENT)


def repeated(of: Type | None, count: Thing, item: Thing) -> Obj:
    if type(count) is Number and count.value is not None and 0 <= count.must <= 8:
        return sequence(of, [item] * count.must)
    size = (
        count if type(count) is Number and count.must == count.may else unknown(SIZE, kind=BENIGN)
    )
    return Obj(of, {LENGTH: size, OTHERS: item}, ABSENT)


def index_key(index: Thing) -> Key:
    if type(index) is Number and index.must == index.may:
        return index.must
    return (SOME, (index.key, index.epoch, index.mask) if type(index) is Sym else serial())


def element(m: Machine, on: Ref, of: Array | Container, index: Thing) -> Ref:
    if isinstance(of, Container) and of.kind == standard.MAP:
        return m.inside(m.inside(on, index_key(index), None), "second", of.arguments[1])
    first = m.inside(on, 0, standard.element(of))
    return m.pointed_to(arithmetic.binary(m, m.registry, first.to, "+", index), first.type)


def call_method(
    m: Machine, on: Ref, of: Array | Container, call: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    """None for a method that is not known."""
    name, item = call.name, standard.element(of)
    kind = of.kind if isinstance(of, Container) else standard.SEQUENCE
    if kind == standard.OWNER:
        return _on_owner(m, on, name, args)
    if kind == standard.OPTIONAL:
        return _on_optional(m, m.inside(on, HELD, item), call, args)
    if name in ("size", "length"):
        return length(m, on)
    if name == "empty":
        return arithmetic.unary(m, "!", length(m, on))
    if name in _LOOKS:
        return unknown(None, arithmetic.about(m.load(on), *map(m.value, args)))
    if name == "at" and args:
        return element(m, on, of, m.value(args[0]))
    if name in _ITERATORS:
        return m.inside(on, (SOME, serial()), item).to
    if name in ("data", "front"):
        return m.inside(on, 0, item) if name == "front" else m.inside(on, 0, item).to
    if name in ("back", "top"):
        return m.inside(on, _last_key(m, on), item)
    if name == "clear":
        m.put(on, sequence(of, []))
        return unknown()
    if name == "fill" and args:
        m.store(on, Obj(of, {OTHERS: m.coerce(args[0], item)}, ABSENT))
        return unknown()
    if name in ("erase", "pop_back", "pop_front", "pop"):
        _shuffle(m, on, of, ABSENT)
        return m.inside(on, (SOME, serial()), item).to
    return _adding(m, on, of, call, args) if kind == standard.SEQUENCE else None


def _last_key(m: Machine, on: Ref) -> Key:
    whole, size = m.load(on), length(m, on)
    if type(size) is Number and size.value:
        return size.must - 1
    if type(whole) is Obj and type(size) is Sym and (ADDED, size.key) in whole.parts:
        return (ADDED, size.key)
    return (SOME, serial())


def _adding(
    m: Machine, on: Ref, of: Array | Container, call: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    name, item = call.name, standard.element(of)
    given = Listed(list(args), [()] * len(args), call.spots, call.spot)
    if name in _APPENDS or name in ("push_front", "emplace_front"):
        made = m.temporary(unknown(item), item)
        if name.startswith("emplace") and item is not None:
            m.construct(made, given, False)
        elif len(args) == 1:
            m.put(made, m.coerce(args[0], item))
        else:
            return None
        value = m.load(made)
        if any(m.is_shared(to.cell) for _, to in m.targets(on)):
            snapshots.hand_on(m, value, item, call.spot)
        if name in _APPENDS:
            return _append(m, on, of, value)
        _shuffle(m, on, of, value)
        return unknown(item)
    if (
        name in ("resize", "assign")
        and args
        and not isinstance(type_of(m, args[0]), Pointer)
        and type(args[0]) is not Listed
    ):
        filler = m.coerce(args[1] if len(args) > 1 else Listed([], [], (), call.spot), item)
        count = m.value(args[0])
        if name == "assign" or is_zero(length(m, on)):
            m.store(on, repeated(of, count, filler))
        else:
            _shuffle(m, on, of, filler)
            m.put(m.inside(on, LENGTH, None), part(repeated(of, count, filler), LENGTH))
        return unknown()
    if (
        name == "insert"
        and 0 < len(args) <= 2
        and type(args[-1]) is not Listed
        and not isinstance(type_of(m, args[-1]), Pointer)
    ):
        _shuffle(m, on, of, m.coerce(args[-1], item))
        return unknown()
    return None


def _append(m: Machine, on: Ref, of: Array | Container, value: Thing) -> Ref:
    old, size = m.load(on), length(m, on)
    whole = old if type(old) is Obj else Obj(of, {}, old)
    if type(size) is Number and size.must == size.may and size.must < _MOST_ELEMENTS:
        grown: Thing = integer(size.must + 1)
        key: Key = size.must
    else:
        grown = unknown(SIZE, kind=BENIGN)
        key = (ADDED, grown.key)
    if len(whole.parts) > 2 * _MOST_ELEMENTS:
        whole = Obj(of, {}, unknown())
    m.put(on, Obj(whole.type, whole.parts | {key: value, LENGTH: grown}, whole.rest))
    added = m.inside(on, key, standard.element(of))
    m.announce(added, value)
    return added


def _shuffle(m: Machine, on: Ref, of: Array | Container, added: Thing) -> None:
    """The elements may have moved, and there may be a new one."""
    old = m.load(on)
    every = any_of([part(old, (SOME, serial())), added])
    m.put(on, Obj(of, {OTHERS: every, LENGTH: unknown(SIZE, kind=BENIGN)}, ABSENT))
    m.announce(m.inside(on, OTHERS, standard.element(of)), added)


def _on_owner(m: Machine, on: Ref, name: str, args: Sequence[Operand]) -> Operand | None:
    if name == "reset":
        m.store(on, m.value(args[0]) if args else integer(0))
        return unknown()
    return m.load(on) if name in ("get", "release", "lock") else None


def _on_optional(
    m: Machine, held: Ref, call: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    if call.name == "value":
        return held
    if call.name == "has_value":
        return has_value(m, held)
    if call.name == "reset":
        m.put(held, ABSENT)
        return unknown()
    if call.name == "emplace":
        m.construct(held, Listed(list(args), [()] * len(args), call.spots, call.spot), False)
        return held
    if call.name == "value_or" and args:
        other, own = m.coerce(args[0], held.type), m.load(held)
        return other if own is ABSENT else own if type(own) is Number else any_of([own, other])
    return None


def has_value(m: Machine, held: Ref) -> Thing:
    def known(value: Thing) -> Thing:
        if type(value) is Sym:
            return Sym(
                (*value.key, "set"), None, (), value.epoch, value.kind, arithmetic.about(value)
            )
        return (
            arithmetic.FALSE
            if value is ABSENT
            else unknown()
            if is_zero(value) and not _was_written(value)
            else arithmetic.TRUE
        )

    return each(m.load(held), known)


def _was_written(value: Thing) -> bool:
    return type(value) is Number and any(origin.written for origin in value.origins)


def call_function(m: Machine, call: code.Invoke, args: Sequence[Operand]) -> Operand | None:
    """None for a function that is not known."""
    name, count = call.name, len(args)
    if name in _PASSES_ON and count == 1:
        return args[0]
    if name == "addressof" and count == 1:
        return m.ref(args[0]).to
    if name in ("size", "ssize", "data", "begin", "end") and count == 1:
        of = type_of(m, args[0])
        known = isinstance(of, Array | Container)
        return (
            call_method(
                m, m.ref(args[0]), of, replace(call, name=name.replace("ssize", "size")), ()
            )
            if known and isinstance(of, Array | Container)
            else None
        )
    if name in ("make_pair", "make_tuple"):
        parts: dict[Key, Thing] = {tuple_key(i): m.value(arg) for i, arg in enumerate(args)}
        return Obj(
            Container(standard.TUPLE, tuple(type_of(m, arg) for arg in args)), parts, unknown()
        )
    if name in _LISTS and count == 1 and type(listed := args[0]) is Listed and listed.items:
        item = call.types[0] if call.types else type_of(m, listed.items[0])
        if isinstance(item, Array | Container | None) and not call.types:
            return None  # It may be a copy.
        of = Array(item, len(listed.items), True)
        return m.coerce(
            listed, Container(standard.SEQUENCE, (item,)) if name == DEDUCED_VECTOR else of
        )
    if name in ("swap", "exchange") and count == 2 and type(target := args[0]) is Ref:
        old = m.load(target)
        m.store(target, m.coerce(m.load(args[1]) if type(args[1]) is Ref else args[1], target.type))
        if name == "swap" and type(args[1]) is Ref:
            m.store(args[1], old)
        return old
    if name in ("malloc", "calloc"):
        made = m.new_cell(Obj(None, {}, m.zero(call.spot, unset=name == "malloc")), None)
        m.heap.update(to.cell for _, to in m.targets(made))
        return m.inside(made, 0, None).to
    if name in ("memset", "memcpy", "memmove") and count == 3:
        return _fill(m, name, args, call.spots)
    if _ONLY_LOOK.fullmatch(name) and not name.startswith(("strto", "strc")):
        values = [m.value(arg) for arg in args]
        for value in values:
            m.expose(value, const=True, kept=False)
        first = values[0] if values else None
        if type(first) is Ptr and re.search("find|_element|_bound", name):
            return arithmetic.moved(m, first, unknown())
        return unknown(None, arithmetic.about(*values))
    return None


def _fill(m: Machine, name: str, args: Sequence[Operand], spots: Sequence[Spot]) -> Thing:
    target, source, size = map(m.value, args)
    whole = type(size) is Sym and size.key[0] == "sizeof"
    if type(target) is Sym and isinstance(target.type, Pointer) and target.type.to:
        target = m.out_of_sight(target, target.type.to).to
    if type(target) is not Ptr:
        m.expose(target, kept=False)
        return unknown()
    is_one = not target.path or not is_index(target.path[-1]) or type(target.cell) is not int
    if name == "memset" and is_zero(source) and whole and is_one:
        m.store(Ref(target, target.type), Obj(target.type, {}, m.zero(spots[0])))
    elif name == "memset" and is_zero(source):
        array = target if is_one else Ptr(target.cell, target.path[:-1])
        m.forget(array)  # A zero is among what any member may hold, so there is nothing to note.
    else:
        m.expose(target, kept=False)
    return unknown()
