"""Loops. One with known bounds is unrolled. Any other runs on what holds in every round."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from vkflags_lsp.flow.budget import METER, STATEMENT
from vkflags_lsp.flow.engine import containers
from vkflags_lsp.flow.engine.abstract import (
    ADDED,
    BENIGN,
    LENGTH,
    OTHERS,
    SOME,
    Abstract,
    Cell,
    Closure,
    InitList,
    Key,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    any_of,
    collapsed,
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
from vkflags_lsp.flow.engine.expressions import condition
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.engine.state import OWN, State
from vkflags_lsp.flow.guards import ALWAYS
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.values import ABSENT, Handle, Number
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import Array, Container, Pointer

MOST_ROUNDS = 64  # that are unrolled
_UNROLLING_BUDGET = 400 * STATEMENT
_MOST_PASSES = 5

Path = tuple[Key, ...]


class _Varying:
    """The parts of memory that differ from round to round, each with the unknown in its stead."""

    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.parts: dict[
            tuple[Cell, Path], tuple[Sym, Abstract]
        ] = {}  # and its value before the loop
        self.grew = False
        self.since = len(machine.paths.written)
        self.exposed: set[object] = set()
        self.asked = len(machine.paths.symbols)

    def widened(self, cell: Cell, path: Path, head: Abstract, end: Abstract) -> Abstract:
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
        if (mask := _gathered(head, end)) is not None:
            self.grew |= mask is not head
            return mask
        if type(head) is Sym and self._is_untried(head) and not _may_point(end):
            return head
        self.grew = True
        place = self.machine.memory.places(Ptr(cell, path))[0]
        of = head.type if type(head) is Sym or type(head) is Obj else None
        stead = Sym((serial(),), of, place, 0, BENIGN if path[-1:] == (LENGTH,) else 0)
        self.parts[cell, path] = stead, head
        return stead

    def _is_untried(self, value: Sym) -> bool:
        """An unknown of which nothing was asked before the loop can stand for any round's value."""
        number = self.machine.paths.symbols.get((value.key, value.epoch), self.asked + 1)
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
            machine.paths.state = end
            last = machine.memory.at(pointer) if end.alive else ABSENT
            added = (
                _added(machine.memory.at(Ptr(cell, path[:-1])))
                if path[-1:] == (OTHERS,) and end.alive
                else []
            )
            earlier = [
                o for each in (before, last, *added) for _, o in options(each) if not same(o, stead)
            ]
            machine.paths.state = exit_state
            held = options(machine.memory.at(pointer))
            if (
                path[-1:] != (LENGTH,)
                and any(same(option, stead) for _, option in held)
                and all(map(_is_settled, earlier))
            ):
                every = any_of(earlier)
                value = merge([(guard, every if same(o, stead) else o) for guard, o in held])
                _set(machine, pointer, value)


def _gathered(head: Abstract, end: Abstract) -> Abstract | None:
    """For a mask that the rounds add bits to: the bits of any round. `head` if it has them all."""
    listed = [each for value in (head, end) for _, each in options(value)]
    numbers = [each for each in listed if type(each) is Number and each.must >= 0 <= each.may]
    if len(numbers) < len(listed) or not any("Flags" in each.type for each in numbers):
        return None
    mask = collapsed([(ALWAYS, each) for each in numbers])
    if type(head) is not Number or type(mask) is not Number:
        return mask
    return head if (head[:2], head.sources) == (mask[:2], mask.sources) else mask


def _is_same_source(a: Abstract, b: Abstract) -> bool:
    return same(a, b) or (type(a) is Sym and type(b) is Sym and a.key == b.key)


def _may_point(value: Abstract) -> bool:
    return any(type(each) in (Ptr, Obj, Closure) for _, each in options(value))


def _is_settled(value: Abstract) -> bool:
    """An unknown of one round is not the same in the next."""
    return type(value) is not Sym or bool(value.place)


