"""Executes lowered statements, and enters functions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from vkflags_lsp.flow.budget import METER, OverBudget
from vkflags_lsp.flow.engine import arithmetic, snapshots
from vkflags_lsp.flow.engine.abstract import (
    Closure,
    Listed,
    Obj,
    Operand,
    Ptr,
    Ref,
    Sym,
    Thing,
    options,
    unknown,
)
from vkflags_lsp.flow.engine.classes import shape_for
from vkflags_lsp.flow.engine.loops import Loops
from vkflags_lsp.flow.engine.machine import CALL_BUDGET, STATEMENT, Frame
from vkflags_lsp.flow.engine.overloads import type_of
from vkflags_lsp.flow.engine.state import HARMLESS, State
from vkflags_lsp.flow.graph.places import owner_of
from vkflags_lsp.flow.guards import EITHER, EQUAL, OPAQUE, Guard, Test, plain
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.values import Number, Spot
from vkflags_lsp.types.model import (
    Array,
    Class,
    Container,
    Flags,
    Integer,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
)

_MOST_LABELS = 24  # A `default` remembers that it is none of up to so many labels.


class Interpreter(Loops):
    def execute(self, statement: code.Statement) -> None:
        METER.spend(STATEMENT)
        _HANDLERS[type(statement)](self, statement)

    def enter(self, frame: Frame, args: Sequence[Operand]) -> Operand:
        function, outer = frame.function, self.frame
        frame.slots += [None] * (function.slots - len(frame.slots))
        for param, arg in zip(
            function.params, (*args, *[unknown()] * len(function.params)), strict=False
        ):
            frame.slots[param.slot] = self.bound(param, arg)
        frame.result = self.temporary(unknown(), None)
        self.frame = frame
        self.stack.append(function)
        self.has_followed = True
        try:
            self.run_body()
        finally:
            self.frame = outer
            self.stack.pop()
        result = self.load(frame.result)
        if type(result) is not Listed and type(result) is not Closure:
            for cell in frame.cells:
                self.state.cells.pop(cell, None)
        if function.returns_reference:
            return self.pointed_to(result, function.result)
        return (
            result.typed(function.result) if type(result) is Sym and result.type is None else result
        )

    def run_body(self) -> None:
        frame, path, since = self.frame, self.state.path, len(self.jumped)
        function = frame.function
        if function.is_constructor and function.owner and frame.this:
            shape, spot = shape_for(frame.unit, function.owner), Spot(frame.unit.path, 0, 0)
            at = frame.trail[-1].spot if frame.trail else spot
            self.initialize(frame.this, shape, dict(function.initializers), at, False)
        self.execute(function.body)
        if any(frame.gotos.values()):  # A jump into a block: nothing is known of what follows.
            raise OverBudget
        if frame.returns:
            self.join([self.state, *frame.returns], path, since)
        del self.jumped[since:]

    def bound(self, variable: code.Variable, given: Operand) -> Ref:
        of = variable.type
        if isinstance(of, Array) and not of.standard and not variable.reference:
            of = Pointer(of.of)
        if variable.reference and type(given) is Ref:
            own = given.type or type_of(self, given)
            if isinstance(own, Class) and isinstance(of, Scalar | VulkanStruct):
                given = self.converted(given, own, of) or given
                own = type_of(self, given)
            if type(given) is Ref and (of is None or own is None or self._is_alike(own, of)):
                return Ref(given.to, own if isinstance(own, Array) else of or own)
        value = self.coerce(given, of)
        return self.temporary(value, of or self._deduced(given, value))

    def _is_alike(self, own: Type, of: Type) -> bool:
        """Whether a reference binds to the object itself, and not to a converted copy."""
        if isinstance(own, Class) and isinstance(of, Class):
            return shape_for(self.frame.unit, own).derives_from(of)
        if isinstance(own, Flags | Integer) and isinstance(of, Flags | Integer):
            return not (isinstance(own, Flags) and isinstance(of, Flags)) or own.family is of.family
        if isinstance(own, Array | Container) and isinstance(of, Array | Container):
            return True
        return type(own) is type(of) or (isinstance(own, Class) and isinstance(of, VulkanStruct))

    def _deduced(self, given: Operand, value: Thing) -> Type | None:
        of = given.type if type(given) is Ref else None
        if isinstance(of, Array) and not of.standard:
            return Pointer(of.of)
        of = of or type_of(self, value)
        return of._replace(single=False) if isinstance(of, Flags) else of

    def _declare(self, node: code.Declare) -> None:
        variable, value, frame = node.variable, node.value, self.frame
        of = variable.type
        if value is None:
            ref = self.temporary(unknown(of), of)
            self.default(ref, variable.spot, node.zeroed)
        elif (
            of is not None
            and not variable.reference
            and (
                type(value) is code.Braces
                or (type(value) is code.Make and value.type == of and not value.heap)
            )
        ):
            given = self.listed(value if type(value) is code.Braces else value.given)
            given.spot = (
                variable.spot if isinstance(of, VulkanStruct | Class | Array) else given.spot
            )
            ref = self.temporary(unknown(of), of)
            self.construct(ref, given, type(value) is not code.Make or value.braced)
            if isinstance(of, Array) and type(held := self.load(ref)) is Obj:
                ref = Ref(ref.to, held.type)
        elif isinstance(of, Array) and not of.standard and not variable.reference:
            self.evaluate(value)
            ref = self.temporary(unknown(of), of)
        else:
            ref = self.bound(variable, self.evaluate(value))
        frame.slots[variable.slot] = ref
        if not frame.depth and not variable.reference:
            self.declared.append(
                (variable, ref, self.at(ref.to) if type(ref.to) is Ptr else unknown())
            )

    def _unpack(self, node: code.Unpack) -> None:
        whole = self.evaluate(node.of)
        if type(whole) is Ref and not node.reference:
            whole = self.temporary(self.load(whole), whole.type)
        for slot, each in zip(node.slots, self.parts(whole, len(node.slots)), strict=True):
            self.frame.slots[slot] = self.ref(each)

    def _evaluate(self, node: code.Evaluate) -> None:
        self.evaluate(node.of)

    def _block(self, node: code.Block) -> None:
        path, since = self.state.path, len(self.jumped)
        for each in node.statements:
            if type(each) is code.Label:
                self.join([self.state, *self.frame.gotos.pop(each.name, ())], path, since)
                if each.from_below:
                    self._forget_everything()
                    self.frame.passed.add(each.name)
            elif self.state.alive:
                self.execute(each)

    def _forget_everything(self) -> None:
        for ref in filter(None, (*self.frame.slots, self.frame.this)):
            self.expose(ref.to)
        self.forget_shared(True)

    def _if(self, node: code.If) -> None:
        condition = self.condition(node.condition)
        path, since = self.state.path, len(self.jumped)
        yes, no = self.split(condition, self.by)
        if yes is None or no is None:
            if branch := node.otherwise if yes is None else node.then:
                self.execute(branch)
            return
        ends = []
        for state, branch in ((yes, node.then), (no, node.otherwise)):
            added, self.state = state.path.keys() - path.keys(), state
            calls, jumps = len(self.calls), len(self.jumped)
            if branch is not None:
                self.execute(branch)
            if (
                not self.state.alive
                and calls == len(self.calls)
                and self._gives_up(frozenset(added), jumps)
            ):
                for each in self.jumped[jumps:]:
                    each.harmless = True
            ends.append(self.state)
        self.join(ends, path, since)

    def _gives_up(self, condition: Guard, jumps: int) -> bool:
        """Whether a branch leaves because of an error, or because there is nothing to work on."""
        tests = [(test, holds) for test, holds in plain(condition) if test.op != EITHER]
        if all(
            t.symbol in self.harmless
            or (t.symbol in self.nullable and (t.op, t.operand) == (EQUAL, 0))
            for t, _ in tests
        ):
            return any(holds or test.symbol in self.harmless for test, holds in tests)
        result = self.frame.result
        if result is None or type(result.to) is not Ptr or any(_is_telling(t) for t, _ in tests):
            return False
        values = [state.cells.get(result.to.cell) for state in self.jumped[jumps:]]
        returns_code = self.frame.function.result == Scalar("VkResult")
        return all(
            type(v) is Number and (v.must < 0 or (v.may == 0 and not returns_code)) for v in values
        )

    def _switch(self, node: code.Switch) -> None:
        subject = self.read(node.subject)
        frame, start, since = self.frame, self.state, len(self.jumped)
        labels = [label and self.read(label) for label, _ in node.arms]
        matches = [
            label and arithmetic.binary(self, self.registry, subject, "==", label)
            for label in labels
        ]
        entries: list[State | None] = []
        refused: list[Guard] = []
        decided = False
        for match in matches:
            self.state = start
            yes, no = self.split(match, self.by) if match and not decided else (None, start)
            entries.append(yes and (yes.fork() if yes is start else yes))
            decided |= no is None
            if no is not None and no is not start:
                refused.append(no.guard - start.guard)
        self.state = start
        none = (
            frozenset().union(*refused)
            if len(refused) <= _MOST_LABELS
            else frozenset({(self.fresh_test(op=OPAQUE), True)})
        )
        rest = self.assuming(none, self.by) if not decided and self.possible(none) else None
        if None in labels:
            entries[labels.index(None)], rest = rest, None
        outer, frame.breaks = frame.breaks, []
        above: State | None = None
        for entry, (_, body) in zip(entries, node.arms, strict=True):
            if entry is None and above is None:
                continue
            if entry is not None and above is not None:
                self.join([above, entry], start.path, since, partly=True)
            else:
                self.state = entry or above or start
            self.execute(body)
            above = self.state if self.state.alive else None
        self.join([above, rest, *frame.breaks], start.path, since)
        frame.breaks = outer

    def _leave(self, node: code.Leave) -> None:
        frame, function = self.frame, self.frame.function
        if node.value is not None:
            found = self.evaluate(node.value)
            if node.how == "return" and frame.result is not None:
                value = (
                    self.ref(found).to
                    if function.returns_reference
                    else self.coerce(found, function.result)
                )
                self.put(frame.result, value)
                if frame is self.first:
                    self._returned(value, found)
        state = self.park()
        if node.how == "goto" and node.label not in frame.passed:
            frame.gotos.setdefault(node.label, []).append(state)
        elif node.how in ("stop", "goto"):
            state.harmless = True
        else:
            {"return": frame.returns, "break": frame.breaks, "continue": frame.continues}[
                node.how
            ].append(state)

    def _returned(self, value: Thing, given: Operand) -> None:
        """What the function under analysis returns goes out of sight."""
        function = self.frame.function
        spot = given.spot if type(given) is Listed else Spot(self.root.path, 0, 0)
        if not function.returns_reference:
            snapshots.hand_on(self, value, function.result, spot)
        if not function.returns_const:
            for _, each in options(value):
                if type(each) is Ptr and each.cell not in self.heap:
                    self.note(each, None)
                elif type(each) is Closure:
                    self.let_go(each)

    def _detached(self, node: code.Detached) -> None:
        path, since = self.state.path, len(self.jumped)
        test = self.fresh_test()
        usual, self.state = (
            self.state.fork([(test, False)], HARMLESS),
            self.state.fork([(test, True)], self.by),
        )
        writes = len(self.writes)
        self.disturb(node.disturbed)
        del self.writes[writes:]
        self.execute(node.body)
        for each in self.jumped[since:]:
            each.harmless = True
        # What follows a handler that ends normally is analysed for the run without the error.
        self.join([usual], path, since)

    def disturb(self, opaque: code.Opaque) -> None:
        frame = self.frame
        self.unseen |= opaque.words if not frame.depth else set()
        named = [(frame.slots[slot], mention) for slot, mention in opaque.slots]
        if (this := frame.this) and opaque.members:
            shape = shape_for(frame.unit, this.type) if isinstance(this.type, Class) else None
            for name, mention in opaque.members:
                if name == "this" or (
                    shape
                    and shape.methods(name)
                    and not all(each.is_const for each in shape.methods(name))
                ):
                    named.append((this, code.Mention(True)))
                elif shape and shape.member(name):
                    named.append((self.field(this, name), mention))
        writes = len(self.writes)
        for ref, mention in named:
            if ref is not None:
                self._disturb(ref, mention)
        if not opaque.words and not frame.depth:  # Another pass sees what it really writes.
            del self.writes[writes:]
        self.forget_shared(True)
        for how in opaque.exits:
            if self.state.alive:
                test = self.fresh_test(op=OPAQUE)
                stays, self.state = (
                    self.state.fork([(test, False)], self.by),
                    self.state.fork([(test, True)], self.by),
                )
                self._leave(code.Leave(how, code.Unknown() if how == "return" else None))
                self.state = stays

    def _disturb(self, ref: Ref, mention: code.Mention) -> None:
        of = ref.type
        if isinstance(of, VulkanStruct) and mention.fields and not of.struct.union:
            self.handed_on.update(each.cell for _, each in self.targets(ref))
            for name in mention.fields:
                self.expose(self.field(ref, name).to, kept=False)
        elif mention.written or not self.is_live_handle(self.load(ref), of):
            is_pointer = isinstance(of, Pointer) and not mention.written
            self.expose(self.load(ref) if is_pointer else ref.to)

    def let_go(self, closure: Closure) -> None:
        """A lambda that goes out of sight may run at any time, or never."""
        if closure in self.released or not self.state.alive:
            return
        self.released.add(closure)
        shared = [ref for slot in closure.shared if (ref := closure.slots[slot])]
        outer, self.state = self.state, self.state.fork()
        for ref in shared:
            if not isinstance(ref.type, Class) and not self.is_live_handle(
                self.load(ref), ref.type
            ):
                for _, to in self.targets(ref):
                    self.forget(to)
        self.forget_shared(True)
        before = dict(self.state.cells)
        args = [self.parameter(each) for each in closure.function.params]
        call = partial(self.call_closure, closure, args, Spot(self.root.path, 0, 0))
        ran = self.attempt(closure, CALL_BUDGET, call) if closure.frame.depth else call()
        if ran is not None:
            cells = self.state.cells if self.state.alive else before
            changed = [cell for cell, old in before.items() if cells.get(cell) is not old]
        else:
            changed = [to.cell for ref in shared for _, to in self.targets(ref)]
        self.state = outer
        for cell in changed:
            if type(cell) is int and cell in outer.cells:
                self.escaped.add(cell)
        self.forget_shared(False)

    def parameter(self, variable: code.Variable) -> Operand:
        """An argument of which nothing is known."""
        return (
            self.out_of_sight(unknown(), variable.type)
            if variable.reference
            else unknown(variable.type)
        )


def _is_telling(test: Test) -> bool:
    """Whether it asks about more than a plain member of the object in hand."""
    return any(each != owner_of(each) for each in test.about)


_HANDLERS: dict[type, Callable[[Interpreter, Any], None]] = {
    code.Declare: Interpreter._declare,
    code.Unpack: Interpreter._unpack,
    code.Evaluate: Interpreter._evaluate,
    code.Block: Interpreter._block,
    code.If: Interpreter._if,
    code.Switch: Interpreter._switch,
    code.Loop: Interpreter.loop,
    code.ForEach: Interpreter.for_each,
    code.Leave: Interpreter._leave,
    code.Label: lambda machine, node: machine._block(code.Block((node,))),
    code.Detached: Interpreter._detached,
}
