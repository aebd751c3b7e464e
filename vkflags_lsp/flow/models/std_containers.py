"""The containers, smart pointers and `optional` of the standard library."""

from collections.abc import Sequence

from vkflags_lsp.flow.engine import arithmetic, snapshots
from vkflags_lsp.flow.engine.abstract import (
    ADDED,
    BENIGN,
    LENGTH,
    OTHERS,
    SOME,
    Abstract,
    InitList,
    Key,
    Obj,
    Operand,
    Ref,
    Sym,
    any_of,
    arguments,
    each,
    is_zero,
    no_arguments,
    part,
    serial,
    unknown,
)
from vkflags_lsp.flow.engine.aggregates import Unplaced
from vkflags_lsp.flow.engine.containers import SIZE, element, has_value, length, repeated, sequence
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.members import HELD
from vkflags_lsp.flow.engine.overloads import EXACT, fit, type_of
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.constants import integer
from vkflags_lsp.flow.lowering.expressions import tuple_key
from vkflags_lsp.flow.values import ABSENT, Number
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import (
    Array,
    Class,
    Container,
    Integer,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
)

_MOST_ELEMENTS = 64
_LOOKS = frozenset("capacity max_size reserve shrink_to_fit count contains size_bytes".split())
_ITERATORS = frozenset(
    "begin cbegin end cend rbegin rend crbegin crend find lower_bound upper_bound".split()
)
_APPENDS = frozenset(("push_back", "emplace_back", "push"))


def construct(m: Machine, of: Container, given: InitList, braced: bool) -> Abstract:
    """Raises Unplaced."""
    items, item = given.items, standard.element(of)
    if of.kind == standard.OWNER:
        return m.memory.value(items[0]) if items else integer(0)
    if of.kind == standard.OPTIONAL:
        held = m.coerce(items[0] if len(items) == 1 else given, item) if items else ABSENT
        return Obj(of, {HELD: held}, ABSENT)
    if of.kind == standard.TUPLE:
        values = zip(items or [given] * len(of.arguments), of.arguments, strict=False)
        return Obj(of, {tuple_key(i): m.coerce(*pair) for i, pair in enumerate(values)}, unknown())
    if of.kind == standard.MAP:
        raise Unplaced
    first = items[0] if items else ABSENT
    is_counted = type(first) is not InitList and type(type_of(m, first)) is Integer
    of_objects = isinstance(item, VulkanStruct | Scalar | Class)
    if braced and not (is_counted and of_objects and not is_zero(first)):
        if len(items) == 1 and type(first) is InitList and _is_a_list_of(m, first, item):
            items = first.items
        if len(items) == 2 and type(type_of(m, items[0])) is Pointer and type(item) is not Pointer:
            raise Unplaced
        return sequence(of, [m.coerce(one, item) for one in items])
    if len(items) == 1 and type(first) is InitList:
        return construct(m, of, first, True)
    if items and (of.view or not is_counted or len(items) > 2):
        raise Unplaced
    filler = items[1] if len(items) == 2 else no_arguments(given.spot)
    count = m.memory.value(first) if items else integer(0)
    return sequence(of, []) if is_zero(count) else repeated(of, count, m.coerce(filler, item))


def _is_a_list_of(m: Machine, given: InitList, item: Type | None) -> bool:
    """As opposed to the members of one struct."""
    if not given.items or type(item) is not VulkanStruct:
        return False
    are_lists = all(type(inner) is InitList and inner.items for inner in given.items)
    return are_lists or fit(m, given.items[0], item) == EXACT


