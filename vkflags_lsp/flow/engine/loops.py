"""Loops. One with known bounds is unrolled. Any other runs on what holds in every round."""

from __future__ import annotations

from abc import ABC
from collections.abc import Callable
from typing import Any

from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.engine.abstract import (
    ADDED,
    BENIGN,
    LENGTH,
    OTHERS,
    SOME,
    Cell,
    Closure,
    Key,
    Listed,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    Thing,
    any_of,
    is_index,
    is_unset,
    is_zero,
    merge,
    options,
    part,
    same,
    serial,
    unknown,
)
from vkflags_lsp.flow.engine.expressions import Evaluation
from vkflags_lsp.flow.engine.machine import STATEMENT
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.engine.state import OWN, State
from vkflags_lsp.flow.guards import ALWAYS
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.models import standard as library
from vkflags_lsp.flow.values import ABSENT, Handle, Number
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import Array, Container, Pointer

MOST_ROUNDS = 64  # that are unrolled
_UNROLLING_BUDGET = 400 * STATEMENT
_MOST_PASSES = 5

Path = tuple[Key, ...]


class _Varying:
    """The parts of memory that differ from round to round, each with the unknown in its stead."""

    def __init__(self, machine: Loops) -> None:
        self.machine = machine
        self.parts: dict[tuple[Cell, Path], tuple[Sym, Thing]] = {}  # and its value before the loop
        self.grew = False
        self.asked = len(machine.symbols)

    def widened(self, cell: Cell, path: Path, head: Thing, end: Thing) -> Thing:
        known = self.parts.get((cell, path))
        if same(head, end) or (known and known[0] is head):
            return head
        if type(end) is Obj and (type(head) in (Obj, Sym) or is_zero(head) or is_unset(head)):
            whole = head if type(head) is Obj else Obj(end.type, {}, head)
            if _is_same_source(whole.rest, end.rest):
                return self._by_part(cell, path, whole, end)
        if type(head) is Sym and type(end) is Sym and (head.key, head.mask) == (end.key, end.mask):
            if head.last is None or head.last is end.last:
                return head
        if type(head) is Sym and self._is_untried(head) and not _may_point(end):
            return head
        self.grew = True
        place = self.machine.places(Ptr(cell, path))[0]
        of = head.type if type(head) is Sym or type(head) is Obj else None
        stead = Sym((serial(),), of, place, 0, BENIGN if path[-1:] == (LENGTH,) else 0)
        self.parts[cell, path] = stead, head
        return stead

    def _is_untried(self, value: Sym) -> bool:
        """An unknown of which nothing was asked before the loop can stand for any round's value."""
        number = self.machine.symbols.get((value.key, value.epoch), self.asked + 1)
        return number > self.asked and value.last is None and value.mask == -1

    def _by_part(self, cell: Cell, path: Path, head: Obj, end: Obj) -> Obj:
        parts = dict(head.parts)
        for key in head.parts | end.parts:
            if type(key) is tuple and key not in head.parts:
                continue
            if (
                type(key) is not int
                or key in head.parts
                or LENGTH not in head.parts
                or OTHERS in head.parts
            ):
                before = head.parts.get(key) or part(head, key)
                after = end.parts.get(key) or part(end, key)
                if (wide := self.widened(cell, (*path, key), before, after)) is not before:
                    parts[key] = wide
        if not same(part(head, LENGTH), part(end, LENGTH)) and LENGTH in end.parts:  # It grows.
            parts[OTHERS] = self.widened(
                cell, (*path, OTHERS), parts.get(OTHERS) or part(head.rest, OTHERS), unknown()
            )
        return Obj(head.type or end.type, parts, head.rest)

    def settle(self, exit_state: State, end: State) -> None:
        """After the loop, an unknown gives way to what it stood for: any round's value."""
        machine = self.machine
        for (cell, path), (stead, before) in self.parts.items():
            pointer = Ptr(cell, path)
            machine.state = end
            last = machine.at(pointer) if end.alive else ABSENT
            added = (
                _added(machine.at(Ptr(cell, path[:-1])))
                if path[-1:] == (OTHERS,) and end.alive
                else []
            )
            earlier = [
                o for each in (before, last, *added) for _, o in options(each) if not same(o, stead)
            ]
            machine.state = exit_state
            held = options(machine.at(pointer))
            if (
                path[-1:] != (LENGTH,)
                and any(same(option, stead) for _, option in held)
                and all(map(_is_settled, earlier))
            ):
                every = any_of(earlier)
                value = merge([(guard, every if same(o, stead) else o) for guard, o in held])
                _set(machine, pointer, value)


