"""What is known at one point of a run, and how that splits at a branch and joins after it."""

from __future__ import annotations

from collections.abc import Iterable

from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    DEVICE,
    NONE,
    Cell,
    Either,
    Sym,
    Thing,
    merge,
    serial,
)
from vkflags_lsp.flow.graph.places import owner_of
from vkflags_lsp.flow.guards import (
    ALWAYS,
    ANY_BIT,
    EITHER,
    EQUAL,
    OPAQUE,
    Guard,
    Literal,
    Test,
    consistent,
    plain,
)
from vkflags_lsp.flow.values import ABSENT, Number
from vkflags_lsp.flow.verdicts import kind_of
from vkflags_lsp.types.model import Container, Flags, Integer, Pointer, Scalar

# Who decided a condition on the way: nobody that matters, the function under analysis, a helper.
HARMLESS, OWN, INNER = range(3)
_MOST_DISJUNCTS = 12
_Guards = tuple[dict[Literal, int], Guard, Guard, dict[int, list[Literal]]]


class State:
    __slots__ = ("_guard", "alive", "cells", "epoch", "harmless", "parked", "path")

    def __init__(self, cells: dict[Cell, Thing], path: dict[Literal, int], epoch: int) -> None:
        self.cells = cells
        self.path = path  # never changed in place
        self.epoch = epoch  # of the memory that is out of sight
        self.alive = True
        self.parked = False  # it has left by a jump, and waits at the jump's end
        self.harmless = False  # it left on an error
        self._guard: _Guards | None = None

    def fork(self, added: Iterable[Literal] = (), by: int = OWN) -> State:
        path = dict.fromkeys(added, by) | self.path if added else self.path
        state = State(self.cells.copy(), path, self.epoch)
        state.alive, state._guard = self.alive, self._guard
        return state

    def _guards(self) -> _Guards:
        if self._guard is None or self._guard[0] is not self.path:
            outer = frozenset(literal for literal, by in self.path.items() if by != INNER)
            self._guard = self.path, frozenset(self.path), outer, {}
            METER.spend(len(self.path) // 4)
        return self._guard

    @property
    def guard(self) -> Guard:
        return self._guards()[1]

    @property
    def by_symbol(self) -> dict[int, list[Literal]]:
        """The literals of the path that say something of each symbol."""
        found = self._guards()[3]
        if not found:
            for literal in self.path:
                for test, _ in plain([literal]) if literal[0].options else (literal,):
                    found.setdefault(test.symbol, []).append(literal)
        return found

    @property
    def is_up_to_the_device(self) -> bool:
        """Whether the run comes here, unless what the device offers says otherwise."""
        if any(not (test.device or test.options) for test, _ in self.path):
            return False
        return all(test.device or test.options for test, _ in plain(self.path))

    @property
    def outer_guard(self) -> Guard:
        """Less the decisions of helpers."""
        return self._guards()[2]


class Branching:
    def __init__(self) -> None:
        self.state = State({}, {}, 0)
        self.bases: dict[Cell, Sym] = {}  # what the cells that are out of sight hold at first
        self.jumped: list[State] = []
        self.harmless: set[int] = set()  # the symbols whose tests are
        self.nullable: set[int] = set()  # those whose zero is a reason to give up
        self.symbols: dict[object, int] = {}
        self.ample_until = 0  # as read on the meter

    @property
    def has_time(self) -> bool:
        return METER.spent < self.ample_until

    def symbol(self, key: object) -> int:
        return self.symbols.setdefault(key, len(self.symbols) + 1)

    def test(self, value: Sym, op: str, operand: int) -> Test:
        symbol, of, about = self.symbol((value.key, value.epoch)), value.type, value.about
        if value.kind == BENIGN:
            self.harmless.add(symbol)
        elif isinstance(of, Pointer | Scalar | Container) or (
            isinstance(of, Integer) and of.bits > 1
        ):
            self.nullable.add(symbol)
        if isinstance(of, Flags):
            about |= {kind_of(of.family.name)}
        if value.place and not isinstance(of, Scalar):
            about |= {*value.place[:-1], owner_of(value.place[0])}
        return Test(symbol, op, operand, about, value.kind == DEVICE)

    def fresh_test(self, about: frozenset[str] = NONE, op: str = EQUAL) -> Test:
        return Test(self.symbol(serial()), op, 0, about)

    def truth(self, value: Thing) -> list[tuple[Guard, bool]]:
        """When a value counts as true, and when as false."""
        if type(value) is Number:
            if value.must or not value.may:
                return [(ALWAYS, bool(value.must))]
            test = self.fresh_test(frozenset({kind_of(value.type)}))
        elif type(value) is Sym:
            if value.mask != -1:
                test = self.test(value, ANY_BIT, value.mask)
                return [(frozenset({(test, holds)}), holds) for holds in (True, False)]
            test = self.test(value, EQUAL, 0)
        elif type(value) is Either:
            return [(g | own, holds) for g, o in value.options for own, holds in self.truth(o)]
        else:
            return [(ALWAYS, value is not ABSENT)]
        return [(frozenset({(test, not holds)}), holds) for holds in (True, False)]

    def possible(self, guard: Guard) -> bool:
        known = self.state.guard
        if guard <= known:
            return True
        by_symbol = self.state.by_symbol
        related = [own for test, _ in plain(guard) for own in by_symbol.get(test.symbol, ())]
        return consistent(guard.union(related) if related else guard)

    def split(self, value: Thing, by: int) -> tuple[State | None, State | None]:
        """The states in which a condition holds and fails. Where it is decided, one is the same."""
        outcomes = [each for each in self.truth(value) if not each[0] or self.possible(each[0])]
        yes, no = ([guard for guard, holds in outcomes if holds is side] for side in (True, False))
        if not (yes and no):
            return (self.state, None) if yes else (None, self.state)
        then, otherwise = self.either_of(yes), self.either_of(no)
        if len(outcomes) > 2 or not (then and otherwise) or consistent(then | otherwise):
            if any(consistent(a | b) for a in yes for b in no):  # The guards do not tell which.
                test = self.fresh_test(op=OPAQUE)
                then, otherwise = then | {(test, True)}, otherwise | {(test, False)}
        return self.assuming(then, by), self.assuming(otherwise, by)

    def assuming(self, guard: Guard, by: int) -> State:
        state = self.state.fork()
        added = {each: HARMLESS if self._is_harmless(each) else by for each in guard}
        state.path = added | state.path
        return state

    def _is_harmless(self, literal: Literal) -> bool:
        if not literal[0].options:
            return literal[0].symbol in self.harmless
        return all(t.op == EITHER or t.symbol in self.harmless for t, _ in plain([literal]))

    def either_of(self, guards: list[Guard]) -> Guard:
        common = guards[0].intersection(*guards[1:])
        rest = tuple(dict.fromkeys(guard - common for guard in guards))
        if not all(rest):
            return common
        if sum(len(plain(guard)) for guard in rest) > 4 * _MOST_DISJUNCTS:
            return common | {(self.fresh_test(op=OPAQUE), True)}
        return common | {(Test(self.symbol(frozenset(rest)), EITHER, options=rest), True)}

    def content(self, state: State, cell: Cell) -> Thing | None:
        found = state.cells.get(cell)
        if found is None and (base := self.bases.get(cell)):
            return Sym(base.key, base.type, base.place, state.epoch, base.kind, base.about)
        return found

    def park(self) -> State:
        """Takes the state out of the flow, until a join at the end of its jump."""
        state, self.state = self.state, State({}, self.state.path, self.state.epoch)
        self.state.alive = False
        state.parked = state.alive
        self.jumped.append(state)
        return state

    def join(
        self,
        states: Iterable[State | None],
        path: dict[Literal, int],
        since: int,
        partly: bool = False,
    ) -> None:
        """Goes on from all of them. They split from one with `path`, when `jumped` had `since`."""
        alive = [state for state in states if state is not None and state.alive]
        for state in alive:
            state.parked = False
        if not alive:
            self.state = State({}, path, 0)
            self.state.alive = False
            return
        whole = not partly and not any(
            each.parked and not each.harmless for each in self.jumped[since:]
        )
        first, guards = alive[0], [state.guard for state in alive]
        common = guards[0].intersection(*guards[1:])
        if whole:
            kept = dict.fromkeys(common, HARMLESS) | path if len(common) > len(path) else path
        else:
            kept = {literal: first.path[literal] for literal in common}
            own = (by for state in alive for each, by in state.path.items() if each not in common)
            kept = dict.fromkeys(self.either_of(guards), max(own, default=HARMLESS)) | kept
        if len(alive) > 1:
            # Without time, it is no longer kept which value goes with which branch.
            own_guards = [guard - common if self.has_time else ALWAYS for guard in guards]
            first = self._merged(alive, own_guards)
        first.path, self.state = kept, first

    def _merged(self, states: list[State], guards: list[Guard]) -> State:
        first, *others = states
        epoch = first.epoch if all(each.epoch == first.epoch for each in others) else serial()
        cells = first.cells.copy()
        changed = {
            cell: None
            for each in others
            for cell, v in each.cells.items()
            if cells.get(cell) is not v
        }
        METER.spend(len(cells) * len(others) // 16)
        for each in others if self.bases else ():
            if gone := [c for c in cells.keys() - each.cells.keys() if type(c) is not int]:
                changed |= dict.fromkeys(filter(set(gone).__contains__, cells))
        for cell in changed:
            held = (
                (guard, self.content(state, cell))
                for guard, state in zip(guards, states, strict=True)
            )
            cells[cell] = merge([(guard, value) for guard, value in held if value is not None])
        return State(cells, first.path, epoch)
