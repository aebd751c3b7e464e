"""Gives a column of plain integers in a table the family that its other rows have."""

from collections import Counter

from tree_sitter import Node

from registry_cache import Bit, Family
from vkflags_lsp.sites.model import narrowest
from vkflags_lsp.syntax import nodes
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import bit_of
from vkflags_lsp.types.initializers import LIST, item_value

_FEWEST_BITS = 3


def column_family(context: Context, table: Node, row: Node, cell: Node) -> Family | None:
    """Known where several distinct bits agree, and at most one bit in the column does not."""
    if ("columns", table.id) not in context.memo:
        columns: dict[object, list[Bit]] = {}
        for each in map(item_value, table.named_children):
            for name, value in _cells(each) if each.type == LIST else ():
                bits = (bit_of(context, term) for term in nodes.chain(value, "|"))
                columns.setdefault(name, []).extend(filter(None, bits))
        context.memo["columns", table.id] = {name: _family(bits) for name, bits in columns.items()}
    families: dict[object, Family | None] = context.memo["columns", table.id]
    return next((families.get(name) for name, at in _cells(row) if nodes.unwrap(at) == cell), None)


def _cells(row: Node) -> list[tuple[object, Node]]:
    return [
        (
            tuple(d.text for d in item.children_by_field_name("designator")) or position,
            item_value(item),
        )
        for position, item in enumerate(row.named_children)
    ]


def _family(bits: list[Bit]) -> Family | None:
    for family, count in Counter(narrowest(bit.family) for bit in bits).most_common(1):
        agreeing = {bit for bit in bits if family.accepts(bit.family)}
        if len(bits) - count <= 1 and len(agreeing) >= _FEWEST_BITS:
            return max((bit.family for bit in agreeing), key=lambda each: each.width)
    return None
