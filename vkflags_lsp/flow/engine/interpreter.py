"""Puts the parts of the engine together."""

from __future__ import annotations

from vkflags_lsp.flow.engine import calls, constructors, conversions, expressions, statements
from vkflags_lsp.flow.engine.abstract import Ref
from vkflags_lsp.flow.engine.edges import Edges
from vkflags_lsp.flow.engine.machine import Machine
from vkflags_lsp.flow.lowering.units import Unit
from vkflags_lsp.flow.values import Spot
from vkflags_lsp.types.model import Class


class Interpreter(Machine):
    evaluate = expressions.evaluate
    execute = statements.execute
    enter = statements.enter
    coerce = conversions.coerce
    construct = constructors.construct
    default = constructors.default
    call = calls.call
    let_go = calls.let_go

    def initialize(self, target: Ref, of: Class, spot: Spot, zeroed: bool) -> None:
        constructors.initialize(self, target, self.shape(of), {}, spot, zeroed)

    def apart(self, unit: Unit, budget: int) -> Machine:
        return Interpreter(unit, Edges(unit, "", frozenset()), True, budget)
