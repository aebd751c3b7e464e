"""The core that the parts of the engine share: frames, the budget, and the record of calls."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from vkflags_lsp.flow.budget import METER, OverBudget
from vkflags_lsp.flow.engine.abstract import (
    Cell,
    Closure,
    Either,
    Listed,
    Operand,
    Ptr,
    Ref,
    Thing,
    each,
)
from vkflags_lsp.flow.engine.memory import Memory
from vkflags_lsp.flow.engine.state import INNER, OWN, State
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.units import Definition, Unit
from vkflags_lsp.flow.values import Call, Number, Origin, Spot, Step, Value
from vkflags_lsp.types.model import Type

# The budget, in units of effort. docs/limits.md lists it for users.
MOST_DEPTH = 10  # calls within calls
STATEMENT = 20  # what one costs, apart from the merging of values
FUNCTION_BUDGET, BUDGET_PER_BYTE = 30_000, 3  # At twice that, a function is given up.
LARGEST_DECLARATION = 64 << 10  # in bytes
CALL_BUDGET = 20_000  # for a call that is given known bits
HANDLE_BUDGET = 7_000  # for one that is given or gives handles, Vulkan's structs or other flags
LIGHT_BUDGET = 2_500  # for any other, and for the value of a constant


Result = TypeVar("Result")


@dataclass(slots=True, eq=False)
class Frame:
    function: code.Function
    unit: Unit
    slots: list[Ref | None]
    this: Ref | None = None
    depth: int = 0  # a lambda's is that of the function around it
    trail: tuple[Step, ...] = ()
    result: Ref | None = None
    returns: list[State] = field(default_factory=list)
    breaks: list[State] = field(default_factory=list)
    continues: list[State] = field(default_factory=list)
    gotos: dict[str, list[State]] = field(default_factory=dict)
    passed: set[str] = field(default_factory=set)  # the labels that a later `goto` leads back to
    cells: list[Cell] = field(default_factory=list)


class Machine(Memory, ABC):
    frame: Frame
    first: Frame  # that of the function under analysis

    def __init__(
        self, definition: Definition, words: frozenset[str], follows: bool, budget: int
    ) -> None:
        """Past `budget`, only the smallest calls are followed and no loop is unrolled."""
        super().__init__(definition, words)
        self.follows = follows
        self.within: Definition | None = None  # a callee whose expressions are watched
        self.stack: list[code.Function] = []
        self.ample_until = METER.spent + budget
        self.too_costly: set[object] = set()  # what was tried and given up
        self.calls: list[Call] = []
        self.unseen: set[str] = set()  # the members and globals whose writes may be missing
        self.has_followed = False
        self.handed_on: set[Cell] = set()  # the variables that were copied or given to Vulkan
        self.seen: list[tuple[Spot, Value]] = []  # the values of the expressions that are watched
        self.declared: list[tuple[code.Variable, Ref, Thing]] = []  # with their first values
        self.released: set[Closure] = set()
        self.blurred: set[object] = set()
        self.asked = Ref(Ptr(("asked",)), None)  # the memory properties that were last searched for

    @abstractmethod
    def evaluate(self, expression: code.Expression) -> Operand: ...

    @abstractmethod
    def coerce(self, operand: Operand, to: Type | None, cast: bool = False) -> Thing: ...

    @abstractmethod
    def construct(self, target: Ref, given: Listed, braced: bool) -> None: ...

    @abstractmethod
    def enter(self, frame: Frame, args: Sequence[Operand]) -> Operand: ...

    @abstractmethod
    def deref(self, operand: Operand, spot: Spot, arrow: bool = False) -> Ref: ...

    @property
    def by(self) -> int:
        return INNER if self.frame.depth else OWN

    def attempt(self, what: object, budget: int, work: Callable[[], Result]) -> Result | None:
        """None, and all is as it was, if the work takes more than its budget."""
        if (what, budget) in self.too_costly:
            return None
        state, released = self.state.fork(), set(self.released)
        lists: tuple[list[Any], ...] = (self.calls, self.writes, self.jumped, self.seen)
        marks = [len(each) for each in lists]
        try:
            # The caller keeps enough to go on without the result.
            with METER.allowing(min(budget, METER.left * 3 // 4)):
                return work()
        except OverBudget:
            METER.spend(0)  # It may be an outer budget that has run out.
        self.too_costly.add((what, budget))
        self.state, self.released = state, released
        for each_list, mark in zip(lists, marks, strict=True):
            del each_list[mark:]
        return None

    def is_running(self, function: code.Function) -> bool:
        return id(function.body) in [id(each.body) for each in self.stack]

    def temporary(self, value: Thing, of: Type | None) -> Ref:
        ref = self.new_cell(value, of)
        self.frame.cells += (pointer.cell for _, pointer in self.targets(ref))
        return ref

    def ref(self, operand: Operand) -> Ref:
        """Gives a value that has no name a place in memory."""
        if type(operand) is Ref:
            return operand
        of = getattr(operand, "type", None)
        return self.temporary(operand, None if type(of) is str or type(operand) is Ptr else of)

    def zero(self, spot: Spot, spelling: str | None = None, unset: bool = False) -> Number:
        """Without a spelling, the zero of something that was left out."""
        written, guard = spelling is not None, self.state.outer_guard
        origin = Origin(spot, spot, 0, spelling or "", False, written, self.frame.depth, guard)
        return Number(0, -1 if unset else 0, "", (origin,))

    def stored_at(self, value: Thing, spot: Spot) -> Thing:
        """Notes where a mask that was written elsewhere goes into one of Vulkan's structs."""

        def noted(option: Thing) -> Thing:
            if type(option) is not Number or not option.type or len(option.via) > 2:
                return option
            is_here = all(
                o.spot.path == spot.path and spot.start <= o.spot.start < spot.end
                for o in option.origins
            )
            return (
                option if is_here and option.origins else option._replace(via=(*option.via, spot))
            )

        return each(value, noted) if type(value) is Either else noted(value)

    def record(
        self, command: str, args: dict[str, Value], spot: Spot, spots: dict[str, Spot]
    ) -> Call:
        path = self.state.path
        own = frozenset(literal for literal, by in path.items() if by == OWN)
        sure = INNER not in path.values()
        call = Call(command, args, spot, spots, self.frame.trail, self.state.guard, own, sure)
        if self.state.alive:
            self.calls.append(call)
        return call
