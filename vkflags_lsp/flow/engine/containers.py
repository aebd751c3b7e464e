"""How arrays and containers stand in memory."""

from collections.abc import Sequence

from vkflags_lsp.flow.engine import arithmetic
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    LENGTH,
    OTHERS,
    SOME,
    Abstract,
    Key,
    Obj,
    Operand,
    Ref,
    Sym,
    each,
    is_zero,
    part,
    serial,
    unknown,
)
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.lowering.constants import integer
from vkflags_lsp.flow.values import ABSENT, Number
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import Array, Container, Integer, Type

SIZE = Integer(64, False)


def length(m: Machine, whole: Operand) -> Abstract:
    of = type_of(m, whole)
    if type(of) is Array and of.size:
        return integer(of.size)
    found = part(m.memory.load(m.ref(whole)), LENGTH)
    if type(of) is Array and is_zero(found):  # A fixed array is never empty.
        return unknown(SIZE, kind=BENIGN)
    return found.typed(SIZE) if type(found) is Sym else found


def sequence(of: Type | None, items: Sequence[Abstract]) -> Obj:
    parts: dict[Key, Abstract] = dict(enumerate(items))
    return Obj(of, parts | {LENGTH: integer(len(items))}, ABSENT)


def repeated(of: Type | None, count: Abstract, item: Abstract) -> Obj:
    if type(count) is Number and count.value is not None and 0 <= count.must <= 8:
        return sequence(of, [item] * count.must)
    is_exact = type(count) is Number and count.must == count.may
    return Obj(
        of, {LENGTH: count if is_exact else unknown(SIZE, kind=BENIGN), OTHERS: item}, ABSENT
    )


def index_key(index: Abstract) -> Key:
    if type(index) is Number and index.must == index.may:
        return index.must
    return (SOME, (index.key, index.epoch, index.mask) if type(index) is Sym else serial())


def element(m: Machine, on: Ref, of: Array | Container, index: Abstract) -> Ref:
    memory = m.memory
    if type(of) is Container and of.kind == standard.MAP:
        return memory.inside(memory.inside(on, index_key(index), None), "second", of.arguments[1])
    if type(index) is Number or type(index) is Sym:
        return memory.inside(on, index_key(index), standard.element(of))
    first = memory.inside(on, 0, standard.element(of))
    return memory.pointed_to(
        arithmetic.binary(m.paths, m.registry, first.to, "+", index), first.type
    )


def view_of(m: Machine, whole: Ref, view: Container) -> Ref:
    """A `span` of all of an array or container is another name for it."""
    held = m.memory.load(whole)
    if type(whole.type) is Array and type(held) is Obj and LENGTH not in held.parts:
        m.memory.put(m.memory.inside(whole, LENGTH, None), length(m, whole))
    return Ref(whole.to, view)


def has_value(m: Machine, held: Ref) -> Abstract:
    """Of an `optional`."""

    def known(value: Abstract) -> Abstract:
        if type(value) is Sym:
            key = ("has a value", value.key)
            return Sym(key, None, (), value.epoch, value.kind, arithmetic.about(value))
        if value is ABSENT:
            return arithmetic.FALSE
        is_left_out = type(value) is Number and not any(each.written for each in value.origins)
        return unknown() if is_zero(value) and is_left_out else arithmetic.TRUE

    return each(m.memory.load(held), known)
