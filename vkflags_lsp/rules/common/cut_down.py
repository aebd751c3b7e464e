"""Tells whether a mask was cut down before it is compared to one bit, so that `==` is exact."""

from collections.abc import Iterator

from tree_sitter import Node

from vkflags_lsp.syntax.nodes import chain, field, operator, text, unwrap
from vkflags_lsp.types.constants import evaluate
from vkflags_lsp.types.context import AUTOMATIC, Context
from vkflags_lsp.types.expressions import arms, cast_parts

_VARIABLES = ("identifier", "field_expression", "subscript_expression", "pointer_expression")
_UNCONDITIONAL = ("expression_statement", "parenthesized_expression", "comma_expression")
_DEEPEST = 6


def is_cut_down(context: Context, mask: Node, bit: int, depth: int = _DEEPEST) -> bool:
    """Whether it holds only what an `&` has picked, or no bit but the one that is asked about."""
    node = unwrap(mask)
    if (constant := evaluate(context, node)) is not None:
        return not constant.value & ~bit
    if depth == 0:
        return False
    if (cast := cast_parts(context, node)) and len(cast[1]) == 1:
        return is_cut_down(context, cast[1][0], bit, depth - 1)
    if node.type == "binary_expression" and operator(node) == "&":
        kept = [term for term in chain(node, "&") if not _is_complement(term)]
        return len(kept) > 1 or any(is_cut_down(context, term, bit, depth - 1) for term in kept)
    if node.type == "conditional_expression" or operator(node) == "|":
        parts = chain(node, "|") if operator(node) == "|" else arms(node)
        return all(is_cut_down(context, part, bit, depth - 1) for part in parts)
    if node.type == "assignment_expression":
        return _leaves_it_cut_down(context, node, bit, depth - 1) is True
    return node.type in _VARIABLES and _was_cut_down(context, node, bit, depth - 1)


def _is_complement(term: Node) -> bool:
    """`& ~BIT` drops a bit, and leaves all others."""
    return operator(unwrap(term)) == "~"


def _was_cut_down(context: Context, variable: Node, bit: int, depth: int) -> bool:
    """Goes back through the writes to it, as far as one that every run passes."""
    found = context.local(text(variable), variable.start_byte)
    local = found[1] if found and variable.type == "identifier" else None
    writes = list(_writes(context, variable, local.start if local else 0))
    for write in reversed(writes):
        cut = _leaves_it_cut_down(context, write, bit, depth)
        if cut is False or (cut and _always_precedes(write, variable)):
            return cut
    if local is None or local.storage != AUTOMATIC or local.element_of is not None:
        return False
    if local.value is None:
        return bool(writes)
    first = local.value
    if first.type in ("initializer_list", "argument_list"):
        if len(first.named_children) != 1:
            return bool(writes)
        first = first.named_children[0]
    # A constant alone may be a default, which a call replaces through a reference.
    is_given = bool(writes) or evaluate(context, first) is None
    return is_given and is_cut_down(context, first, bit, depth)


def _writes(context: Context, variable: Node, start: int) -> Iterator[Node]:
    """The assignments before its use, and where its address or its holder's is taken, in order."""
    names, holder = set(), field(variable, "argument")
    while holder is not None:
        names.add(_spelling(holder))
        holder = field(holder, "argument")
    names.add(_spelling(variable))
    waiting = [context.fragment.root]
    while waiting:
        node = waiting.pop()
        if node.end_byte <= start or node.start_byte >= variable.start_byte:
            continue
        waiting += reversed(node.named_children)
        if node.type == "assignment_expression":
            target = field(node, "left")
        else:
            is_address = node.type == "pointer_expression" and operator(node) == "&"
            target = field(node, "argument") if is_address else None
        if target and node.end_byte <= variable.start_byte and _spelling(target) in names:
            yield node


def _spelling(node: Node) -> str:
    return "".join(text(unwrap(node)).split())


def _leaves_it_cut_down(context: Context, write: Node, bit: int, depth: int) -> bool | None:
    """None where that depends on what it held before."""
    value, sign = field(write, "right"), operator(write)
    if value is None:
        return False
    if sign == "&=":
        return None if _is_complement(value) else True
    if sign not in ("=", "|=", "^=") or not is_cut_down(context, value, bit, depth):
        return False
    return True if sign == "=" else None


def _always_precedes(write: Node, use: Node) -> bool:
    around = write.parent
    while around and around.type in _UNCONDITIONAL:
        around = around.parent
    return (
        around is not None
        and around.type in ("compound_statement", "case_statement")
        and around.end_byte >= use.end_byte
    )
