"""The value of an expression at its place in a function, for those who start from the code."""

from tree_sitter import Node

from vkflags_lsp.flow.engine.runs import Task, run
from vkflags_lsp.flow.lowering.units import Unit, Units
from vkflags_lsp.flow.reading import exact
from vkflags_lsp.flow.values import Number, Value
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.nodes import unwrap
from vkflags_lsp.syntax.outline import Item
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.types.constants import evaluate
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.integers import Constant


class Watcher:
    """It follows no calls, so it costs no more than the one function."""

    def __init__(self, analysis: Analysis, source: Source) -> None:
        self._unit = Unit(
            Units(analysis.registry, analysis.project), analysis.index, source, analysis
        )
        self._seen: dict[Item, dict[Span, list[Value]]] = {}

    def values(self, span: Span) -> list[Value]:
        """One for each time that a run comes there."""
        around = (d for d in self._unit.definitions if d.item.body <= span[0] < d.item.end)
        definition = next((each for each in around if each.is_function), None)
        if definition is None:
            return []
        if definition.item not in self._seen:
            seen = self._seen[definition.item] = {}
            for spot, value in run(definition, Task(watched=True, follows=False)).seen:
                seen.setdefault((spot.start, spot.end), []).append(value)
        return self._seen[definition.item].get(span, [])

    def number(self, context: Context, node: Node) -> Number | None:
        """The one value that it has whenever it is evaluated."""
        span = context.file_span(unwrap(node))
        values = self.values(span) if span else []
        known = {exact(each) for each in values}
        return (
            values[0]
            if len(known) == 1 and None not in known and isinstance(values[0], Number)
            else None
        )

    def constant(self, context: Context, node: Node) -> Constant | None:
        """A constant expression needs no run."""
        if found := evaluate(context, node):
            return found
        number = self.number(context, node)
        return number and Constant(number.must, number.bits, number.signed)