def call_method(
    m: Machine, on: Ref, of: Array | Container, site: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    """None for a method that is not known."""
    name, item = site.name, standard.element(of)
    kind = of.kind if isinstance(of, Container) else standard.SEQUENCE
    if kind == standard.OWNER:
        return _on_owner(m, on, of, name, args)
    if kind == standard.OPTIONAL:
        return _on_optional(m, m.memory.inside(on, HELD, item), site, args)
    if name in ("size", "length"):
        return length(m, on)
    if name == "empty":
        return arithmetic.unary(m.paths, "!", length(m, on))
    if name in _LOOKS:
        return unknown(None, arithmetic.about(m.memory.load(on), *map(m.memory.value, args)))
    if name == "at" and args:
        return element(m, on, of, m.memory.value(args[0]))
    if name in _ITERATORS:
        return m.memory.inside(on, (SOME, serial()), item).to
    if name in ("data", "front"):
        return m.memory.inside(on, 0, item) if name == "front" else m.memory.inside(on, 0, item).to
    if name in ("back", "top"):
        return m.memory.inside(on, _last_key(m, on), item)
    if name == "clear":
        m.memory.put(on, sequence(of, []))
        return unknown()
    if name == "fill" and args:
        m.memory.store(on, Obj(of, {OTHERS: m.coerce(args[0], item)}, ABSENT))
        return unknown()
    if name in ("erase", "pop_back", "pop_front", "pop"):
        _shuffle(m, on, of, ABSENT)
        return m.memory.inside(on, (SOME, serial()), item).to
    return _adding(m, on, of, site, args) if kind == standard.SEQUENCE else None


def _last_key(m: Machine, on: Ref) -> Key:
    whole, size = m.memory.load(on), length(m, on)
    if type(size) is Number and size.value:
        return size.must - 1
    if type(whole) is Obj and type(size) is Sym and (ADDED, size.key) in whole.parts:
        return (ADDED, size.key)
    return (SOME, serial())


def _adding(
    m: Machine, on: Ref, of: Array | Container, site: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    name, item = site.name, standard.element(of)
    given = arguments(args, site.spots, site.spot)
    if name in _APPENDS or name in ("push_front", "emplace_front"):
        made = m.temporary(unknown(item), item)
        if name.startswith("emplace") and item is not None:
            m.construct(made, given, False)
        elif len(args) == 1:
            m.memory.put(made, m.coerce(args[0], item))
        else:
            return None
        value = m.memory.load(made)
        if any(m.memory.is_shared(to.cell) for _, to in m.memory.targets(on)):
            snapshots.hand_on(m, value, item, site.spot)
        if name in _APPENDS:
            return _append(m, on, of, value)
        _shuffle(m, on, of, value)
        return unknown(item)
    if (
        name in ("resize", "assign")
        and args
        and not isinstance(type_of(m, args[0]), Pointer)
        and type(args[0]) is not InitList
    ):
        filler = m.coerce(args[1] if len(args) > 1 else no_arguments(site.spot), item)
        count = m.memory.value(args[0])
        if name == "assign" or is_zero(length(m, on)):
            m.memory.store(on, repeated(of, count, filler))
        else:
            _shuffle(m, on, of, filler)
            m.memory.put(
                m.memory.inside(on, LENGTH, None), part(repeated(of, count, filler), LENGTH)
            )
        return unknown()
    if (
        name == "insert"
        and 0 < len(args) <= 2
        and type(args[-1]) is not InitList
        and not isinstance(type_of(m, args[-1]), Pointer)
    ):
        _shuffle(m, on, of, m.coerce(args[-1], item))
        return unknown()
    return None


def _append(m: Machine, on: Ref, of: Array | Container, value: Abstract) -> Ref:
    old, size = m.memory.load(on), length(m, on)
    whole = old if type(old) is Obj else Obj(of, {}, old)
    if type(size) is Number and size.must == size.may and size.must < _MOST_ELEMENTS:
        grown: Abstract = integer(size.must + 1)
        key: Key = size.must
    else:
        grown = unknown(SIZE, kind=BENIGN)
        key = (ADDED, grown.key)
    if len(whole.parts) > 2 * _MOST_ELEMENTS:
        whole = Obj(of, {}, unknown())
    m.memory.put(on, Obj(whole.type, whole.parts | {key: value, LENGTH: grown}, whole.rest))
    added = m.memory.inside(on, key, standard.element(of))
    m.memory.announce(added, value)
    return added


def _shuffle(m: Machine, on: Ref, of: Array | Container, added: Abstract) -> None:
    """The elements may have moved, and there may be a new one."""
    old = m.memory.load(on)
    every = any_of([part(old, (SOME, serial())), added])
    m.memory.put(on, Obj(of, {OTHERS: every, LENGTH: unknown(SIZE, kind=BENIGN)}, ABSENT))
    m.memory.announce(m.memory.inside(on, OTHERS, standard.element(of)), added)


def _on_owner(
    m: Machine, on: Ref, of: Array | Container, name: str, args: Sequence[Operand]
) -> Operand | None:
    if name == "reset":
        m.memory.store(on, m.memory.value(args[0]) if args else integer(0))
        return unknown()
    held = m.memory.load(on)
    if name == "release":
        m.memory.put(on, integer(0))
    if name in ("get", "release"):
        pointer = Pointer(standard.element(of))
        return each(held, lambda one: one.typed(pointer) if type(one) is Sym else one)
    return held if name == "lock" else None


def _on_optional(
    m: Machine, held: Ref, site: code.Invoke, args: Sequence[Operand]
) -> Operand | None:
    if site.name == "value":
        return held
    if site.name == "has_value":
        return has_value(m, held)
    if site.name == "reset":
        m.memory.put(held, ABSENT)
        return unknown()
    if site.name == "emplace":
        m.construct(held, arguments(args, site.spots, site.spot), False)
        return held
    if site.name == "value_or" and args:
        other, own = m.coerce(args[0], held.type), m.memory.load(held)
        return other if own is ABSENT else own if type(own) is Number else any_of([own, other])
    return None
