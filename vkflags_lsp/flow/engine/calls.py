"""Calls: which function is meant, how it is entered, and what it may do if it is not."""

from __future__ import annotations

import re
from abc import ABC
from collections.abc import Sequence
from functools import partial

from registry_cache import Command
from vkflags_lsp.flow.budget import METER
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
    is_index,
    is_zero,
    options,
    unknown,
)
from vkflags_lsp.flow.engine.classes import Callee, callees, key_of, matters, shape_for
from vkflags_lsp.flow.engine.constructors import Constructing
from vkflags_lsp.flow.engine.inlining import budget_for
from vkflags_lsp.flow.engine.machine import (
    MOST_DEPTH,
    STATEMENT,
    Frame,
)
from vkflags_lsp.flow.engine.overloads import MAYBE, NO, best, fit, total, type_of
from vkflags_lsp.flow.graph.places import ANY_MEMBER, Write
from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.expressions import CHAIN
from vkflags_lsp.flow.lowering.units import Definition, is_defined
from vkflags_lsp.flow.models import hpp, vulkan
from vkflags_lsp.flow.models import standard as library
from vkflags_lsp.flow.values import UNKNOWN, Handle, Number, Spot, Step
from vkflags_lsp.types import standard
from vkflags_lsp.types.model import (
    Array,
    Class,
    Container,
    Flags,
    Pointer,
    Scalar,
    Type,
    VulkanStruct,
)
from vkflags_lsp.types.symbols import Symbol

_POINTER = re.compile(r"(?:[mgs]?_)?(?:(?:fp|pfn|fn)_?(?:[vV]k)?|[pq]?_?[vV]k)([A-Z]\w+)")
_LOGS = re.compile(r"(?i)(?:^|_)(?:log|trace|warn|err|info|debug|print)")


