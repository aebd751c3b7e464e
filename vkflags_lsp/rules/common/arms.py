"""The arms of an `if`, a `switch` or a `?:` in which a function gives single bits."""

from typing import NamedTuple

from tree_sitter import Node

from registry_cache import Bit
from vkflags_lsp.sites.model import Facts, Role
from vkflags_lsp.syntax.nodes import field, text, unwrap

_WITHIN_A_VALUE = frozenset(
    ("parenthesized_expression", "binary_expression", "cast_expression", "conditional_expression")
)
_LONGEST = 32  # operands of one value; a node's parent takes time in proportion to its depth
_TARGETS = {"assignment_expression": "left", "init_declarator": "declarator"}


class Given(NamedTuple):
    """A bit that is stored, added or returned."""

    bit: Bit
    node: Node
    target: str  # as written; empty for the function's result
    arm: Node | None = None  # the innermost
    conditions: tuple[Node, ...] = ()  # of that arm: its labels, or none for an `else`
    otherwise: Node | None = None  # the `else` of that arm


def given_bits(facts: Facts) -> list[Given]:
    sites = (s for s in facts.sites if s.context is facts.context and len(s.operands) <= _LONGEST)
    operands = (o for s in sites if s.role in (Role.STORE, Role.ADD) for o in s.operands)
    bits = {o.node: o.bit for o in operands if o.bit and not (o.negated or o.masked)}
    return [found for node, bit in bits.items() if (found := _given(node, bit))]


def _given(node: Node, bit: Bit) -> Given | None:
    inner, holder, arm = node, node.parent, None
    while holder is not None and holder.type in _WITHIN_A_VALUE:
        arm = arm or _arm(inner, holder)
        inner, holder = holder, holder.parent
    if holder is None or not (holder.type == "return_statement" or holder.type in _TARGETS):
        return None
    written = field(holder, _TARGETS[holder.type]) if holder.type in _TARGETS else None
    inner = holder
    while arm is None and (holder := inner.parent) and holder.type != "lambda_expression":
        arm, inner = _arm(inner, holder), holder
    return Given(bit, node, "".join(text(written).split()) if written else "", *(arm or ()))


def _arm(inner: Node, holder: Node) -> tuple[Node, tuple[Node, ...], Node | None] | None:
    if holder.type == "case_statement":
        return holder, _labels(holder), None
    if holder.type not in ("if_statement", "conditional_expression"):
        return None
    condition = field(holder, "condition")
    if condition is None or inner != field(holder, "consequence"):
        return inner, (), None
    return inner, (unwrap(field(condition, "value") or condition),), field(holder, "alternative")


def _labels(case: Node) -> tuple[Node, ...]:
    """With those of the empty cases above it. A `default` among them leaves none."""
    labels = [field(case, "value")]
    while (above := case.prev_named_sibling) and above.type == "case_statement":
        if above.named_child_count > bool(field(above, "value")):
            break
        labels.append(field(case := above, "value"))
    return tuple(filter(None, labels)) if all(labels) else ()
