"""What is known at one point of a run, and how that splits at a branch and joins after it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple, final

from vkflags_lsp.flow.budget import METER
from vkflags_lsp.flow.engine.abstract import (
    BENIGN,
    DEVICE,
    NONE,
    Abstract,
    Cell,
    Either,
    Key,
    Obj,
    Sym,
    are_opposite,
    merge,
    options,
    part,
    serial,
)
from vkflags_lsp.flow.graph.links import name_of, owner_of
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
from vkflags_lsp.flow.values import ABSENT, Handle, Lost, Number
from vkflags_lsp.flow.verdicts import kind_of
from vkflags_lsp.types.model import Container, Flags, Integer, Pointer, Scalar

# Who decided a condition on the way: nobody that matters, the function under analysis, a helper
# that records a barrier where one is needed, any other helper.
HARMLESS, OWN, DEFERRING, INNER = range(4)
_MOST_DISJUNCTS = 12
_LONGEST_PATH = 48  # Past this, the harmless conditions of early exits are dropped.
_MAY_BE_NULL = (Pointer, Scalar, Container)
PARAMETER = "parameter "  # with its position, the key of one that is no port
Path = dict[Literal, int]


@final
class Stale:
    """What a cell that is out of sight held, before code ran that may have changed it."""

    __slots__ = ("value",)

    def __init__(self, value: Abstract) -> None:
        self.value = value


class Fork(NamedTuple):
    """The point from which some states split."""

    path: Path
    jumps: int
    writes: int


class _Guards:
    __slots__ = ("by_symbol", "every", "outer", "path")

    def __init__(self, path: Path) -> None:
        self.path = path
        self.every: Guard = frozenset(path)
        self.outer = self.every
        if path and max(path.values()) > OWN:
            self.outer = frozenset(literal for literal, by in path.items() if by <= OWN)
        self.by_symbol: dict[int, list[Literal]] = {}
        METER.spend(len(path) // 4)


class State:
    __slots__ = ("_guards", "alive", "cells", "epoch", "harmless", "parked", "path")

    def __init__(self, cells: dict[Cell, Abstract | Stale], path: Path, epoch: int) -> None:
        self.cells = cells
        self.path = path  # never changed in place
        self.epoch = epoch  # of the memory that is out of sight
        self.alive = True
        self.parked = False  # it has left by a jump, and waits at the jump's end
        self.harmless = False  # it left on an error
        self._guards: _Guards | None = None

    def fork(self, added: Iterable[Literal] = (), by: int = OWN) -> State:
        path = dict.fromkeys(added, by) | self.path if added else self.path
        state = State(self.cells.copy(), path, self.epoch)
        state.alive, state._guards = self.alive, self._guards
        return state

    @property
    def guards(self) -> _Guards:
        found = self._guards
        if found is None or found.path is not self.path:
            found = self._guards = _Guards(self.path)
        return found

    @property
    def guard(self) -> Guard:
        return self.guards.every

    @property
    def by_symbol(self) -> dict[int, list[Literal]]:
        """The literals of the path that say something of each symbol."""
        found = self.guards.by_symbol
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


class Paths:
    """The state in hand, and the unknowns whose tests tell the paths of a run apart."""

    def __init__(self, fresh: Callable[[State, Cell], Sym | None]) -> None:
        """`fresh` gives what a cell holds in a state that has no entry for it."""
        self.state = State({}, {}, 0)
        self._fresh = fresh
        self.written: list[Cell] = []  # in order, so that a join looks only at those since its fork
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
        elif isinstance(of, _MAY_BE_NULL) or (type(of) is Integer and of.bits > 1):
            self.nullable.add(symbol)
        name = of.family.name if type(of) is Flags else of.name if type(of) is Scalar else ""
        if type(of) is Flags:
            about |= {kind_of(name)}
        if value.place and type(of) is not Scalar:
            about |= {*value.place[:-1], owner_of(value.place[0])}
        member = name_of(value.place[-1]) if value.place else ""
        if not member and type(root := value.key[0]) is str and root.startswith(PARAMETER):
            member = root
        return Test(symbol, op, operand, about, value.kind == DEVICE, (), name, member)

    def fresh_test(self, about: frozenset[str] = NONE, op: str = EQUAL) -> Test:
        return Test(self.symbol(serial()), op, 0, about)

    def truth(self, value: Abstract) -> list[tuple[Guard, bool]]:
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

    def split(self, value: Abstract, by: int) -> tuple[State | None, State | None]:
        """The states in which a condition holds and fails. Where it is decided, one is the same."""
        if type(value) is Number and (value.must or not value.may):
            return (self.state, None) if value.must else (None, self.state)
        outcomes = [each for each in self.truth(value) if not each[0] or self.possible(each[0])]
        if len(outcomes) == 2 and are_opposite(outcomes[0][0], outcomes[1][0]):
            (one, holds), (other, fails) = outcomes
            if len(one) == 1 and holds is not fails:
                first, second = self.assuming(one, by), self.assuming(other, by)
                return (first, second) if holds else (second, first)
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

    def set(self, cell: Cell, value: Abstract | Stale) -> None:
        self.state.cells[cell] = value
        self.written.append(cell)

    def content(self, state: State, cell: Cell) -> Abstract | None:
        found = state.cells.get(cell)
        if found is not None and type(found) is not Stale:
            return found
        blank = self._fresh(state, cell)
        return faded(found.value, blank) or blank if found is not None and blank else blank

    def mark(self) -> Fork:
        return Fork(self.state.path, len(self.jumped), len(self.written))

    def park(self) -> State:
        """Takes the state out of the flow, until a join at the end of its jump."""
        state, self.state = self.state, State({}, self.state.path, self.state.epoch)
        self.state.alive = False
        state.parked = state.alive
        self.jumped.append(state)
        return state

    def join(self, states: Iterable[State | None], fork: Fork, partly: bool = False) -> None:
        """Goes on from all of them. `partly` says that they are not all that split there."""
        path, since = fork.path, fork.jumps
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
            first = self._merged(alive, own_guards, fork.writes)
        if len(kept) > _LONGEST_PATH:
            kept = {each: by for each, by in kept.items() if by != HARMLESS or each[0].type}
        first.path, self.state = kept, first

    def _merged(self, states: list[State], guards: list[Guard], since: int) -> State:
        first, *others = states
        epoch = first.epoch if all(each.epoch == first.epoch for each in others) else serial()
        cells, written = first.cells.copy(), dict.fromkeys(self.written[since:])
        METER.spend(len(written) * len(others) // 8)
        for cell in written:
            own = cells.get(cell)
            if any(each.cells.get(cell) is not own for each in others):
                held = zip(guards, (self.content(state, cell) for state in states), strict=True)
                known = [(guard, value) for guard, value in held if value is not None]
                cells[cell] = known[0][1] if len(known) == 1 else merge(known)
        return State(cells, first.path, epoch)


def faded(old: Abstract, blank: Sym) -> Abstract | None:
    """`blank`, but with a memory of the handles and flags that were there. None if none were."""
    held = old.rest if type(old) is Obj else old
    if type(held) is Handle and (held is not old or not blank.place):  # It has no place to ask.
        return replace(blank, lost=Lost(held.call.spot, "other code may have changed it", held))
    if type(old) is Obj:
        METER.spend(len(old.parts))
        parts: dict[Key, Abstract] = {}
        for key, inner in old.parts.items():
            if type(own := part(blank, key)) is Sym and (kept := faded(inner, own)):
                parts[key] = kept
        return Obj(old.type, parts, blank) if parts else None
    if type(old) is Sym and old.requested:
        return replace(blank, lost=old.lost)
    last = old.last if type(old) is Sym else old
    if last is None or not blank.place:
        return None
    if all(type(o) is Handle or (type(o) is Number and o.type) for _, o in options(last)):
        remembering = blank.typed(blank.type)
        remembering.last = last
        return remembering
    return None