def _added(whole: Abstract) -> list[Abstract]:
    parts = whole.parts.items() if type(whole) is Obj else ()
    return [value for key, value in parts if type(key) is tuple and key[0] == ADDED]


def _set(machine: Machine, pointer: Ptr, value: Abstract) -> None:
    """Replaces just one part, even where an index could be another's too."""
    whole = machine.memory.content(pointer.cell)
    machine.paths.set(pointer.cell, _replaced(whole, pointer.path, value))


def _replaced(whole: Abstract, path: Path, value: Abstract) -> Abstract:
    if not path:
        return value
    if type(whole) is not Obj or path[0] not in whole.parts:
        return whole
    inner = _replaced(whole.parts[path[0]], path[1:], value)
    return Obj(whole.type, whole.parts | {path[0]: inner}, whole.rest)


def loop(m: Machine, node: code.Loop) -> None:
    def test() -> Abstract:
        return condition(m, node.condition) if node.condition else Number(1, 1)

    def round_() -> None:
        _body(m, node.body)
        if node.step is not None and m.paths.state.alive:
            m.evaluate(node.step)

    frame, fork, began = m.frame, m.paths.mark(), METER.spent
    outer, frame.breaks = frame.breaks, []
    counters, frame.counters = frame.counters, node.counters
    exits: list[State | None] = []
    if not node.tests_first:
        round_()
    for rounds in range(MOST_ROUNDS + 1):
        if not m.paths.state.alive:
            break
        enters, skips = m.paths.split(test(), OWN)
        exits.append(skips)
        if enters is None:
            break
        m.paths.state = enters
        cheap = rounds < MOST_ROUNDS and _may_unroll(m, began) and bool(node.counters)
        if skips is None and cheap:
            round_()
            continue
        for slot in node.counters:
            if counter := frame.slots[slot]:
                _blur(m, counter)
        exits += _every_round(m, round_, test)
        break
    m.paths.join([*exits, *frame.breaks], fork)
    frame.breaks, frame.counters = outer, counters


def _may_unroll(m: Machine, began: int) -> bool:
    return METER.spent - began < _UNROLLING_BUDGET and m.paths.has_time


def _blur(m: Machine, counter: Ref) -> None:
    """A pointer that a loop steps stays within its array."""
    value = m.memory.load(counter)
    if type(value) is Ptr and value.path and is_index(value.path[-1]) and type(value.cell) is int:
        m.memory.put(counter, value._replace(path=(*value.path[:-1], (SOME, serial()))))
    else:
        m.memory.expose(value)
        m.memory.put(counter, unknown(counter.type))


def _body(m: Machine, body: code.Statement) -> None:
    frame, fork = m.frame, m.paths.mark()
    outer, frame.continues = frame.continues, []
    m.execute(body)
    if frame.continues:
        m.paths.join([m.paths.state, *frame.continues], fork)
    frame.continues = outer


def _every_round(
    m: Machine, round_: Callable[[], None], test: Callable[[], Abstract]
) -> list[State | None]:
    """Runs a round until it starts from all that it can end with, and returns the exits."""
    frame, head, varying = m.frame, m.paths.state, _Varying(m)
    lists: tuple[list[Any], ...] = (
        m.calls,
        m.edges.writes,
        m.seen,
        m.paths.jumped,
        frame.returns,
        frame.breaks,
        *frame.gotos.values(),
    )
    marks, labels = [len(each) for each in lists], set(frame.gotos)
    m.before_loop = m.before_loop if m.loops else len(m.calls)
    m.loops = (*m.loops, m.paths.symbol(serial()) if m.ordered else 0)
    is_hurried = len(m.loops) > 2 or not m.paths.has_time
    for passes in range(1, _MOST_PASSES + 2):
        for each, mark in zip(lists, marks, strict=True):
            del each[mark:]
        for label in frame.gotos.keys() - labels:
            del frame.gotos[label]
        m.paths.state, varying.grew = head.fork(), False
        round_()
        again, done = m.paths.split(test() if m.paths.state.alive else Number(0, 0), OWN)
        end = m.paths.state
        if again is None or not again.alive:
            break
        _widen(m, head, again, varying, passes >= (2 if is_hurried else _MOST_PASSES))
        if not varying.grew:
            break
    m.loops = m.loops[:-1]
    exits = [done, *frame.breaks[marks[5] :]]
    last = end.fork()
    for state in exits:
        if state is not None and state.alive:
            varying.settle(state, last)
    return exits[:1]