def _is_same_source(a: Thing, b: Thing) -> bool:
    return same(a, b) or (type(a) is Sym and type(b) is Sym and a.key == b.key)


def _may_point(thing: Thing) -> bool:
    return any(type(each) in (Ptr, Obj, Closure) for _, each in options(thing))


def _is_settled(thing: Thing) -> bool:
    """An unknown of one round is not the same in the next."""
    return type(thing) is not Sym or bool(thing.place)


def _added(whole: Thing) -> list[Thing]:
    parts = whole.parts.items() if type(whole) is Obj else ()
    return [value for key, value in parts if type(key) is tuple and key[0] == ADDED]


def _set(machine: Loops, pointer: Ptr, value: Thing) -> None:
    """Replaces just one part, even where an index could be another's too."""

    def within(whole: Thing, path: Path) -> Thing:
        if not path:
            return value
        if type(whole) is not Obj or path[0] not in whole.parts:
            return whole
        return Obj(
            whole.type, whole.parts | {path[0]: within(whole.parts[path[0]], path[1:])}, whole.rest
        )

    if (whole := machine.state.cells.get(pointer.cell)) is not None:
        machine.state.cells[pointer.cell] = within(whole, pointer.path)


class Loops(Evaluation, ABC):
    def loop(self, node: code.Loop) -> None:
        def test() -> Thing:
            return self.condition(node.condition) if node.condition else Number(1, 1)

        def round_() -> None:
            self._body(node.body)
            if node.step is not None and self.state.alive:
                self.evaluate(node.step)

        frame, path, since, began = self.frame, self.state.path, len(self.jumped), METER.spent
        outer, frame.breaks = frame.breaks, []
        exits: list[State | None] = []
        if not node.tests_first:
            round_()
        for rounds in range(MOST_ROUNDS + 1):
            if not self.state.alive:
                break
            enters, skips = self.split(test(), OWN)
            exits.append(skips)
            if enters is None:
                break
            self.state = enters
            cheap = rounds < MOST_ROUNDS and self._may_unroll(began) and bool(node.counters)
            if skips is None and cheap:
                round_()
                continue
            for slot in node.counters:
                if counter := frame.slots[slot]:
                    self._blur(counter)
            exits += self._every_round(round_, test)
            break
        self.join([*exits, *frame.breaks], path, since)
        frame.breaks = outer

    def _may_unroll(self, began: int) -> bool:
        return METER.spent - began < _UNROLLING_BUDGET and self.has_time

    def _blur(self, counter: Ref) -> None:
        """A pointer that a loop steps stays within its array."""
        value = self.load(counter)
        if (
            type(value) is Ptr
            and value.path
            and is_index(value.path[-1])
            and type(value.cell) is int
        ):
            self.put(counter, value._replace(path=(*value.path[:-1], (SOME, serial()))))
        else:
            self.expose(value)
            self.put(counter, unknown(counter.type))

    def _body(self, body: code.Statement) -> None:
        frame, path, since = self.frame, self.state.path, len(self.jumped)
        outer, frame.continues = frame.continues, []
        self.execute(body)
        if frame.continues:
            self.join([self.state, *frame.continues], path, since)
        frame.continues = outer

    def _every_round(
        self, round_: Callable[[], None], test: Callable[[], Thing]
    ) -> list[State | None]:
        """Runs a round until it starts from all that it can end with, and returns the exits."""
        frame, head, varying = self.frame, self.state, _Varying(self)
        lists: tuple[list[Any], ...] = (
            self.calls,
            self.writes,
            self.seen,
            self.jumped,
            frame.returns,
            frame.breaks,
            *frame.gotos.values(),
        )
        marks, labels = [len(each) for each in lists], set(frame.gotos)
        for passes in range(1, _MOST_PASSES + 2):
            for each, mark in zip(lists, marks, strict=True):
                del each[mark:]
            for label in frame.gotos.keys() - labels:
                del frame.gotos[label]
            self.state, varying.grew = head.fork(), False
            round_()
            condition = test() if self.state.alive else Number(0, 0)
            again, done = self.split(condition, OWN)
            end = self.state
            if again is None or not again.alive:
                break
            self._widen(head, again, varying, passes == _MOST_PASSES)
            if not varying.grew:
                break
        exits = [done, *frame.breaks[marks[5] :]]
        last = end.fork()
        for state in exits:
            if state is not None and state.alive:
                varying.settle(state, last)
        return exits[:1]

    def _widen(self, head: State, end: State, varying: _Varying, give_up: bool) -> None:
        self.state = head
        for cell in head.cells | {cell: None for cell in end.cells if cell in self.bases}:
            before, after = self.content(head, cell), self.content(end, cell)
            if before is None or after is None or cell == ("asked",):
                continue
            if give_up and cell not in self.constants:
                after = unknown()
            if (wide := varying.widened(cell, (), before, after)) is not before:
                head.cells[cell] = wide
        for stead, before in list(varying.parts.values()):
            if stead.key not in self.blurred and any(type(o) is Ptr for _, o in options(before)):
                self.blurred.add(stead.key)
                self.expose(before)  # Writes through the unknown would not reach it.
        for cell, path in list(varying.parts):
            self.state = end
            after = self.at(Ptr(cell, path))
            if any(
                type(o) is Ptr and o.cell in head.cells and o.cell not in self.escaped
                for _, o in options(after)
            ):
                self.state, varying.grew = head, True
                self.expose(after)
        if end.epoch != head.epoch and varying.grew:
            head.epoch = serial()

    def for_each(self, node: code.ForEach) -> None:
        over = self.evaluate(node.over)
        frame, path, since, began = self.frame, self.state.path, len(self.jumped), METER.spent
        outer, frame.breaks = frame.breaks, []
        listed, whole = self._elements(over)
        exits: list[State | None] = []
        while listed and self.state.alive and self._may_unroll(began):
            frame.slots[node.element] = self.ref(listed.pop(0))
            self._body(node.body)
        if self.state.alive and (listed is None or listed):

            def round_() -> None:
                frame.slots[node.element] = whole()
                self._body(node.body)

            enters, skips = self.split(unknown(kind=BENIGN), OWN)
            self.state = enters or self.state
            exits += [skips, *self._every_round(round_, lambda: unknown(kind=BENIGN))]
        else:
            exits.append(self.state)
        self.join([*exits, *frame.breaks], path, since)
        frame.breaks = outer

    def _elements(self, over: Operand) -> tuple[list[Operand] | None, Callable[[], Ref]]:
        """All of them, if their number is known, and a way to get one that may be any."""
        held = self.load(over) if type(over) is Ref else over
        if type(held) is Listed:
            values = [self.value(each) for each in held.items]
            return list(values), lambda: self.ref(merge([(ALWAYS, each) for each in values]))
        if type(held) is Handle:  # It stands for a list of its like, as vulkan.hpp returns them.
            return None, lambda: self.ref(held)
        of, ref = type_of(self, over), self.ref(over)
        if not isinstance(of, Array | Container):
            if type(held) is not Sym or of is not None:
                self.expose(ref.to)
            inner = of.to if isinstance(of, Pointer) else None
            return None, lambda: self.inside(ref, (SOME, serial()), inner)
        size, item = library.length(self, ref), standard.element(of)
        count = size.value if type(size) is Number else None
        known = count is not None and count <= MOST_ROUNDS
        listed: list[Operand] | None = (
            [self.inside(ref, i, item) for i in range(count or 0)] if known else None
        )
        return listed, lambda: self.inside(ref, (SOME, serial()), item)
