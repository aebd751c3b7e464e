"""What the parts of the engine share: the frames, memory, and the ways in which they recurse."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from vkflags_lsp.flow.budget import METER, OverBudget
from vkflags_lsp.flow.engine.abstract import (
    Abstract,
    Cell,
    Closure,
    Either,
    InitList,
    Operand,
    Ptr,
    Ref,
    Sym,
    each,
)
from vkflags_lsp.flow.engine.classes import Callee, Shape, shape_for
from vkflags_lsp.flow.engine.edges import Edges
from vkflags_lsp.flow.engine.evidence import Evidence
from vkflags_lsp.flow.engine.memory import Memory
from vkflags_lsp.flow.engine.state import DEFERRING, INNER, OWN, State
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.units import Definition, Unit
from vkflags_lsp.flow.values import GAP, Call, Number, Origin, Spot, Step, Value
from vkflags_lsp.syntax.limits import SourceError, internal_error
from vkflags_lsp.types.model import Class, Type

Result = TypeVar("Result")
_EMPTY = code.Function("", (), code.NOTHING, 0)


@dataclass(slots=True, eq=False)
class Frame:
    function: code.Function
    unit: Unit
    slots: list[Ref | None]
    this: Ref | None = None
    depth: int = 0  # a lambda's is that of the function around it
    trail: tuple[Step, ...] = ()
    by: int = OWN  # who decides its conditions
    result: Ref | None = None
    returns: list[State] = field(default_factory=list)
    breaks: list[State] = field(default_factory=list)
    continues: list[State] = field(default_factory=list)
    gotos: dict[str, list[State]] = field(default_factory=dict)
    passed: set[str] = field(default_factory=set)  # the labels that a later `goto` leads back to
    cells: list[Cell] = field(default_factory=list)
    objects: list[Ref] = field(default_factory=list)  # the variables that may have destructors
    counters: tuple[int, ...] = ()  # the slots that the innermost loop steps
    entered: int = 0  # how many cells had been written by then

    def below(
        self, function: code.Function, unit: Unit, this: Ref | None = None, step: Step | None = None
    ) -> Frame:
        """For a function that this one calls."""
        trail = (*self.trail, step) if step else self.trail
        return Frame(function, unit, [], this, self.depth + 1, trail, INNER)


class Machine(ABC):
    """Each part is a module of functions that take a machine. `Interpreter` puts them together."""

    def __init__(self, unit: Unit, edges: Edges, follows: bool, budget: int) -> None:
        """Past `budget`, only the smallest calls are followed and no loop is unrolled."""
        self.root = unit
        self.registry = unit.units.registry
        self.edges = edges
        self.memory = Memory(edges, self.let_go)
        self.paths = self.memory.paths
        self.paths.ample_until = METER.spent + budget
        self.evidence = Evidence(unit.path)
        self.frame = self.first = Frame(_EMPTY, unit, [])
        self.stack: list[code.Function] = []
        self.follows = follows
        self.before_loop = 0  # how many calls there were when the outermost of `loops` began
        self.nesting = 0  # of constructors
        self.explains = False  # whether calls say why a value is unknown
        self.thorough = False  # whether callees keep all their writes
        self.ordered = False  # as in `Task`
        self.loops: tuple[int, ...] = ()  # a number for each around here that is not unrolled
        self.within: Definition | None = None  # a callee whose expressions are watched
        self.calls: list[Call] = []
        self.seen: list[tuple[Spot, Value]] = []  # the values of the expressions that are watched
        self.failures: list[str] = []
        self.handed_on: set[Cell] = set()  # the variables that were copied or given to Vulkan
        self.declared: list[tuple[code.Variable, Ref, Abstract]] = []  # with their first values
        self.filling: dict[Ptr, Spot] = {}  # the elements and members that the block in hand fills
        self.released: set[Closure] = set()
        self.notes: dict[object, Any] = {}  # what a part or a model keeps for the length of a run
        self.stored_unknowns: dict[Sym, Spot] | None = None  # for a summary: as `Number.via`
        self._too_costly: set[object] = set()  # what was tried and given up
        self._shapes: dict[int, tuple[Class, Shape]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Its parts refer to each other, and would keep all its values until a collection."""
        for part in (self.paths, self.memory, self):
            vars(part).clear()

    @abstractmethod
    def evaluate(self, expression: code.Expression) -> Operand: ...

    @abstractmethod
    def execute(self, statement: code.Statement) -> None: ...

    @abstractmethod
    def coerce(self, operand: Operand, to: Type | None, cast: bool = False) -> Abstract: ...

    @abstractmethod
    def construct(self, target: Ref, given: InitList, braced: bool) -> None: ...

    @abstractmethod
    def default(self, target: Ref, spot: Spot, zeroed: bool) -> None:
        """Initialises a variable or member that is given no value."""

    @abstractmethod
    def initialize(self, target: Ref, of: Class, spot: Spot, zeroed: bool) -> None:
        """Gives the bases and members of an object their default values."""

    @abstractmethod
    def call(
        self,
        overloads: list[Callee],
        on: Ref | None,
        given: InitList,
        site: code.Invoke | None = None,
    ) -> Operand | None:
        """Of one of the project's functions. None if no overload takes the arguments."""

    @abstractmethod
    def enter(self, frame: Frame, args: Sequence[Operand]) -> Operand: ...

    @abstractmethod
    def let_go(self, closure: Closure) -> None:
        """A lambda that goes out of sight may run at any time, or never."""

    @abstractmethod
    def apart(self, unit: Unit, budget: int) -> Machine:
        """A machine that knows nothing of this one's run."""

    def shape(self, of: Class) -> Shape:
        found = self._shapes.get(id(of))
        if found is None:
            found = self._shapes[id(of)] = of, shape_for(self.frame.unit, of)
        return found[1]

    def attempt(
        self,
        what: object,
        budget: int,
        work: Callable[[], Result],
        inside: Definition | None = None,
    ) -> Result | None:
        """None, and all is as it was, if the work fails or takes more than its budget."""
        if (what, budget) in self._too_costly:
            return None
        paths, limit = self.paths, METER.limit
        state, released, loops = paths.state.fork(), set(self.released), self.loops
        lists: tuple[list[Any], ...] = (self.calls, self.edges.writes, paths.jumped, self.seen)
        marks = [len(each) for each in lists]
        # The caller keeps enough to go on without the result.
        METER.limit = METER.spent + min(budget, METER.left * 3 // 4)
        try:
            return work()
        except (OverBudget, SourceError, RecursionError):
            pass
        except Exception as error:
            if inside is None:
                raise
            self.failures.append(failure(inside, error))
        finally:
            METER.limit = limit
        METER.spend(0)  # It may be an outer budget that has run out.
        self._too_costly.add((what, budget))
        paths.state, self.released, self.loops = state, released, loops
        for each_list, mark in zip(lists, marks, strict=True):
            del each_list[mark:]
        return None

    def is_running(self, function: code.Function) -> bool:
        body = function.body
        return any(e is function or (e.body is body is not code.NOTHING) for e in self.stack)

    def temporary(self, value: Abstract, of: Type | None) -> Ref:
        ref = self.memory.new_cell(value, of)
        if type(ref.to) is Ptr:
            self.frame.cells.append(ref.to.cell)
        return ref

    def ref(self, operand: Operand) -> Ref:
        """Gives a value that has no name a place in memory."""
        if type(operand) is Ref:
            return operand
        of = getattr(operand, "type", None)
        return self.temporary(operand, None if type(of) is str or type(operand) is Ptr else of)

    def hand_on(self, ref: Ref) -> None:
        """A variable is copied or given to Vulkan, and is judged where it goes."""
        self.handed_on.update(pointer.cell for _, pointer in self.memory.targets(ref))

    def here(self, number: Number) -> Number:
        """A constant, with the conditions under which the run has come to it."""
        depth, state = self.frame.depth, self.paths.state
        if not (depth or state.path):
            return number
        guards = state.guards
        stamp = depth, guards.outer, guards.every
        origins = tuple([tuple.__new__(Origin, each[:-3] + stamp) for each in number.origins])
        return tuple.__new__(Number, (*number[:3], origins, *number[4:]))

    def zero(self, spot: Spot, spelling: str | None = None, unset: bool = False) -> Number:
        """Without a spelling, the zero of something that was left out."""
        origin = Origin(spot, spot, 0, spelling or "", False, spelling is not None)
        return self.here(Number(0, -1 if unset else 0, "", (origin,)))

    def stored_at(self, value: Abstract, spot: Spot) -> Abstract:
        """Notes where a mask that was written elsewhere goes into one of Vulkan's structs."""
        if type(value) is Either:
            return each(value, lambda option: self.stored_at(option, spot))
        if type(value) is Sym and self.stored_unknowns is not None:
            self.stored_unknowns[value := value.typed(value.type)] = spot
        if type(value) is not Number or not value.type or len(value.via) > 2:
            return value
        path, start, end = spot
        for origin in value.origins:
            if not start <= origin.spot.start < end or origin.spot.path != path:
                break
        else:
            if value.origins:
                return value
        return tuple.__new__(Number, (*value[:4], (*value.via, spot), *value[5:]))

    def record(
        self, command: str, args: dict[str, Value], spot: Spot, spots: dict[str, Spot]
    ) -> Call:
        state = self.paths.state
        own = frozenset([literal for literal, by in state.path.items() if by == OWN])
        by = max(state.path.values(), default=OWN)
        trail = self.frame.trail
        call = Call(command, args, spot, spots, trail, state.guard, own, by <= OWN, by == DEFERRING)
        call.deferred |= not call.sure and command.startswith("vkCmdBind")
        call.loops = self.loops if self.ordered else ()
        if state.alive:
            self.calls.append(call)
        return call

    def record_gap(self, spot: Spot) -> None:
        if self.ordered:
            self.record(GAP, {}, spot, {})


def failure(definition: Definition, error: BaseException) -> str:
    """The same words, whichever run has met the error."""
    return f"the values in {definition.where} were not followed: {internal_error(error)}"
