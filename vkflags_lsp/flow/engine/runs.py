"""Analyses one function or declaration by itself, with nothing known of who calls it."""

import re
import sys
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from vkflags_lsp.flow import budget
from vkflags_lsp.flow.budget import FAR_BUDGET, METER, OverBudget, Stalled
from vkflags_lsp.flow.engine import aggregates, calls, snapshots, statements
from vkflags_lsp.flow.engine.abstract import Abstract, Obj, Ptr, Ref, Sym, same, unknown
from vkflags_lsp.flow.engine.classes import free_link, matters, shape_for
from vkflags_lsp.flow.engine.conversions import bound
from vkflags_lsp.flow.engine.edges import THIS, Edges
from vkflags_lsp.flow.engine.interpreter import Interpreter
from vkflags_lsp.flow.engine.machine import Frame, Machine, failure
from vkflags_lsp.flow.engine.members import global_member
from vkflags_lsp.flow.engine.state import PARAMETER
from vkflags_lsp.flow.graph.call_graph import UNCALLED
from vkflags_lsp.flow.graph.creations import unknown_usages
from vkflags_lsp.flow.graph.links import MAY_CREATE, Port, Write, has_port, parameter
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.expressions import is_member
from vkflags_lsp.flow.lowering.slicing import Criterion
from vkflags_lsp.flow.lowering.units import Definition
from vkflags_lsp.flow.values import Call, Lost, Number, Spot, Value
from vkflags_lsp.index.declarations import Declaration, entries_of
from vkflags_lsp.syntax import scanning
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.types import symbols
from vkflags_lsp.types.model import Array, Class, Flags, Pointer, Type, VulkanStruct
from vkflags_lsp.types.names import Found, Scope

# A variable of these types is worth a record even if it never reaches Vulkan in sight.
_WATCHED = re.compile(r"VkPipelineCreateFlags2(?:CreateInfo)?(?:KHR)?")
_SETTING = re.compile(r"(\w++)\s*+(?:=(?!=)|\((?=[\w:]+\)\s*[,{]))\s*+([^;,)}]*+)")
_CONSTANT = re.compile(r"true|[1-9]\d*|[A-Z][A-Z\d_]+|k[A-Z]\w*|[\w:]*::\w+")
_NOTHING = frozenset(("0", "false", "FALSE", "NULL", "nullptr", "VK_NULL_HANDLE", "VK_FALSE"))


class Run(NamedTuple):
    calls: list[Call]
    writes: list[Write]
    unseen: frozenset[str]  # the members and globals that it may write without that being known
    skipped: frozenset[str]  # the words of the statements that may write, and were left out
    seen: list[tuple[Spot, Value]]
    failures: list[str]  # internal errors


class Task(NamedTuple):
    """What a run is for. By default, for the Vulkan calls that the function leads to."""

    name: str = ""  # for what it writes to this member or global, or passes to this function
    watched: bool = False  # for the value of each name in it
    within: Definition | None = None  # for that of each name in a callee
    follows: bool = True  # whether it enters calls
    # For the order of all its commands: nothing is sliced away, a `GAP` stands for code out of
    # sight, and each unknown is a `Stored`, so that two which are the same can be told to be.
    ordered: bool = False
    explains: bool = False  # whether it says why a value is unknown


def run(definition: Definition, task: Task = Task()) -> Run:  # noqa: B008
    """Whatever goes wrong, it ends, and then all that the function names is unknown."""
    try:
        with budget.backstop(definition.size):
            try:
                return _run(definition, task)
            # The check of what is written reports a limit.
            except (OverBudget, SourceError, RecursionError):
                writes = list(unknown_usages(words_of(definition), definition.name))
                unseen = _unseen(definition, _may_write(definition))
                return Run([], writes, unseen, frozenset(), [], [])
    except (Exception, Stalled) as error:
        unseen = frozenset(scanning.words(scanning.as_text(definition.text))) | {MAY_CREATE}
        return Run([], [], unseen, frozenset(), [], [failure(definition, error)])


