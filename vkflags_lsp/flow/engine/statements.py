"""Executes lowered statements, and enters functions."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence
from typing import Any

from vkflags_lsp.flow.budget import METER, STATEMENT, OverBudget
from vkflags_lsp.flow.engine import arithmetic, constructors, loops, opaque, passing, snapshots
from vkflags_lsp.flow.engine.abstract import (
    Abstract,
    Closure,
    InitList,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    options,
    unknown,
)
from vkflags_lsp.flow.engine.conversions import bound
from vkflags_lsp.flow.engine.expressions import condition, evaluate, parts, read
from vkflags_lsp.flow.engine.machine import Frame, Machine
from vkflags_lsp.flow.engine.state import HARMLESS, Fork, State
from vkflags_lsp.flow.graph.links import RESULT, Port, has_port, owner_of
from vkflags_lsp.flow.guards import EITHER, EQUAL, LABEL, OPAQUE, Guard, Test, plain
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.models import catalog as models
from vkflags_lsp.flow.values import Number, Spot
from vkflags_lsp.types.model import Array, Class, Container, Scalar, VulkanStruct

_MOST_LABELS = 24  # A `default` remembers that it is none of up to so many labels.
_RESULT_CODE = Scalar("VkResult")
_AGGREGATES = (VulkanStruct, Class, Array)


def execute(m: Machine, statement: code.Statement) -> None:
    METER.spend(STATEMENT)
    _HANDLERS[type(statement)](m, statement)


def enter(m: Machine, frame: Frame, args: Sequence[Operand]) -> Operand:
    function, outer = frame.function, m.frame
    frame.slots += [None] * (function.slots - len(frame.slots))
    for position, param in enumerate(function.params):
        frame.slots[param.slot] = bound(
            m, param, args[position] if position < len(args) else unknown()
        )
    frame.result = m.temporary(unknown(), None)
    m.frame = frame
    m.stack.append(function)
    try:
        run_body(m)
    finally:
        m.frame = outer
        m.stack.pop()
    result = m.memory.load(frame.result)
    if type(result) is not InitList and type(result) is not Closure:
        cells = m.paths.state.cells
        for cell in frame.cells:
            cells.pop(cell, None)
    if function.returns_reference:
        return m.memory.pointed_to(result, function.result)
    return result.typed(function.result) if type(result) is Sym and result.type is None else result


def run_body(m: Machine) -> None:
    frame, paths = m.frame, m.paths
    function, fork = frame.function, paths.mark()
    frame.entered = fork.writes
    if function.is_constructor and function.owner and frame.this:
        at = frame.trail[-1].spot if frame.trail else Spot(frame.unit.path, 0, 0)
        shape = m.shape(function.owner)
        constructors.initialize(m, frame.this, shape, dict(function.initializers), at, False)
    execute(m, function.body)
    if any(frame.gotos.values()):  # A jump into a block: nothing is known of what follows.
        m.calls.clear()
        raise OverBudget
    if frame.returns:
        paths.join([paths.state, *frame.returns], fork)
    del paths.jumped[fork.jumps :]


def _declare(m: Machine, node: code.Declare) -> None:
    variable, value, frame, memory = node.variable, node.value, m.frame, m.memory
    of = variable.type
    is_made = type(value) is code.Make and value.type == of and not value.heap
    braces = value.given if is_made and type(value) is code.Make else value
    if value is None:
        ref = m.temporary(unknown(of), of)
        m.default(ref, variable.spot, node.zeroed)
    elif of is not None and not variable.reference and type(braces) is code.Braces:
        given = constructors.listed(m, braces)
        if isinstance(of, _AGGREGATES):
            given.spot = variable.spot
        ref = m.temporary(unknown(of), of)
        m.construct(ref, given, type(value) is not code.Make or value.braced)
        if type(of) in (Array, Container) and type(held := memory.load(ref)) is Obj:
            ref = Ref(ref.to, held.type)
    elif type(of) is Array and not of.standard and not variable.reference:
        evaluate(m, value)
        ref = m.temporary(unknown(of), of)
    else:
        found = evaluate(m, value)
        if of is None and not variable.deduced and not variable.reference and type(found) is Ref:
            if type(found.type) is Container:  # A type that is not known may be a view.
                found = passing.call_unknown(m, None, [found], variable.spot)
        if m.evidence.constants and not frame.depth and node.spot:
            m.evidence.stored(
                memory.value(found), of, variable.name, node.spot, m.paths.state.guard
            )
        ref = bound(m, variable, found)
    frame.slots[variable.slot] = ref
    if not variable.reference:
        if of is None or type(of) is Class or type(of) is Container:
            frame.objects.append(ref)
        if not frame.depth and type(ref.to) is Ptr:
            m.declared.append((variable, ref, memory.at(ref.to)))


def _unpack(m: Machine, node: code.Unpack) -> None:
    whole = evaluate(m, node.of)
    if type(whole) is Ref and not node.reference:
        whole = m.temporary(m.memory.load(whole), whole.type)
    for slot, each in zip(node.slots, parts(m, whole, len(node.slots)), strict=True):
        m.frame.slots[slot] = m.ref(each)


def _evaluate(m: Machine, node: code.Evaluate) -> None:
    found = evaluate(m, node.of)
    if type(node.of) is code.Make and not node.of.heap:
        passing.destroy(m, m.memory.value(found))


def _block(m: Machine, node: code.Block) -> None:
    paths = m.paths
    path, jumps = paths.state.path, len(paths.jumped)
    for each in node.statements:
        if type(each) is code.Label:
            _label(m, each, Fork(path, jumps, m.frame.entered))
        elif paths.state.alive:
            METER.spend(STATEMENT)
            _HANDLERS[type(each)](m, each)
    if m.filling:
        snapshots.hand_on_filled(m)


def _label(m: Machine, node: code.Label, fork: Fork) -> None:
    m.paths.join([m.paths.state, *m.frame.gotos.pop(node.name, ())], fork)
    if node.from_below:
        opaque.forget_everything(m)
        m.frame.passed.add(node.name)


def _scope(m: Machine, node: code.Scope) -> None:
    """Its objects are destroyed on every way out."""
    paths, objects = m.paths, m.frame.objects
    count, jumps = len(objects), len(paths.jumped)
    _HANDLERS[type(node.body)](m, node.body)
    ending, last = objects[count:], paths.state
    del objects[count:]
    if node is m.first.function.body:  # The run ends here.
        return
    for state in (*(each for each in paths.jumped[jumps:] if each.parked), last) if ending else ():
        paths.state = state
        for ref in reversed(ending) if state.alive and not state.harmless else ():
            if type(ref.to) is Ptr and type(state.cells.get(ref.to.cell)) in (Obj, Ptr):
                passing.destroy(m, m.memory.load(ref))
    paths.state = last


def _if(m: Machine, node: code.If) -> None:
    paths, tested = m.paths, condition(m, node.condition)
    fork = paths.mark()
    yes, no = paths.split(tested, HARMLESS if node.checks_result else m.frame.by)
    if yes is None or no is None:
        if branch := node.otherwise if yes is None else node.then:
            execute(m, branch)
        return
    ends = []
    for state, branch in ((yes, node.then), (no, node.otherwise)):
        path, paths.state = state.path, state
        calls, jumps = len(m.calls), len(paths.jumped)
        if m.notes:
            models.branched(m)
        if branch is not None:
            execute(m, branch)
        if not paths.state.alive and calls == len(m.calls):
            if _gives_up(m, frozenset(path.keys() - fork.path.keys()), jumps):
                for each in paths.jumped[jumps:]:
                    each.harmless = True
        ends.append(paths.state)
    paths.join(ends, fork)


def _gives_up(m: Machine, guard: Guard, jumps: int) -> bool:
    """Whether a branch leaves because of an error, or because there is nothing to work on."""
    paths = m.paths
    tests = [(test, holds) for test, holds in plain(guard) if test.op != EITHER]
    if all(
        t.symbol in paths.harmless
        or (t.symbol in paths.nullable and (t.op, t.operand) == (EQUAL, 0))
        for t, _ in tests
    ):
        return any(holds or test.symbol in paths.harmless for test, holds in tests)
    result = m.frame.result
    if result is None or type(result.to) is not Ptr or any(_is_telling(t) for t, _ in tests):
        return False
    values = [state.cells.get(result.to.cell) for state in paths.jumped[jumps:]]
    returns_code = m.frame.function.result == _RESULT_CODE
    return all(
        type(v) is Number and (v.must < 0 or (v.may == 0 and not returns_code)) for v in values
    )


def _is_telling(test: Test) -> bool:
    """Whether it asks about more than a plain member of the object in hand."""
    return any(each != owner_of(each) for each in test.about)


def _switch(m: Machine, node: code.Switch) -> None:
    subject, frame, paths = read(m, node.subject), m.frame, m.paths
    fork = paths.mark()
    entries, rest = _entries(m, node, subject)
    outer, frame.breaks = frame.breaks, []
    above: list[State] = []
    for entry, (_, body) in zip(entries, node.arms, strict=True):
        above += [entry] if entry else []
        if not above or body is code.NOTHING:
            continue
        if len(above) > 1:
            paths.join(above, fork, partly=True)
        else:
            paths.state = above[0]
        execute(m, body)
        above = [paths.state] if paths.state.alive else []
    paths.join([*above, rest, *frame.breaks], fork)
    frame.breaks = outer


def _entries(
    m: Machine, node: code.Switch, subject: Abstract
) -> tuple[list[State | None], State | None]:
    """The state in which each arm is entered by its label, and that in which none is."""
    paths, by = m.paths, m.frame.by
    start = paths.state
    entries: list[State | None] = []
    refused: list[Guard] = []
    decided = False
    for label, _ in node.arms:
        paths.state = start
        yes: State | None = None
        no: State | None = start
        if label is None or decided:
            pass
        elif (
            type(label) is code.Const
            and type(subject) is Number
            and subject.must == subject.may >= 0 <= label.number.must
        ):
            if label.number.must == subject.must:
                yes, no = start, None
        elif type(label) is code.Undeclared and type(subject) is Sym:
            yes, no = _by_name(m, subject, label.name.rpartition(":")[2])
        else:
            METER.spend(2)
            value = label.number if type(label) is code.Const else read(m, label)
            yes, no = paths.split(arithmetic.binary(paths, m.registry, subject, "==", value), by)
        entries.append(yes.fork() if yes is start else yes)
        decided |= no is None
        if no is not None and no is not start:
            refused.append(frozenset(no.path.keys() - start.path.keys()))
    paths.state = start
    none = (
        frozenset().union(*refused)
        if len(refused) <= _MOST_LABELS
        else frozenset({(paths.fresh_test(op=OPAQUE), True)})
    )
    rest = paths.assuming(none, by) if not decided and paths.possible(none) else None
    for position, (label, _) in enumerate(node.arms):
        if label is None:
            entries[position], rest = rest, None
    return entries, rest


def _by_name(m: Machine, subject: Sym, label: str) -> tuple[State | None, State | None]:
    """For a label whose value is out of sight: other names stand for other values."""
    test = m.paths.test(subject, EQUAL, zlib.crc32(label.encode()) + 1)
    symbol = m.paths.symbol((LABEL, subject.key, subject.epoch, subject.mask))
    test = test._replace(symbol=symbol, type=LABEL + label)
    outcomes = [(frozenset({(test, holds)}), holds) for holds in (True, False)]
    return m.paths.split(arithmetic.boolean(outcomes), m.frame.by)


def _leave(m: Machine, node: code.Leave) -> None:
    frame, function = m.frame, m.frame.function
    if node.value is not None:
        found = evaluate(m, node.value)
        if node.how == "return" and frame.result is not None:
            if function.returns_reference:
                value: Abstract = m.ref(found).to
            elif type(node.value) is code.Local and type(function.result) is Class:
                value = m.coerce(m.memory.value(found), function.result)  # No copy is made.
            else:
                value = m.coerce(found, function.result)
            m.memory.put(frame.result, value)
            if frame is m.first:
                _returned(m, node, value, found)
    state = m.paths.park()
    if node.how == "goto" and node.label not in frame.passed:
        frame.gotos.setdefault(node.label, []).append(state)
    elif node.how in ("stop", "goto"):
        state.harmless = True
    elif node.how == "return":
        frame.returns.append(state)
    else:
        (frame.breaks if node.how == "break" else frame.continues).append(state)


def _returned(m: Machine, node: code.Leave, value: Abstract, given: Operand) -> None:
    """What the function under analysis returns goes out of sight."""
    function, memory = m.frame.function, m.memory
    spot = given.spot if type(given) is InitList else Spot(m.root.path, 0, 0)
    if m.evidence.constants and node.spot:
        m.evidence.stored(value, function.result, "", node.spot, m.paths.state.guard)
    if m.edges.link and has_port(function.result):
        m.edges.through(memory, Port(m.edges.link, RESULT), value)
    if not function.returns_reference:
        snapshots.hand_on(m, value, function.result, spot)
    if not function.returns_const:
        for _, each in options(value):
            if type(each) is Ptr and each.cell not in memory.heap:
                memory.note(each, None)  # A getter is no sign that its callers create an object.
            elif type(each) is Closure:
                m.let_go(each)


def _detached(m: Machine, node: code.Detached) -> None:
    paths, writes = m.paths, m.edges.writes
    fork, test, before = paths.mark(), paths.fresh_test(), len(writes)
    usual = paths.state.fork([(test, False)], HARMLESS)
    paths.state = paths.state.fork([(test, True)], m.frame.by)
    escaped = set(m.memory.escaped)
    opaque.disturb(m, node.disturbed)
    del writes[before:]
    supposed = m.memory.escaped.keys() - escaped
    execute(m, node.body)
    for cell in supposed:  # The run of the `try` block shows which really do.
        del m.memory.escaped[cell]
    for each in paths.jumped[fork.jumps :]:
        each.harmless = True
    # What follows a handler that ends normally is analysed for the run without the error.
    paths.join([usual], fork)


_HANDLERS: dict[type, Callable[[Machine, Any], None]] = {
    code.Declare: _declare,
    code.Unpack: _unpack,
    code.Evaluate: _evaluate,
    code.Block: _block,
    code.Scope: _scope,
    code.Gap: opaque.skip,
    code.If: _if,
    code.Switch: _switch,
    code.Loop: loops.loop,
    code.ForEach: loops.for_each,
    code.Leave: _leave,
    code.Label: lambda m, node: _block(m, code.Block((node,))),
    code.Detached: _detached,
}
