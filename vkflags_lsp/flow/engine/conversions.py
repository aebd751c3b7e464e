"""Converts a value to a type, as an initialisation or a cast does, and binds it to a variable."""

from __future__ import annotations

from vkflags_lsp.flow.budget import MOST_DEPTH
from vkflags_lsp.flow.engine import arithmetic, containers
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    LENGTH,
    Abstract,
    Either,
    InitList,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    arguments,
    each,
    unknown,
)
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.members import HELD
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.constants import integer
from vkflags_lsp.flow.values import ABSENT, Handle, Number, Spot
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import (
    BOOL,
    Array,
    Class,
    Container,
    Flags,
    Integer,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
)

_VOID = Scalar("void")
_LISTS = (Array, Container)
_NUMBERS = (Flags, Integer)


def coerce(m: Machine, operand: Operand, to: Type | None, cast: bool = False) -> Abstract:
    if type(operand) is Number and (type(to) is Flags or type(to) is Integer or type(to) is Scalar):
        return arithmetic.convert(m.registry, operand, to, cast)
    value = _loaded(m, operand, to, cast) if type(operand) is Ref else operand
    if to is None:
        return value
    if type(value) is InitList:
        made = m.temporary(unknown(to), to)
        m.construct(made, value, True)
        is_mask = type(to) is Flags and type(made.to) is Ptr
        return m.memory.at(made.to) if is_mask and type(made.to) is Ptr else m.memory.load(made)
    if type(value) is Either:
        return each(value, lambda option: coerce(m, option, to, cast))
    if type(to) is Container and to.kind == standard.OPTIONAL:
        if not isinstance(type_of(m, value), Container | None):
            return Obj(to, {HELD: coerce(m, value, to.arguments[0])}, ABSENT)
    if type(to) is Integer and to.bits == 1 and type(value) is not Number:
        given = type_of(m, value)
        if type(given) is Class:
            return coerce(m, m.ref(value), to)
        return arithmetic.boolean(m.paths.truth(value)) if given != BOOL else value
    if type(to) is Class:
        return _as_class(m, value, to)
    if type(value) is Number:
        return arithmetic.convert(m.registry, value, to, cast)
    return _retyped(m, value, to, cast)


def _loaded(m: Machine, ref: Ref, to: Type | None, cast: bool) -> Abstract:
    memory, given = m.memory, ref.type
    if type(given) is Class and to is not None and type(to) is not Class:
        if (found := converted(m, ref, given, to)) is not None:
            value = memory.value(found)
            return unknown(to) if type(type_of(m, value)) is Class else value
    if type(to) is Container and to.view and isinstance(given, _LISTS):
        memory.expose(ref.to)  # The view is not followed, and may be written through.
        return unknown(to)
    if type(given) is Array and isinstance(to, _LISTS):
        held = memory.load(ref)
        if type(held) is Obj and given.size and LENGTH not in held.parts:
            return Obj(to, held.parts | {LENGTH: integer(given.size)}, held.rest)
        return held
    if type(given) is VulkanStruct:
        m.hand_on(ref)
    if type(given) is Class and type(to) is Class and not m.shape(given).derives_from(to):
        return _constructed(m, ref, to)
    if type(given) is Class and type(to) is Class and is_copied_otherwise(m, to):
        return _constructed(m, ref, to)
    return memory.value(ref)


def is_copied_otherwise(m: Machine, of: Class) -> bool:
    """Whether a copy or a move of a class may do more than keep every member."""
    effects = (each.body and each.body.effects for each in m.shape(of).copiers)
    return any(each is not None and (each.has_bits or each.creates) for each in effects)


def _retyped(m: Machine, value: Abstract, to: Type, cast: bool) -> Abstract:
    given = type_of(m, value)
    if type(given) is Class and (found := converted(m, m.ref(value), given, to)) is not None:
        found = m.memory.value(found)
        return unknown(to) if type(type_of(m, found)) is Class else coerce(m, found, to, cast)
    if type(value) is Sym:
        if value.kind != BENIGN and 0 < _width(to) < _width(given):
            return unknown(to, arithmetic.about(value))
        if type(to) is Flags and type(given) is Flags and not to.family.accepts(given.family):
            return unknown(to)
        if type(to) is Pointer and type(given) is Pointer and _first_member(m, given.to, to.to):
            return _as_pointer(m, m.memory.out_of_sight(value, given.to).to, to)
        keeps = type(to) is Pointer and to.to in (None, _VOID) and given is not None
        return value if keeps or to == given else value.typed(to)
    if type(value) is Ptr and type(to) is Pointer:
        return _as_pointer(m, value, to)
    if type(value) is Ptr and type(to) is Integer:
        m.memory.expose(value)
        return unknown(to)
    if (
        type(to) is Container
        and to.kind == standard.SEQUENCE
        and not isinstance(given, Container | Array | None)
    ):
        return Obj(to, {}, value) if type(value) is Handle else containers.sequence(to, [value])
    return value


def _as_pointer(m: Machine, pointer: Abstract, to: Pointer) -> Abstract:
    if type(pointer) is not Ptr:
        return unknown(to)
    given, wanted = pointer.type, to.to
    if type(given) is VulkanStruct and type(wanted) is not Integer and type(wanted) is not Class:
        return pointer
    if wanted is None or wanted == _VOID:
        return pointer
    if keys := _first_member(m, given, wanted):
        return Ptr(pointer.cell, pointer.path + keys, wanted)
    keys = _first_member(m, wanted, given)
    if keys and pointer.path[-len(keys) :] == keys:
        return Ptr(pointer.cell, pointer.path[: -len(keys)], wanted)
    if not _is_same_object(m, given, wanted):  # It may be written byte by byte.
        m.memory.expose(pointer, to.const)
        return unknown(to)
    return pointer if type(given) is VulkanStruct else pointer._replace(type=wanted)


