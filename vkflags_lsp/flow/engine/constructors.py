"""Makes objects: runs the constructors and initialisers of the project's classes."""

from __future__ import annotations

from dataclasses import replace

from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.engine import aggregates, containers, passing, summaries
from vkflags_lsp.flow.engine.abstract import (
    Abstract,
    InitList,
    Obj,
    Operand,
    Ref,
    Sym,
    arguments,
    no_arguments,
    unknown,
)
from vkflags_lsp.flow.engine.aggregates import Unplaced
from vkflags_lsp.flow.engine.classes import Member, Shape, matters, shape_for
from vkflags_lsp.flow.engine.conversions import is_copied_otherwise
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import EXACT, NO, fit, type_of
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.units import Unit
from vkflags_lsp.flow.models import catalog as models
from vkflags_lsp.flow.values import Number, Spot
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import (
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
from vkflags_lsp.types.symbols import Symbol

_DEEPEST = 8
_SIMPLE = (Flags, Integer, Scalar, Pointer)
_COMPOUND = (VulkanStruct, Array, Container)


def listed(m: Machine, braces: code.Braces) -> InitList:
    designators = [
        tuple(
            step
            if isinstance(step, str)
            else containers.index_key(m.memory.value(m.evaluate(step)))
            for step in path
        )
        if path
        else ()
        for path, _ in braces.items
    ]
    items = [m.evaluate(item) for _, item in braces.items]
    return InitList(items, designators, braces.spots, braces.spot)


def construct(m: Machine, target: Ref, given: InitList, braced: bool) -> None:
    of = target.type
    try:
        if type(of) is Class:
            _construct_class(m, target, of, given, braced)
            return
        value = _made(m, of, given, braced)
    except Unplaced:
        value = passing.call_unknown(m, None, given.items, given.spot).typed(of)
    if m.evidence.constants and not m.frame.depth:
        if of is None or (type(of) is Container and of.kind == standard.TUPLE):
            row = [("", m.memory.value(each), None) for each in given.items]
            m.evidence.grouped(row, given.spot, 1 << 30)
    m.memory.store(target, value)


def _made(m: Machine, of: Type | None, given: InitList, braced: bool) -> Abstract:
    items = given.items
    alone = items[0] if len(items) == 1 and not given.designators[0] else None
    if of is None:
        if alone is not None and _is_a_value(m, alone):
            return m.memory.value(alone)
        raise Unplaced
    if alone is not None and type(alone) is not InitList and _is_whole(m, alone, of):
        return m.coerce(alone, of)
    if (modelled := models.construct(m, of, given, braced)) is not None:
        return modelled
    if not isinstance(of, _COMPOUND):
        if len(items) > 1:
            raise Unplaced
        return m.coerce(alone if alone is not None else m.zero(given.spot, "{}"), of, not braced)
    if type(of) is Array and of.standard and type(alone) is InitList and _wraps(m, alone, of):
        given = alone
    return aggregates.aggregate(m, of, given)


def _is_whole(m: Machine, item: Operand, of: Type) -> bool:
    """Whether the only item of a list is an object to copy."""
    given = type_of(m, item)
    if type(of) is VulkanStruct:
        return not isinstance(given, _SIMPLE) and (
            fit(m, item, of) == EXACT or type(given) is not VulkanStruct
        )
    return (
        isinstance(of, Array | Container)
        and isinstance(given, Array | Container)
        and fit(m, item, of) != NO
        and not isinstance(standard.element(of), Array | Container)
    )


def _wraps(m: Machine, inner: InitList, of: Array) -> bool:
    """Whether the only item of a `std::array` is the array within it, not its first element."""
    if not isinstance(of.of, (*_COMPOUND, Class)) or not inner.items:
        return True
    first = inner.items[0]
    return not inner.designators[0] and (
        type(first) is InitList or fit(m, first, of.of) == EXACT or of.size != 1
    )


def default(m: Machine, target: Ref, spot: Spot, zeroed: bool) -> None:
    of, unit = target.type, m.frame.unit
    if type(of) is Class and (m.shape(of).constructors or m.shape(of).is_specialised):
        construct(m, target, no_arguments(spot), False)
    elif type(of) is Class and not unit.is_c and not _is_worth_making(m, of):
        m.memory.put(target, unknown(of))
    else:
        m.memory.put(target, aggregates.blank(m, of, spot, zeroed))


def _is_worth_making(m: Machine, of: Class) -> bool:
    """A small struct may hold the project's own enums, which decide what Vulkan gets."""
    shape = m.shape(of)
    return shape.matters or shape.is_wrapper or (not m.nesting and len(shape.record.members) <= 24)


def _construct_class(m: Machine, target: Ref, of: Class, given: InitList, braced: bool) -> None:
    shape, items = m.shape(of), given.items
    if len(items) == 1 and type(items[0]) is not InitList and not given.designators[0]:
        if fit(m, items[0], of) == EXACT and not is_copied_otherwise(m, of):
            m.memory.store(target, m.memory.value(items[0]))
            return
    if m.nesting > _DEEPEST or shape.is_specialised:
        raise Unplaced
    m.nesting += 1
    try:
        if shape.inherits_constructors or any(e.count or e.body for e in shape.constructors):
            _run_constructor(m, target, shape, given, braced)
        elif items:
            m.memory.store(target, aggregates.aggregate(m, of, given))
        elif any(
            b"default" not in (e.symbol.entry.text if e.symbol.entry else b"")
            for e in shape.constructors
        ):
            raise Unplaced  # Its constructor's body is out of sight.
        else:
            m.memory.store(target, aggregates.blank(m, of, given.spot, True))
    finally:
        m.nesting -= 1


def _run_constructor(m: Machine, target: Ref, shape: Shape, given: InitList, braced: bool) -> None:
    m.memory.put(target, Obj(shape.type, {}, m.zero(given.spot, unset=True)))
    overloads = shape.constructors
    texts = [(each, each.symbol.entry.text if each.symbol.entry else b"") for each in overloads]
    listing = [each for each, text in texts if each.count == 1 and b"initializer_list" in text]
    if braced and listing and given.items:
        overloads, given = listing, arguments([given], [given.spot], given.spot)
    if not given.items and any(not each.count and b"default" in text for each, text in texts):
        initialize(m, target, shape, {}, given.spot, braced)
    elif m.call(overloads, target, given) is None:
        bases = [each for each in shape.bases if isinstance(each, Class)]
        if not (shape.inherits_constructors and bases):
            raise Unplaced
        made = code.Make(bases[0], code.Braces((), (), given.spot), False)
        initialize(m, target, shape, {"": made}, given.spot, False, given)


def initialize(
    m: Machine,
    target: Ref,
    shape: Shape,
    written: dict[str, code.Make],
    spot: Spot,
    zeroed: bool,
    inherited: InitList | None = None,
) -> None:
    """Runs the initialisers of a class's bases and members: those written, or else their own."""
    memory = m.memory
    by_base = [made for made in written.values() if made.type is not None]
    delegates = any(_is_same_class(made.type, shape.type) for made in by_base)
    for base in [shape.type] if delegates else shape.bases:
        made = next((one for one in by_base if _is_same_class(one.type, base)), None)
        given = (inherited or listed(m, made.given)) if made else no_arguments(spot)
        _initialize_base(m, target, shape, base, given)
        if delegates:
            return
    for member in shape.fields[0]:
        METER.spend(2)
        symbol = member.found.what if member.found else None
        if not isinstance(symbol, Symbol) or member.shared:
            continue
        ref = memory.inside(target, member.key, member.type)
        if made := written.get(symbol.name):
            given = listed(m, made.given)
            if member.reference and given.items:
                pointer = memory.inside(target, member.key, Pointer(member.type))
                memory.store(pointer, m.ref(given.items[0]).to)
            else:
                construct(m, ref, given, made.braced)
        elif not isinstance(member.type, _SIMPLE) and not _is_worth_a_value(m, shape, member):
            memory.put(ref, unknown(member.type))
        elif symbol.declarator.value is not None:
            memory.put(ref, initial_value(m, shape.unit, member, target))
        elif type(member.type) is not Integer and type(member.type) is not Pointer:
            default(m, ref, spot, zeroed)


def _is_a_value(m: Machine, item: Operand) -> bool:
    """Whether an object of a type that is not known, such as a template's, simply takes it."""
    return isinstance(type_of(m, item), Flags | Scalar)


def _is_worth_a_value(m: Machine, shape: Shape, member: Member) -> bool:
    of = member.type
    is_wrapper = type(of) is Class and m.shape(of).is_wrapper
    return is_wrapper or type(of) in (VulkanStruct, Array) or matters(shape.unit, of)


def _initialize_base(
    m: Machine, target: Ref, shape: Shape, base: Type | None, given: InitList
) -> None:
    memory = m.memory
    made, whole = m.temporary(unknown(base), base), memory.load(target)
    if type(base) is Class and shape_for(shape.unit, base).constructors:
        construct(m, Ref(target.to, base), given, False)
        made = target
    elif base is None:
        passing.call_unknown(m, None, given.items, given.spot)
    else:
        construct(m, made, given, True)
    value = memory.load(made)
    if type(whole) is Obj and type(value) is Obj:
        is_all = type(base) is VulkanStruct and not shape.fields[0]
        rest = value.rest if type(value.rest) is not Number or is_all else whole.rest
        memory.put(target, Obj(whole.type, whole.parts | value.parts, rest))
    elif type(whole) is Obj:
        memory.put(target, Obj(whole.type, whole.parts, value if type(value) is Sym else unknown()))


def initial_value(m: Machine, unit: Unit, member: Member, this: Ref | None) -> Abstract:
    """What the declaration of a member or a global gives it."""
    definition = unit.declaration(member.found) if member.found else None
    METER.spend(definition.size if definition else 0)
    function = definition.value(member.found) if definition and member.found else None
    if definition is None or function is None or m.is_running(function):
        return unknown(member.type)
    key = ("initial value", function, member.key)
    if key not in definition.unit.memo:
        definition.unit.memo[key] = replace(function, result=member.type)
    frame = m.frame.below(definition.unit.memo[key], definition.unit, this)
    found = None if this else summaries.summarised(m, frame, ())
    return m.coerce(m.enter(frame, ()) if found is None else found, member.type)


def _is_same_class(a: Type | None, b: Type | None) -> bool:
    if isinstance(a, Class) and isinstance(b, Class):
        return a.records[0].path == b.records[0].path
    return a == b