def _run(definition: Definition, task: Task) -> Run:
    amount = budget.FUNCTION_BUDGET + budget.BUDGET_PER_BYTE * definition.size
    amount *= 4 if task.ordered else 1
    amount //= 1 if task.follows else 2
    edges = Edges(definition.unit, definition.name, words_of(definition))
    ample = amount if task.within or task.ordered or definition.is_near else FAR_BUDGET
    function = None
    with METER.apart(2 * amount), Interpreter(definition.unit, edges, task.follows, ample) as m:
        m.within, m.explains, m.ordered = task.within, task.explains, task.ordered
        m.thorough = bool(task.name) or task.watched
        m.memory.rewritten = set() if task.ordered else None
        try:
            if definition.is_function:
                function = _lowered(definition, task)
                _function(m, function)
            else:
                _declaration(m, definition)
        except OverBudget:
            if function is None:
                raise
            if task.follows:
                return _run(definition, task._replace(follows=False))
            # What it did before the loop in hand still holds.
            del m.calls[m.before_loop if m.loops else len(m.calls) :]
            m.seen.clear()
            edges.writes[:] = unknown_usages(edges.words, edges.name)
            edges.unseen |= _may_write(definition)
        with METER.apart(sys.maxsize):
            return _outcome(m, definition, function)


def _outcome(m: Machine, definition: Definition, function: code.Function | None) -> Run:
    edges = m.edges
    if (
        function
        and m.calls
        and not function.is_private
        and definition.unit.demand.kind_of(function.name) & UNCALLED
    ):
        for call in m.calls:
            call.uncalled = True
    made = m.calls
    if m.evidence.constants:
        made = [*made, *m.evidence.calls(made)]
        edges.writes += m.evidence.stages_by_case(edges.name)
    writes = _with_neighbours(definition, edges.finished())
    skipped = frozenset(edges.skipped).union(function.skipped if function else ())
    return Run(made, writes, _unseen(definition, edges.unseen), skipped, m.seen, m.failures)


def _may_write(definition: Definition) -> frozenset[str]:
    if not definition.is_function:
        return words_of(definition)
    effects = definition.effects
    return effects.names() | (effects.calls if effects.creates else frozenset())


def _unseen(definition: Definition, names: Collection[str]) -> frozenset[str]:
    creates = names and definition.is_function and definition.effects.creates
    return frozenset((*names, *([MAY_CREATE] if creates else [])))


def _lowered(definition: Definition, task: Task) -> code.Function:
    if task.watched or task.ordered:
        function = definition.watched()
    else:
        function = definition.sliced(Criterion(name=task.name))
    if function is None:
        raise OverBudget
    return function


def words_of(definition: Definition) -> frozenset[str]:
    """With those that its macros bring."""
    found = set(scanning.words(scanning.as_text(definition.text)))
    return frozenset(found.union(scanning.words(definition.unit.demand.macro_code(found))))


def _with_neighbours(definition: Definition, writes: list[Write]) -> list[Write]:
    """Says beside which other members a handle is stored, which tells its sources apart."""
    if all(type(each.value) is Number for each in writes):
        return writes
    text = scanning.as_text(definition.text)
    settings = _SETTING.findall(text) + [(name, "&") for name in scanning.addressed(text)]
    beside = frozenset(
        (name, value if _CONSTANT.fullmatch(value) else "")
        for name, given in settings
        if (value := given.strip()) not in _NOTHING
    )
    return [e if type(e.value) is Number else e._replace(beside=beside) for e in writes]


def _is_watched(of: Type | None) -> bool:
    if type(of) is Flags:
        return not of.single and _WATCHED.fullmatch(of.family.name) is not None
    return type(of) is VulkanStruct and _WATCHED.fullmatch(of.struct.name) is not None