def _widen(m: Machine, head: State, end: State, varying: _Varying, give_up: bool) -> None:
    m.paths.state = head
    for cell in dict.fromkeys(m.paths.written[varying.since :]):
        before, after = m.paths.content(head, cell), m.paths.content(end, cell)
        if before is None or after is None or head.cells.get(cell) is end.cells.get(cell):
            continue
        if give_up and cell not in m.memory.constants:
            after = unknown()
        if (wide := varying.widened(cell, (), before, after)) is not before:
            m.paths.set(cell, wide)
    for stead, before in list(varying.parts.values()):
        if stead.key not in varying.exposed and any(type(o) is Ptr for _, o in options(before)):
            varying.exposed.add(stead.key)
            m.memory.expose(before)  # Writes through the unknown would not reach it.
    for cell, path in list(varying.parts):
        m.paths.state = end
        after = m.memory.at(Ptr(cell, path))
        if any(
            type(o) is Ptr and o.cell in head.cells and o.cell not in m.memory.escaped
            for _, o in options(after)
        ):
            m.paths.state, varying.grew = head, True
            m.memory.expose(after)
    if end.epoch != head.epoch and varying.grew:
        head.epoch = serial()


def for_each(m: Machine, node: code.ForEach) -> None:
    over = m.evaluate(node.over)
    frame, fork, began = m.frame, m.paths.mark(), METER.spent
    outer, frame.breaks = frame.breaks, []
    listed, whole = _elements(m, over)
    exits: list[State | None] = []
    while listed and m.paths.state.alive and _may_unroll(m, began):
        frame.slots[node.element] = m.ref(listed.pop(0))
        _body(m, node.body)
    if m.paths.state.alive and (listed is None or listed):

        def round_() -> None:
            frame.slots[node.element] = whole()
            _body(m, node.body)

        enters, skips = m.paths.split(unknown(kind=BENIGN), OWN)
        m.paths.state = enters or m.paths.state
        exits += [skips, *_every_round(m, round_, lambda: unknown(kind=BENIGN))]
    else:
        exits.append(m.paths.state)
    m.paths.join([*exits, *frame.breaks], fork)
    frame.breaks = outer


def _elements(m: Machine, over: Operand) -> tuple[list[Operand] | None, Callable[[], Ref]]:
    """All of them, if their number is known, and a way to get one that may be any."""
    held = m.memory.load(over) if type(over) is Ref else over
    if type(held) is InitList:
        values = [m.memory.value(each) for each in held.items]
        return list(values), lambda: m.ref(merge([(ALWAYS, each) for each in values]))
    if type(held) is Handle:  # It stands for a list of its like, as vulkan.hpp returns them.
        return None, lambda: m.ref(held)
    of, ref = type_of(m, over), m.ref(over)
    if not isinstance(of, Array | Container):
        if type(held) is not Sym or of is not None:
            m.memory.expose(ref.to)
        inner = of.to if isinstance(of, Pointer) else None
        return None, lambda: m.memory.inside(ref, (SOME, serial()), inner)
    size, item = containers.length(m, ref), standard.element(of)
    count = size.value if type(size) is Number else None
    known = count is not None and count <= MOST_ROUNDS
    listed: list[Operand] | None = (
        [m.memory.inside(ref, i, item) for i in range(count or 0)] if known else None
    )
    return listed, lambda: m.memory.inside(ref, (SOME, serial()), item)
