"""Evaluates lowered expressions."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from vkflags_lsp.flow.budget import LIGHT_BUDGET
from vkflags_lsp.flow.engine import (
    arithmetic,
    calls,
    constructors,
    containers,
    members,
    opaque,
    operators,
    passing,
    snapshots,
)
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    Abstract,
    Closure,
    InitList,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    arguments,
    merge,
    serial,
    unknown,
)
from vkflags_lsp.flow.engine.classes import callees
from vkflags_lsp.flow.engine.conversions import converted, is_copied_otherwise
from vkflags_lsp.flow.engine.evidence import WATCHED
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import EXACT, fit, type_of
from vkflags_lsp.flow.graph.links import Port, link_of
from vkflags_lsp.flow.guards import Guard
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.expressions import tuple_key
from vkflags_lsp.flow.values import Handle, Number
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import Array, Class, Container, Flags, Scalar, VulkanStruct
from vkflags_lsp.types.symbols import Symbol

_VOID = Scalar("void")
_COMPOUND = (VulkanStruct, Class, Container, Array)


def evaluate(m: Machine, expression: code.Expression) -> Operand:
    return _HANDLERS[type(expression)](m, expression)


def read(m: Machine, expression: code.Expression) -> Abstract:
    found = _HANDLERS[type(expression)](m, expression)
    return m.memory.value(found) if type(found) is Ref else found


def condition(m: Machine, expression: code.Expression) -> Abstract:
    return operators.as_condition(m, _HANDLERS[type(expression)](m, expression))


def _const(m: Machine, node: code.Const) -> Operand:
    number = m.here(node.number)
    if number.type in WATCHED:
        m.evidence.constants.append(number)
    return number


def _unknown(m: Machine, node: code.Unknown) -> Operand:
    if not node.parts:
        return unknown(node.type)
    return unknown(node.type, arithmetic.about(*(read(m, each) for each in node.parts)))


def _local(m: Machine, node: code.Local) -> Operand:
    slots = m.frame.slots
    found = slots[node.slot]
    if found is None:  # A jump went past its declaration.
        found = slots[node.slot] = m.temporary(unknown(), None)
    return found


def _this(m: Machine, node: code.This) -> Operand:
    return m.frame.this.to if m.frame.this else unknown()


def _self(m: Machine, node: code.Self) -> Operand:
    this, owner = m.frame.this, m.frame.function.owner
    if this is None:
        return unknown()
    return Ref(this.to, owner) if owner else this


def _global(m: Machine, node: code.Global) -> Operand:
    memory, paths = m.memory, m.paths
    member, symbol = members.global_member(m.frame.unit, node.found), node.found.what
    cell = ("global", member.key)
    if member.reference:
        return memory.out_of_sight(Sym(cell), member.type)
    if not (isinstance(symbol, Symbol) and symbol.is_constant):
        if cell not in memory.bases:
            memory.bases[cell] = Sym(cell, member.type, (member.key,))
        return Ref(Ptr(cell, (), member.type), member.type)
    if cell not in memory.constants:
        memory.constants[cell] = unknown(member.type)  # while it is under way
        outer, paths.state = paths.state, paths.state.fork()
        paths.state.path = {}
        work = partial(constructors.initial_value, m, m.frame.unit, member, None)
        try:
            if value := m.attempt(cell, LIGHT_BUDGET, work):
                memory.constants[cell] = value
        finally:
            paths.state = outer
    held = memory.constants[cell]
    of = held.type if type(held) is Obj and held.type else member.type
    return Ref(Ptr(cell, (), of), of)


def _function_name(m: Machine, node: code.FunctionName) -> Operand:
    named = [each for each in callees(m.frame.unit, node.declared) if m.follows]
    for callee in named if not m.frame.depth else ():
        if callee.ports:
            m.edges.functions.setdefault(callee.link, False)
    return Sym((Port(named[0].link, ""),)) if len(named) == 1 and named[0].link else unknown()


def _undeclared(m: Machine, node: code.Undeclared) -> Operand:
    cell = ("undeclared", node.name)
    if cell not in m.memory.bases:
        m.memory.bases[cell] = Sym(cell, None, (link_of(node.name.rpartition(":")[2], "?", ""),))
    return Ref(Ptr(cell), None)


def _field(m: Machine, node: code.Field) -> Operand:
    on = _HANDLERS[type(node.of)](m, node.of)
    if node.name in ("value", "result") and type(held := m.memory.value(on)) is Handle:
        return held if node.name == "value" else unknown(kind=BENIGN)  # a `ResultValue`
    if type(on) is not Ref or on.type is None:
        return members.field(m, m.ref(on), node.name)
    if node.cache is None or node.cache[0] is not on.type:
        member = members.member_of(m, on.type, node.name)
        node.cache = on.type, member if members.is_plain(member) else None
    if (member := node.cache[1]) is None:
        return members.field(m, on, node.name)
    return m.memory.inside(on, member.key, member.type)


def _index(m: Machine, node: code.Index) -> Operand:
    whole, index = evaluate(m, node.of), evaluate(m, node.at)
    memory, of = m.memory, type_of(m, whole)
    if type(of) is Array or (type(of) is Container and of.kind != standard.OWNER):
        return containers.element(m, m.ref(whole), of, memory.value(index))
    if type(of) is Class:
        given = arguments([index], [node.spot], node.spot)
        found = m.call(m.shape(of).methods("operator[]"), m.ref(whole), given)
        return members.through_unknown(m, whole) if found is None or type(found) is Sym else found
    if type(of) is Scalar:
        return whole
    first = members.deref(m, whole, node.spot)
    moved = arithmetic.binary(m.paths, m.registry, first.to, "+", memory.value(index))
    return memory.pointed_to(moved, first.type)


def _deref(m: Machine, node: code.Deref) -> Operand:
    return members.deref(m, evaluate(m, node.of), node.spot, node.arrow)


def _address(m: Machine, node: code.Address) -> Operand:
    found = evaluate(m, node.of)
    if type(node.of) is code.FunctionName:
        return found
    to, of = m.ref(found)
    return Ptr(to.cell, to.path, of) if type(to) is Ptr and of else to


def _length(m: Machine, node: code.Length) -> Operand:
    whole = evaluate(m, node.of)
    is_list = isinstance(type_of(m, whole), Array | Container)
    return containers.length(m, whole) if is_list else unknown()


def _size_of(m: Machine, node: code.SizeOf) -> Operand:
    return Sym(("sizeof", node.written), None, (), 0, BENIGN)


def _unary(m: Machine, node: code.Unary) -> Operand:
    return operators.unary(m, node.sign, evaluate(m, node.of))


def _binary(m: Machine, node: code.Binary) -> Operand:
    left = evaluate(m, node.first)
    for sign, following in node.rest:
        if sign == ",":
            left = evaluate(m, following)
        elif sign in ("&&", "||"):
            left = _logical(m, operators.as_condition(m, left), sign == "&&", following)
        else:
            left = operators.binary(m, left, sign, evaluate(m, following))
    return left


def _logical(m: Machine, left: Abstract, both: bool, right: code.Expression) -> Abstract:
    paths = m.paths
    fork = paths.mark()
    yes, no = paths.split(left, m.frame.by)
    goes_on, stops = (yes, no) if both else (no, yes)
    if goes_on is None:
        return arithmetic.FALSE if both else arithmetic.TRUE
    paths.state = goes_on
    guards = [frozenset(each.path.keys() - fork.path.keys()) for each in (goes_on, stops) if each]
    second = arithmetic.boolean(paths.truth(condition(m, right)))
    if stops is None:
        return second
    paths.join([paths.state, stops], fork)
    return merge([(guards[0], second), (guards[1], arithmetic.FALSE if both else arithmetic.TRUE)])


def _conditional(m: Machine, node: code.Conditional) -> Operand:
    paths, tested = m.paths, condition(m, node.condition)
    fork = paths.mark()
    sides = paths.split(tested, m.frame.by)
    if None in sides:
        return evaluate(m, node.otherwise if sides[0] is None else node.then)
    results: list[tuple[Guard, Operand, Abstract]] = []
    ends = []
    for state, arm in zip(filter(None, sides), (node.then, node.otherwise), strict=True):
        guard, paths.state = frozenset(state.path.keys() - fork.path.keys()), state
        found = evaluate(m, arm)
        results.append((guard, found, m.memory.value(found)))
        ends.append(paths.state)
    paths.join(ends, fork)
    refs = [(guard, each) for guard, each, _ in results if type(each) is Ref]
    if len(refs) == 2 and (of := refs[0][1].type) == refs[1][1].type and type(of) is not Array:
        return m.memory.pointed_to(merge([(guard, each.to) for guard, each in refs]), of)
    return merge([(guard, value) for guard, _, value in results])


def _assign(m: Machine, node: code.Assign) -> Operand:
    memory, given = m.memory, _HANDLERS[type(node.value)](m, node.value)
    if type(node.target) is code.Invoke and node.target.name == "tie":
        targets = [m.ref(evaluate(m, each)) for each in node.target.args]
        for target, each in zip(targets, parts(m, given, len(targets)), strict=True):
            memory.store(target, m.coerce(each, target.type))
        return given
    target = m.ref(_HANDLERS[type(node.target)](m, node.target))
    of = target.type
    if m.evidence.constants and not m.frame.depth and node.sign in ("", "|"):
        m.evidence.stored(memory.value(given), of, node.written, node.spot, m.paths.state.guard)
    if of is None and (node.sign or type(given) is InitList):
        of = type_of(m, target) if type(given) is InitList else _class_of(m, target)
    if type(of) is Class and _assign_to_object(m, Ref(target.to, of), node, given):
        return target
    if type(of) is Container and of.view:  # It was another name for something, and is so no more.
        memory.expose(target.to)
        if type(node.target) is code.Local:
            target = m.frame.slots[node.target.slot] = m.temporary(unknown(of), of)
    old = memory.load(target) if node.sign else None
    if old is not None:
        given = operators.binary(m, old, node.sign, given)
    value = m.coerce(given, of)
    if type(value) is InitList:
        value = passing.call_unknown(m, None, value.items, value.spot)
    if type(of) is Flags and type(node.target) is not code.Local:
        value = m.stored_at(value, node.spot)
    elif type(value) is Obj and any(memory.is_shared(to.cell) for _, to in memory.targets(target)):
        snapshots.hand_on(m, value, of, node.spot)
    memory.store(target, value)
    if type(node.target) is code.Field and node.target.name in snapshots.NAME_AN_OBJECT:
        snapshots.note_filling(m, target, node.target, node.spot)
    return old if node.gives_old and old is not None else target


def _class_of(m: Machine, target: Ref) -> Class | None:
    return of if type(of := type_of(m, target)) is Class else None


def _assign_to_object(m: Machine, target: Ref, node: code.Assign, given: Operand) -> bool:
    """False for an assignment that makes an object of the value, and keeps every member of it."""
    of = target.type
    assert type(of) is Class
    if node.sign:
        if operators.overloaded(m, f"{node.sign}=", [target, given]) is None:
            m.memory.expose(target.to, kept=False)
        return True
    shape = m.shape(of)
    own = shape.methods("operator=")
    if type(given) is InitList or not own:
        return False
    if fit(m, given, of) == EXACT:
        own = own if is_copied_otherwise(m, of) else []
    else:
        own = [each for each in own if each.count == 1 and each not in shape.copiers]
        own = [each for each in own if fit(m, given, each.params[0].type) == EXACT]
    return m.call(own, target, arguments([given], [node.spot], node.spot)) is not None


def parts(m: Machine, whole: Operand, count: int) -> list[Operand]:
    """What a structured binding or `std::tie` takes apart."""
    memory, of, ref = m.memory, type_of(m, whole), m.ref(whole)
    if type(held := memory.load(ref)) is Handle and count == 2:  # a `ResultValue`
        return [unknown(kind=BENIGN), held]
    if type(of) is Container and of.kind == standard.TUPLE:
        return [members.field(m, ref, tuple_key(index)) for index in range(count)]
    if type(of) is Array:
        return [memory.inside(ref, index, of.of) for index in range(count)]
    if type(of) is Class and (fields := m.shape(of).fields)[1] == count:
        if all(map(members.is_plain, fields[0][:count])):
            return [memory.inside(ref, each.key, each.type) for each in fields[0][:count]]
    memory.expose(ref.to)
    return [unknown() for _ in range(count)]


def _cast(m: Machine, node: code.Cast) -> Operand:
    found, to = evaluate(m, node.of), node.type
    if node.reference and type(found) is Ref:
        given = found.type
        if to is None:
            return found
        if type(given) is Class and type(to) is not Class:
            return converted(m, found, given, to) or found
        if type(given) is Class and type(to) is Class and fit(m, found, to) != EXACT:
            if not m.shape(to).derives_from(given):
                return members.through_unknown(m, found)
        return Ref(found.to, to)
    if to is None:  # An enum or a typedef out of sight, which may be of any width
        value = m.memory.value(found)
        may_be_cut = type(value) is Number and not 0 <= value.may < 128 and not value.type
        return unknown(None, arithmetic.about(value)) if may_be_cut else value
    return unknown() if to == _VOID else m.coerce(found, to, True)


def _make(m: Machine, node: code.Make) -> Operand:
    memory, given, of = m.memory, constructors.listed(m, node.given), node.type
    made = memory.new_cell(unknown(of), of) if node.heap else m.temporary(unknown(of), of)
    assert type(made.to) is Ptr
    if node.heap:
        memory.heap.add(made.to.cell)
        if type(of) is Array and not node.braced:  # The argument is its length.
            m.default(made, given.spot, bool(given.items))
            return memory.inside(made, 0, of.of).to
    m.construct(made, given, node.braced)
    if node.heap:
        return memory.inside(made, 0, of.of).to if type(of) is Array else made.to
    return made if isinstance(of, _COMPOUND) else memory.at(made.to)


def _lambda(m: Machine, node: code.Lambda) -> Operand:
    frame = m.frame
    outer, frame.slots = frame.slots, list(frame.slots)
    for slot in node.copied:
        if original := outer[slot]:
            frame.slots[slot] = m.memory.new_cell(m.memory.load(original), original.type)
    for each in node.own:
        m.execute(each)
    own, frame.slots = frame.slots, outer
    return Closure(node.function, frame, own, node.shared, node.changing)


def _opaque(m: Machine, node: code.Opaque) -> Operand:
    opaque.disturb(m, node)
    return Sym((serial(),), lost=m.memory.cause)


def _watched(m: Machine, node: code.Watched) -> Operand:
    found = evaluate(m, node.of)
    if m.paths.state.alive and (m.within or not m.frame.depth):
        m.seen.append((node.spot, snapshots.watched(m, found)))
    return found


_HANDLERS: dict[type, Callable[[Machine, Any], Operand]] = {
    code.Const: _const,
    code.Unknown: _unknown,
    code.Local: _local,
    code.This: _this,
    code.Self: _self,
    code.Global: _global,
    code.FunctionName: _function_name,
    code.Undeclared: _undeclared,
    code.Field: _field,
    code.Index: _index,
    code.Deref: _deref,
    code.Address: _address,
    code.Length: _length,
    code.SizeOf: _size_of,
    code.Unary: _unary,
    code.Binary: _binary,
    code.Conditional: _conditional,
    code.Assign: _assign,
    code.Cast: _cast,
    code.Braces: constructors.listed,
    code.Make: _make,
    code.Invoke: calls.invoke,
    code.Lambda: _lambda,
    code.Opaque: _opaque,
    code.Watched: _watched,
}