class Calling(Constructing, ABC):
    def invoke(self, call: code.Invoke) -> Operand:
        on = None if call.on is None else self.evaluate(call.on)
        called = None if call.value is None else self.evaluate(call.value)
        args = [self.evaluate(each) for each in call.args]
        METER.spend(STATEMENT)
        if on is not None:
            found = self._on_object(on, call, args)
        elif called is not None:
            found = self._of_value(called, call, args)
        else:
            found = self._by_name(call, args)
        if found is not None:
            return found
        if command := self._command(call, args):
            return vulkan.call_command(self, command, args, call.spots, call.spot)
        only_looks = bool(_LOGS.search(call.name)) or call.qualifier in ("glm", "fmt")
        by_value = only_looks or (self.frame.unit.is_c and not call.name.isupper())
        receiver = on if type(on) is Ref else None
        result = self.call_unknown(
            receiver, [self.value(a) for a in args] if by_value else args, call.spot
        )
        if call.value is not None or on is not None:  # It may be any of the project's functions.
            self.forget_shared(
                on is None or not isinstance(type_of(self, on), Scalar | Container | None)
            )
        return result

    def _command(self, call: code.Invoke, args: Sequence[Operand]) -> Command | None:
        """A command by its own name, as a member of a table, or through a function pointer."""
        name = call.name
        command = self.registry.command(name) if name.startswith("vk") else None
        if command is None and not call.declared and (pointer := _POINTER.fullmatch(name)):
            command = self.registry.command(f"vk{pointer[1]}")
        if command is None and name and (call.on is not None or call.qualifier == "vk"):
            command = self.registry.command(f"vk{name[0].upper()}{name[1:]}")
            types = vulkan.parameter_types(self.registry, command.name) if command else []
            score = total(fit(self, *pair) for pair in zip(args, types, strict=False))
            if score == NO or (score == MAYBE and name[0].islower()):
                return None
        return command if command and len(command.params) == len(args) else None

    def _by_name(self, call: code.Invoke, args: list[Operand]) -> Operand | None:
        if self.registry.command(call.name):
            return None
        if (made := vulkan.call_vma(self, call.name, args, call.spots, call.spot)) is not None:
            return made
        overloads, this = callees(self.frame.unit, call.declared), self.frame.this
        if not overloads:
            if (
                call.qualifier in ("std", "")
                and (found := library.call_function(self, call, args)) is not None
            ):
                return found
            if this is not None and not call.qualifier and not call.name.isupper():
                of = this.type
                if not isinstance(of, Class) or None in shape_for(self.frame.unit, of).lineage:
                    self.forget_shared(True)  # It may be a method of a base that is out of sight.
            return None
        if this is not None and overloads[0].is_method and not call.qualifier:
            return self._on_object(this, call, args, overloads)
        on = this if overloads[0].is_method else None
        return self.call_overloads(overloads, on, _listed(call, args), call.types)

    def _of_value(self, called: Operand, call: code.Invoke, args: list[Operand]) -> Operand | None:
        value = self.value(called)
        if type(value) is Closure:
            return self.call_closure(value, args, call.spot)
        self.expose(value)
        return None

    def call_closure(self, closure: Closure, args: Sequence[Operand], spot: Spot) -> Operand | None:
        function, maker = closure.function, closure.frame
        if self.is_running(function) or len(self.stack) > 2 * MOST_DEPTH:
            return None
        trail = maker.trail if maker is not self.frame else self.frame.trail
        frame = Frame(function, maker.unit, list(closure.slots), maker.this, maker.depth, trail)
        return self.enter(frame, args)

    def _on_object(
        self,
        on: Operand,
        call: code.Invoke,
        args: list[Operand],
        overloads: list[Callee] | None = None,
    ) -> Operand | None:
        of, name = type_of(self, on), call.name
        if isinstance(of, Class):
            return self._on_class(self.ref(on), of, call, args, overloads)
        if isinstance(of, VulkanStruct):
            return hpp.call_setter(
                self, self.ref(on), of._replace(hpp=True), name, args, call.spots
            )
        if isinstance(of, Container) and of.kind == CHAIN:
            return hpp.call_on_chain(self, self.ref(on), of, name, call.types, call.spot)
        if isinstance(of, Pointer):  # What `make_unique` gave
            of = Container(standard.OWNER, (of.to,))
        if isinstance(of, Array | Container):
            return library.call_method(self, self.ref(on), of, call, args)
        handle = of.name if isinstance(of, Scalar) and of.name[:2] == "Vk" else None
        if handle or (of is None and self.frame.unit.uses_hpp):
            return hpp.call_method(self, on, handle, name, args, call.spots, call.spot)
        return None

    def _on_class(
        self,
        on: Ref,
        of: Class,
        call: code.Invoke,
        args: list[Operand],
        overloads: list[Callee] | None,
    ) -> Operand | None:
        unit, name = self.frame.unit, call.name
        shape, held = shape_for(unit, of), self.load(on)
        overloads = overloads or shape.methods(name)
        if not overloads:
            if shape.member(name):
                return self._of_value(self.field(on, name), call, args)
            base = next(
                (each for each in shape.lineage if each and not isinstance(each, Class)), None
            )
            return self._on_object(Ref(on.to, base), call, args) if base else None
        if name.startswith("vk") and self._command(call, args):
            return None
        sure = True
        if shape.is_virtual(name):
            made_here = (
                type(held) is Obj and type(held.rest) is Number and isinstance(held.type, Class)
            )
            if made_here and type(held) is Obj and isinstance(held.type, Class):
                overloads = shape_for(unit, held.type).methods(name) or overloads
            sure = made_here or (
                type(on.to) is Ptr and bool(on.to.path) and not is_index(on.to.path[-1])
            )
        if not (sure and any(each.body for each in overloads)) and self._command(call, args):
            return None
        return self.call_overloads(overloads, on, _listed(call, args), call.types, sure)

    def field(self, on: Ref, name: str) -> Ref:
        of = on.type or type_of(self, on)
        member = self.member_of(of, name)
        if member.shared:
            return self.out_of_sight(unknown(), member.type)
        if (
            member.found
            and isinstance(member.found.what, Symbol)
            and "static" in member.found.what.specifiers
        ):
            return self.ref(self.evaluate(code.Global(member.found)))
        if member.reference:
            return self.pointed_to(
                self.load(self.inside(on, member.key, Pointer(member.type))), member.type
            )
        return self.inside(on, member.key, member.type)

    def call_overloads(
        self,
        overloads: list[Callee],
        on: Ref | None,
        given: Listed,
        types: tuple[Type | None, ...] = (),
        sure: bool = True,
    ) -> Operand | None:
        """None if no overload takes the arguments."""
        args = given.items
        fits = [
            c for c in overloads if c.required <= len(args) and (len(args) <= c.count or c.variadic)
        ]
        if len(fits) > 1:
            scores = [
                total(fit(self, a, p.type) for a, p in zip(args, c.params, strict=False))
                for c in fits
            ]
            fits = [fits[index] for index in best(scores)]
        if not fits:
            return None
        callee = min(fits, key=lambda each: each.is_const)
        # Overloads for const and other objects, or for copies and moves, are taken to be alike.
        sure &= all(
            [p.type for p in each.params] == [p.type for p in callee.params] for each in fits
        )
        on = on if callee.is_method else None
        budget = budget_for(self, callee, on, args) if sure else 0
        if not self.frame.depth:
            self._hand_on(callee, given)
        follow = partial(self._follow, callee, on, given, types)
        found = self.attempt(callee, budget, follow) if budget else None
        if found is None and self.frame.depth:
            self._hand_on(callee, given)
        return self._pass_over(fits, on, args, sure) if found is None else found

    def _follow(
        self, callee: Callee, on: Ref | None, given: Listed, types: tuple[Type | None, ...]
    ) -> Operand | None:
        body, args = callee.body, given.items
        function = body.lowered(callee.found.scope.bindings, types) if body else None
        function = body.watched() if body and body == self.within else function
        if body is None or function is None:
            return None
        if self.is_running(function) or len(function.params) != callee.count:
            return None
        defaults = [
            self._default(callee, position, given.spot)
            for position in range(len(args), callee.count)
        ]
        for extra in args[callee.count :]:
            self.expose(extra.to if type(extra) is Ref else extra)
        trail = (*self.frame.trail, Step(given.spot, callee.name))
        return self.enter(
            Frame(function, body.unit, [], on, self.frame.depth + 1, trail), [*args, *defaults]
        )

    def call_definition(self, definition: Definition, on: Ref, of: Class, spot: Spot) -> Operand:
        function = definition.lowered(of.bindings) if self.follows else None
        if function is None or self.is_running(function) or len(self.stack) > 2 * MOST_DEPTH:
            return unknown()
        return self.enter(
            Frame(function, definition.unit, [], on, self.frame.depth + 1, self.frame.trail), ()
        )

    def _default(self, callee: Callee, position: int, spot: Spot) -> Operand:
        for found in callee.declarations:
            definition = callee.unit.declaration(found)
            if definition and (function := definition.value(found, position)):
                frame = Frame(
                    function, definition.unit, [], None, self.frame.depth + 1, self.frame.trail
                )
                value = self.enter(frame, ())
                # A default of no bits is no mistake. The call that leaves the argument out is.
                is_empty = is_zero(value) or (type(value) is Listed and not value.items)
                is_mask = isinstance(of := callee.params[position].type, Flags) and not of.single
                return self.zero(spot) if is_empty and is_mask else value
        return unknown()

    def _hand_on(self, callee: Callee, given: Listed) -> None:
        for arg, param, spot in zip(given.items, callee.params, given.spots, strict=False):
            inner = param.type.to if isinstance(param.type, Pointer) else param.type
            if isinstance(inner, VulkanStruct | Container) and (
                param.const or (inner is param.type and not param.reference)
            ):
                if type(arg) is not Listed or callee.body is None:
                    is_pointer = inner is not param.type
                    held = (
                        self.coerce(arg, param.type)
                        if is_pointer or type(arg) is not Ref
                        else self.load(arg)
                    )
                    snapshots.hand_on(self, held, inner, spot)

    def _pass_over(
        self, fits: list[Callee], on: Ref | None, args: Sequence[Operand], sure: bool
    ) -> Sym:
        """The effects of a function of the project that is not followed."""
        callee = fits[0]
        about = arithmetic.about(*map(self.value, args))
        if on is not None:
            about |= {
                key for _, to in self.targets(on) for place in self.places(to) for key in place
            } | {ANY_MEMBER}
            self.expose(on.to, all(each.is_const for each in fits), kept=False)
        for position, arg in enumerate(args):
            params = [each.params[position] for each in fits if position < each.count]
            const = bool(params) and all(each.const for each in params)
            refers = type(arg) is Ref and (
                any(each.reference for each in params) or (not params and not callee.has_ellipsis)
            )
            if refers and type(arg) is Ref and not const:
                self.expose(arg.to, kept=on is not None)
            elif not (params and isinstance(params[0].type, VulkanStruct)):
                self.expose(self.value(arg), const)
            if params and not const and callee.symbol.entry and self.follows:
                self._note_unseen_writer(callee, params[0].type, params[0].reference)
        self.forget_shared(not (on is not None and all(each.is_const for each in fits)))
        return unknown(callee.result if sure or len(fits) == 1 else None, about)

    def _note_unseen_writer(self, callee: Callee, of: Type | None, reference: bool) -> None:
        """A function without a body may set any member of an object that it is given."""
        inner = of.to if isinstance(of, Pointer) else of if reference else None
        if not isinstance(inner, Class) or callee.is_method or not matters(callee.unit, inner):
            return
        unit = callee.unit
        beside = unit.defining(callee.name, unit.file_of(callee.found))
        if not is_defined(unit.resolver.names, callee.symbol, beside):
            record = inner.records[0]
            self.writes.append(
                Write(key_of(ANY_MEMBER, "::".join(record.path), record.file), (), UNKNOWN)
            )

    def call_unknown(self, on: Ref | None, args: Sequence[Operand], spot: Spot) -> Sym:
        """The effects of a function that is not declared in the project."""
        values = [self.value(each) for each in args]
        about = arithmetic.about(*values, *([self.load(on)] if on else []))
        for arg, value in zip(args, values, strict=True):
            if (
                type(arg) is Ref
                and not self.is_live_handle(value, arg.type)
                and not isinstance(arg.type, Pointer)
            ):
                self.expose(arg.to, kept=isinstance(arg.type, Class | VulkanStruct | None))
            else:
                self.expose(value)
        if on is not None and not self.is_live_handle(self.load(on), on.type):
            self.expose(on.to, kept=False)
        self.forget_shared(False)
        return unknown(None, about)

    def is_live_handle(self, value: Thing, of: Type | None) -> bool:
        """Unseen code that is given a handle, not its address, is taken to leave it as it is."""
        is_handle = (
            isinstance(of, Scalar) and of.name[:2] == "Vk" and not self.registry.is_enum(of.name)
        )
        return any(
            type(each) is Handle or (type(each) is Sym and is_handle) for _, each in options(value)
        )


def _listed(call: code.Invoke, args: list[Operand]) -> Listed:
    return Listed(args, [()] * len(args), call.spots, call.spot)