def _is_same_object(m: Machine, given: Type | None, wanted: Type) -> bool:
    if type(given) is Class and type(wanted) is Class:
        return m.shape(given).derives_from(wanted) or m.shape(wanted).derives_from(given)
    if type(given) is Class or type(wanted) is Class:
        own = given if type(given) is Class else wanted
        return given is None or (type(own) is Class and m.shape(own).struct is not None)
    return type(wanted) is not Integer or isinstance(given, Integer | Flags | None)


def _first_member(m: Machine, whole: Type | None, wanted: Type | None) -> tuple[str, ...]:
    """The way to the member of a type at the start of a struct, as C has it for a base."""
    keys: list[str] = []
    if type(whole) is not Class or type(wanted) is not Class or whole.records == wanted.records:
        return ()
    while type(whole) is Class and len(keys) < 4 and not m.shape(whole).bases:
        fields, trusted = m.shape(whole).fields
        if not trusted or fields[0].reference:
            break
        keys.append(fields[0].key)
        whole = fields[0].type
        if type(whole) is Class and whole.records[0].path == wanted.records[0].path:
            return tuple(keys)
    return ()


def converted(m: Machine, on: Ref, given: Class, to: Type) -> Operand | None:
    """Through a conversion operator. None if the class has none that may be meant."""
    conversions = m.shape(given).conversions
    if not conversions and to != BOOL:
        return None
    name = (
        to.name
        if type(to) is Scalar
        else to.struct.name
        if type(to) is VulkanStruct
        else to.family.name
        if type(to) is Flags
        else "bool" * (to == BOOL)
    )
    fitting = [body for word, body in conversions if word.decode() in (name, name[2:])]
    if not fitting:
        others = {w: body for w, body in conversions if w != b"bool" and not w.startswith(b"Vk")}
        fitting = list(others.values())
        if len(fitting) > 1:
            return unknown(to)
    if not fitting:
        return unknown(to, arithmetic.about(m.memory.load(on))) if to == BOOL else None
    function = fitting[0].lowered(given.bindings) if m.follows else None
    if function is None or m.is_running(function) or len(m.stack) > 2 * MOST_DEPTH:
        return unknown(to)
    return m.enter(m.frame.below(function, fitting[0].unit, on), ())


def _as_class(m: Machine, value: Abstract, to: Class) -> Abstract:
    given = type_of(m, value)
    if given is None:
        return value.typed(to) if type(value) is Sym else value
    if type(given) is Class and (given is to or m.shape(given).derives_from(to)):
        return value
    if type(value) is Number and not any(each.written for each in value.origins):
        return value  # part of something that was left out
    return _constructed(m, value, to)


def _constructed(m: Machine, given: Operand, to: Class) -> Abstract:
    """By a constructor that converts. A class without any is not made from another type."""
    shape = m.shape(to)
    if not (shape.constructors or shape.inherits_constructors):
        m.memory.expose(m.memory.value(given))
        return unknown(to)
    spot, made = Spot(m.frame.unit.path, 0, 0), m.temporary(unknown(to), to)
    m.construct(made, arguments([given], [spot], spot), False)
    return m.memory.load(made)


def _width(of: Type | None) -> int:
    return of.family.width if type(of) is Flags else of.bits if type(of) is Integer else 0


def bound(m: Machine, variable: code.Variable, given: Operand) -> Ref:
    """A parameter or a variable, with its first value."""
    of = variable.type
    if type(of) is Array and not of.standard and not variable.reference:
        of = Pointer(of.of)
    if type(given) is Ref:
        if type(of) is Container and of.view and isinstance(given.type, _LISTS):
            return containers.view_of(m, given, of)
        if variable.reference:
            own = given.type or type_of(m, given)
            if type(own) is Class and (type(of) is Scalar or type(of) is VulkanStruct):
                given = converted(m, given, own, of) or given
                own = type_of(m, given)
            if type(given) is Ref and (of is None or own is None or _is_alike(m, own, of)):
                return Ref(given.to, own if type(own) is Array else of or own)
        elif of is None and type(given.type) is Class:
            of = given.type
    value = coerce(m, given, of)
    return m.temporary(value, of or _deduced(m, given, value))


def _is_alike(m: Machine, own: Type, of: Type) -> bool:
    """Whether a reference binds to the object itself, and not to a converted copy."""
    if type(own) is Class and type(of) is Class:
        return own is of or m.shape(own).derives_from(of)
    if isinstance(own, _NUMBERS) and isinstance(of, _NUMBERS):
        return not (type(own) is Flags and type(of) is Flags) or own.family is of.family
    if isinstance(own, _LISTS) and isinstance(of, _LISTS):
        return True
    return type(own) is type(of) or (type(own) is Class and type(of) is VulkanStruct)


def _deduced(m: Machine, given: Operand, value: Abstract) -> Type | None:
    of = given.type if type(given) is Ref else None
    if type(of) is Array and not of.standard:
        return Pointer(of.of)
    of = of or type_of(m, value)
    return of._replace(single=False) if type(of) is Flags else of
