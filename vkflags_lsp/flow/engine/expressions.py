"""Evaluates lowered expressions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

from vkflags_lsp.flow.engine import arithmetic, snapshots
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    Closure,
    Either,
    Listed,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    Thing,
    merge,
    unknown,
)
from vkflags_lsp.flow.engine.calls import Calling
from vkflags_lsp.flow.engine.classes import Member, key_of, shape_for
from vkflags_lsp.flow.engine.machine import LIGHT_BUDGET
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.guards import Guard
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.expressions import tuple_key
from vkflags_lsp.flow.lowering.units import Unit
from vkflags_lsp.flow.models import standard as library
from vkflags_lsp.flow.values import Handle, Number, Origin, Spot
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import (
    BOOL,
    Array,
    Class,
    Container,
    Flags,
    Pointer,
    Scalar,
    VulkanStruct,
)
from vkflags_lsp.types.names import Found
from vkflags_lsp.types.symbols import Symbol

_MEMORY_PROPERTIES = "VkMemoryPropertyFlags"


def global_member(unit: Unit, found: Found) -> Member:
    """A variable that other files can name is known by its name alone."""
    key = ("global", found)
    if key not in unit.memo:
        symbol = found.what
        assert isinstance(symbol, Symbol)
        in_record = bool(symbol.entry and symbol.entry.in_record) or bool(symbol.qualifier)
        private = symbol.is_constant or ("static" in symbol.specifiers and not in_record)
        file = (unit.file_of(found) or "") if private else ""
        name = key_of(symbol.name, "::" + "::".join(found.scope.path), file)
        unit.memo[key] = Member(
            name, unit.resolver.symbol_type(symbol, found.scope), found, symbol.is_reference
        )
    member: Member = unit.memo[key]
    return member


class Evaluation(Calling, ABC):
    @abstractmethod
    def execute(self, statement: code.Statement) -> None: ...

    @abstractmethod
    def disturb(self, opaque: code.Opaque) -> None: ...

    def evaluate(self, expression: code.Expression) -> Operand:
        return _HANDLERS[type(expression)](self, expression)

    def read(self, expression: code.Expression) -> Thing:
        found = _HANDLERS[type(expression)](self, expression)
        return self.value(found) if type(found) is Ref else found

    def condition(self, expression: code.Expression) -> Thing:
        return self.as_condition(self.evaluate(expression))

    def as_condition(self, operand: Operand) -> Thing:
        if type(operand) is Number or type(operand) is Either:
            return operand
        of = type_of(self, operand)
        if isinstance(of, Container) and of.kind == standard.OPTIONAL:
            return library.has_value(self, self.inside(self.ref(operand), library.HELD, None))
        return self.coerce(operand, BOOL) if isinstance(of, Class) else self.value(operand)

    def _const(self, node: code.Const) -> Operand:
        number, depth, guard = node.number, self.frame.depth, self.state.outer_guard
        if not (depth or guard):
            return number
        origins = [Origin(*each[:-2], depth, guard) for each in number.origins]
        return Number(*number[:3], tuple(origins), *number[4:])

    def _unknown(self, node: code.Unknown) -> Operand:
        return (
            unknown(None, arithmetic.about(*map(self.read, node.parts)))
            if node.parts
            else unknown()
        )

    def _local(self, node: code.Local) -> Operand:
        slots = self.frame.slots
        found = slots[node.slot]
        if found is None:  # A jump went past its declaration.
            found = slots[node.slot] = self.temporary(unknown(), None)
        return found

    def _this(self, node: code.This) -> Operand:
        return self.frame.this.to if self.frame.this else unknown()

    def _self(self, node: code.Self) -> Operand:
        this, owner = self.frame.this, self.frame.function.owner
        if this is None:
            return unknown()
        return Ref(this.to, owner) if owner else this

    def _global(self, node: code.Global) -> Operand:
        member, symbol = global_member(self.frame.unit, node.found), node.found.what
        cell = ("global", member.key)
        if member.reference:
            return self.out_of_sight(Sym(cell), member.type)
        if isinstance(symbol, Symbol) and symbol.is_constant:
            if cell not in self.constants:
                self.constants[cell] = unknown(member.type)  # while it is under way
                outer, self.state = self.state, self.state.fork()
                self.state.path = {}
                work = partial(self.initial_value, self.frame.unit, member, None)
                if value := self.attempt(cell, LIGHT_BUDGET, work):
                    self.constants[cell] = value
                self.state = outer
            held = self.constants[cell]
            of = held.type if type(held) is Obj and held.type else member.type
            return Ref(Ptr(cell, (), of), of)
        self.bases.setdefault(cell, Sym(cell, member.type, (member.key,)))
        return Ref(Ptr(cell, (), member.type), member.type)

    def _undeclared(self, node: code.Undeclared) -> Operand:
        cell = ("undeclared", node.name)
        self.bases.setdefault(
            cell, Sym(cell, None, (key_of(node.name.rpartition(":")[2], "?", ""),))
        )
        return Ref(Ptr(cell), None)

    def _field(self, node: code.Field) -> Operand:
        on = self.evaluate(node.of)
        if node.name in ("value", "result") and type(held := self.value(on)) is Handle:
            return held if node.name == "value" else unknown(kind=BENIGN)  # a `ResultValue`
        return self.field(self.ref(on), node.name)

    def _index(self, node: code.Index) -> Operand:
        whole, index = self.evaluate(node.of), self.evaluate(node.at)
        of = type_of(self, whole)
        if isinstance(of, Array) or (isinstance(of, Container) and of.kind != standard.OWNER):
            return library.element(self, self.ref(whole), of, self.value(index))
        if isinstance(of, Class):
            given = Listed([index], [()], [node.spot], node.spot)
            found = self.call_overloads(
                shape_for(self.frame.unit, of).methods("operator[]"), self.ref(whole), given
            )
            return self._through_unknown(whole) if found is None or type(found) is Sym else found
        if isinstance(of, Scalar):
            return whole
        first = self.deref(whole, node.spot)
        return self.pointed_to(
            arithmetic.binary(self, self.registry, first.to, "+", self.value(index)), first.type
        )

    def _through_unknown(self, operand: Operand) -> Ref:
        """What an operator that is not followed refers to may be any part of its object."""
        if type(operand) is Ref:
            self.expose(operand.to)
        return self.out_of_sight(unknown(), None)

    def deref(self, operand: Operand, spot: Spot, arrow: bool = False) -> Ref:
        of = type_of(self, operand)
        if isinstance(of, Scalar):  # A smart handle gives the plain one.
            return self.ref(operand)
        if isinstance(of, Class):
            methods = shape_for(self.frame.unit, of).methods("operator->" if arrow else "operator*")
            found = self.call_overloads(methods, self.ref(operand), Listed([], [], (), spot))
            if found is None or (arrow and isinstance(type_of(self, found), Class)):
                return self._through_unknown(operand)
            return self.deref(found, spot) if arrow else self.ref(found)
        if isinstance(of, Container) and of.kind == standard.OPTIONAL:
            return self.inside(self.ref(operand), library.HELD, of.arguments[0])
        inner = of.to if isinstance(of, Pointer) else standard.element(of)
        return self.pointed_to(self.value(operand), inner)

    def _deref(self, node: code.Deref) -> Operand:
        return self.deref(self.evaluate(node.of), node.spot, node.arrow)

    def _address(self, node: code.Address) -> Operand:
        ref = self.ref(self.evaluate(node.of))
        to = ref.to
        return to._replace(type=ref.type) if type(to) is Ptr and ref.type else to

    def _length(self, node: code.Length) -> Operand:
        whole = self.evaluate(node.of)
        return (
            library.length(self, whole)
            if isinstance(type_of(self, whole), Array | Container)
            else unknown()
        )

    def _size_of(self, node: code.SizeOf) -> Operand:
        return Sym(("sizeof", node.written), None, (), 0, BENIGN)

    def _unary(self, node: code.Unary) -> Operand:
        return arithmetic.unary(
            self, node.sign, self.condition(node.of) if node.sign == "!" else self.read(node.of)
        )

    def _binary(self, node: code.Binary) -> Operand:
        left = self.evaluate(node.first)
        for sign, following in node.rest:
            if sign == ",":
                left = self.evaluate(following)
            elif sign in ("&&", "||"):
                left = self._logical(self.as_condition(left), sign == "&&", following)
            else:
                left = self._operate(left, sign, self.evaluate(following))
        return left

    def _operate(self, left: Operand, sign: str, right: Operand) -> Thing:
        a, b = self.value(left), self.value(right)
        if sign in ("<<", ">>") and type(a) is not Number and type(a) is not Either:
            # A stream reads into its operand, and a chain of structs may keep one.
            if type(right) is Ref and (
                (sign == ">>" and not isinstance(type_of(self, a), Flags)) or type(b) is Obj
            ):
                self.expose(right.to)
        if type(a) is Obj or type(b) is Obj:
            return unknown(None, arithmetic.about(a, b))
        if sign == "&" and type(a) is Sym and a.place[-1:] == ("propertyFlags",):
            self._ask(b)
        return arithmetic.binary(self, self.registry, a, sign, b)

    def _ask(self, wanted: Thing) -> None:
        """A search for a memory type. Of two for different properties, either may be the one."""
        known = self.state.cells.get(("asked",))
        is_mask = type(wanted) is Number and wanted.type == _MEMORY_PROPERTIES
        again = known is None or (
            type(known) is Number and type(wanted) is Number and known.must == wanted.must
        )
        if not (known is not None and again):
            self.state.cells["asked",] = wanted if is_mask and again else unknown()

    def _logical(self, left: Thing, both: bool, right: code.Expression) -> Thing:
        path, since = self.state.path, len(self.jumped)
        yes, no = self.split(left, self.by)
        goes_on, stops = (yes, no) if both else (no, yes)
        if goes_on is None:
            return arithmetic.FALSE if both else arithmetic.TRUE
        self.state = goes_on
        second = arithmetic.boolean(self.truth(self.condition(right)))
        if stops is None:
            return second
        guards = [frozenset(state.path.keys() - path.keys()) for state in (goes_on, stops)]
        self.join([self.state, stops], path, since)
        return merge(
            [(guards[0], second), (guards[1], arithmetic.FALSE if both else arithmetic.TRUE)]
        )

    def _conditional(self, node: code.Conditional) -> Operand:
        condition = self.condition(node.condition)
        path, since = self.state.path, len(self.jumped)
        sides = self.split(condition, self.by)
        if None in sides:
            return self.evaluate(node.otherwise if sides[0] is None else node.then)
        results: list[tuple[Guard, Operand, Thing]] = []
        ends = []
        for state, arm in zip(filter(None, sides), (node.then, node.otherwise), strict=True):
            guard, self.state = frozenset(state.path.keys() - path.keys()), state
            found = self.evaluate(arm)
            results.append((guard, found, self.value(found)))
            ends.append(self.state)
        self.join(ends, path, since)
        refs = [(guard, each) for guard, each, _ in results if type(each) is Ref]
        if (
            len(refs) == 2
            and refs[0][1].type == refs[1][1].type
            and not isinstance(refs[0][1].type, Array)
        ):
            return self.pointed_to(
                merge([(guard, each.to) for guard, each in refs]), refs[0][1].type
            )
        return merge([(guard, value) for guard, _, value in results])

    def _assign(self, node: code.Assign) -> Operand:
        given = self.evaluate(node.value)
        if type(node.target) is code.Invoke and node.target.name == "tie":
            self.unpack(given, [self.ref(self.evaluate(each)) for each in node.target.args])
            return given
        target = self.ref(self.evaluate(node.target))
        old = self.load(target) if node.sign else None
        if old is not None:
            given = self._operate(old, node.sign, given)
        of = target.type
        if of is None and type(given) is Listed:
            of = type_of(self, target)
        if isinstance(of, Class) and node.sign:
            self.expose(target.to, kept=False)
            return target
        value = self.coerce(given, of)
        if type(value) is Listed:
            value = self.call_unknown(None, value.items, value.spot)
        if isinstance(of, Flags) and type(node.target) is not code.Local:
            value = self.stored_at(value, node.spot)
        elif type(value) is Obj and any(self.is_shared(to.cell) for _, to in self.targets(target)):
            snapshots.hand_on(self, value, of, node.spot)
        self.store(target, value)
        return old if node.gives_old and old is not None else target

    def unpack(self, whole: Operand, targets: list[Ref]) -> None:
        for target, each in zip(targets, self.parts(whole, len(targets)), strict=True):
            self.store(target, self.coerce(each, target.type))

    def parts(self, whole: Operand, count: int) -> list[Operand]:
        """What a structured binding or `std::tie` takes apart."""
        of, ref = type_of(self, whole), self.ref(whole)
        if type(held := self.load(ref)) is Handle and count == 2:  # a `ResultValue`
            return [unknown(kind=BENIGN), held]
        if isinstance(of, Container) and of.kind == standard.TUPLE:
            return [self.field(ref, tuple_key(index)) for index in range(count)]
        if isinstance(of, Array):
            return [self.inside(ref, index, of.of) for index in range(count)]
        if isinstance(of, Class) and (fields := shape_for(self.frame.unit, of).fields)[1] == count:
            return [self.inside(ref, each.key, each.type) for each in fields[0][:count]]
        self.expose(ref.to)
        return [unknown() for _ in range(count)]

    def _cast(self, node: code.Cast) -> Operand:
        found, to = self.evaluate(node.of), node.type
        if node.reference and type(found) is Ref:
            keeps = to is None or (isinstance(found.type, Class) and not isinstance(to, Class))
            return (
                self.converted(found, found.type, to) or found
                if keeps and to and isinstance(found.type, Class)
                else found
                if keeps
                else Ref(found.to, to)
            )
        if to is None:  # An enum or a typedef out of sight, which may be of any width
            value = self.value(found)
            return (
                unknown(None, arithmetic.about(value))
                if type(value) is Number and not 0 <= value.may < 128 and not value.type
                else value
            )
        return unknown() if to == Scalar("void") else self.coerce(found, to, cast=True)

    def _make(self, node: code.Make) -> Operand:
        given, of = self.listed(node.given), node.type
        made = self.new_cell(unknown(of), of) if node.heap else self.temporary(unknown(of), of)
        if node.heap:
            self.heap.update(to.cell for _, to in self.targets(made))
        self.construct(made, given, node.braced)
        if node.heap:
            return self.inside(made, 0, of.of).to if isinstance(of, Array) else made.to
        return (
            made
            if isinstance(of, VulkanStruct | Class | Container | Array)
            else self.at(self.targets(made)[0][1])
        )

    def _lambda(self, node: code.Lambda) -> Operand:
        frame = self.frame
        outer, frame.slots = frame.slots, list(frame.slots)
        for slot in node.copied:
            if original := outer[slot]:
                frame.slots[slot] = self.new_cell(self.load(original), original.type)
        for each in node.own:
            self.execute(each)
        own, frame.slots = frame.slots, outer
        return Closure(node.function, frame, own, node.shared)

    def _opaque(self, node: code.Opaque) -> Operand:
        self.disturb(node)
        return unknown()

    def _watched(self, node: code.Watched) -> Operand:
        found = self.evaluate(node.of)
        if self.state.alive and (self.within or not self.frame.depth):
            self.seen.append((node.spot, snapshots.watched(self, found)))
        return found


_HANDLERS: dict[type, Callable[[Evaluation, Any], Operand]] = {
    code.Const: Evaluation._const,
    code.Unknown: Evaluation._unknown,
    code.Local: Evaluation._local,
    code.This: Evaluation._this,
    code.Self: Evaluation._self,
    code.Global: Evaluation._global,
    code.Undeclared: Evaluation._undeclared,
    code.Field: Evaluation._field,
    code.Index: Evaluation._index,
    code.Deref: Evaluation._deref,
    code.Address: Evaluation._address,
    code.Length: Evaluation._length,
    code.SizeOf: Evaluation._size_of,
    code.Unary: Evaluation._unary,
    code.Binary: Evaluation._binary,
    code.Conditional: Evaluation._conditional,
    code.Assign: Evaluation._assign,
    code.Cast: Evaluation._cast,
    code.Braces: Evaluation.listed,
    code.Make: Evaluation._make,
    code.Invoke: Evaluation.invoke,
    code.Lambda: Evaluation._lambda,
    code.Opaque: Evaluation._opaque,
    code.Watched: Evaluation._watched,
}