def _function(m: Machine, function: code.Function) -> None:
    memory, edges = m.memory, m.edges
    frame = m.frame = m.first = Frame(function, m.root, [None] * function.slots)
    if function.owner:
        shape = m.shape(function.owner)
        edges.link = shape.link(function.name)
        own = frozenset([function.name] * shape.is_virtual(function.name))
        edges.as_reader = lambda: shape.receiver(own)
        edges.as_writer = lambda: shape.receiver(shape.overrides)
    elif function.static_in:
        edges.link = m.shape(function.static_in).link(function.name)
    elif not function.has_this:
        edges.link = free_link(function.name, m.root.path, function.is_private)
    if function.has_this:
        frame.this = memory.out_of_sight(Sym(THIS), function.owner)
    filled = []
    for position, param in enumerate(function.params):
        port = Port(edges.link, parameter(position, len(function.params)))
        key = port if edges.link and has_port(param.type) else f"{PARAMETER}{position}"
        lost = Lost(param.spot, f"it is a parameter, and {function.name}() is run by itself here")
        given = calls.unknown_argument(m, param, Sym((key,), lost=lost))
        frame.slots[param.slot] = ref = bound(m, param, given)
        of = ref.type.to if type(ref.type) is Pointer else ref.type
        if type(of) is Array and type(of.of) is VulkanStruct and param.reference:
            filled += [(to, param.spot) for _, to in memory.targets(ref)]
        elif type(of) is VulkanStruct and (param.reference or of is not ref.type):
            target = ref if param.reference else memory.pointed_to(memory.load(ref), of)
            filled += [
                (Ptr(to.cell, (), Pointer(of)), param.spot) for _, to in memory.targets(target)
            ]
    frame.result = m.temporary(unknown(), None)
    m.stack.append(function)
    statements.run_body(m)
    if not m.paths.state.alive:
        return
    for pointer, spot in filled:
        if pointer.cell not in m.handed_on:
            snapshots.hand_on(m, memory.at(pointer), pointer.type, spot, final=True)
    for variable, ref, first in m.declared:
        if type(ref.to) is Ptr and ref.to.cell in m.paths.state.cells:
            _variable(m, variable, ref.to, ref.type, first)


def _variable(
    m: Machine, variable: code.Variable, at: Ptr, of: Type | None, first: Abstract
) -> None:
    held = m.memory.at(at)
    if at.cell in m.memory.escaped:
        return
    if type(of) is Flags:
        if _is_watched(of) and same(held, first):
            m.record("", {variable.name: snapshots.plain(m, held, of)}, variable.spot, {})
    elif at.cell not in m.handed_on:
        if _is_watched(of):
            m.record("", {variable.name: snapshots.plain(m, held, of)}, variable.spot, {})
        elif not variable.const or type(held) is Obj:
            final = type(of) is VulkanStruct and not same(held, first)
            snapshots.hand_on(m, held, of, variable.spot, final)


def _declaration(m: Machine, definition: Definition) -> None:
    """The initial values of globals and members."""
    unit, item, memory, writes = definition.unit, definition.item, m.memory, m.edges.writes
    if definition.size > budget.LARGEST_DECLARATION:
        raise OverBudget
    entry = entries_of([item], definition.configuration.code, unit.is_c)[0]
    for symbol in symbols.symbols_of(entry) if isinstance(entry, Declaration) else ():
        has_value, name = symbol.declarator.value is not None, symbol.declarator.name
        if symbol.kind != symbols.VARIABLE or ("extern" in symbol.specifiers and not has_value):
            continue
        found = Found(symbol, Scope(item.scope + symbol.qualifier))
        owner = unit.resolver.class_at(found.scope) if is_member(symbol) else None
        member = shape_for(unit, owner).member(symbol.name) if owner else global_member(unit, found)
        if (
            member is None
            or name is None
            or not symbol.fragment
            or (is_member(symbol) and not owner)
        ):
            continue
        is_table = has_value and isinstance(member.type, Class | Array)
        if member.type is not None and not is_table and not matters(unit, member.type):
            continue
        start = item.start - len(item.prefix) + symbol.fragment.shift
        spot = Spot(unit.path, name.start_byte + start, name.end_byte + start)
        cell = ("global", member.key)
        memory.bases[cell] = Sym(cell, member.type, (member.key,))
        ref, before = Ref(Ptr(cell, (), member.type), member.type), len(writes)
        if has_value:
            function = definition.value(found)
            if function is None:
                raise OverBudget
            frame = Frame(replace(function, result=member.type), unit, [])
            value = m.coerce(m.enter(frame, ()), member.type)
            snapshots.hand_on(m, value, member.type, spot)
            memory.store(ref, value)
        elif not owner and type(member.type) is not Class:
            memory.store(ref, aggregates.blank(m, member.type, spot, True))
        writes[before:] = [each._replace(initial=True) for each in writes[before:]]
        if not owner and _is_watched(member.type):
            if not symbol.is_constant:
                m.paths.state.cells.pop(cell, None)
            m.record("", {symbol.name: snapshots.plain(m, memory.load(ref), member.type)}, spot, {})
