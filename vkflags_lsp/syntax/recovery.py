"""Tells the code that parsed from the code whose tree is the parser's guess after an error."""

import re

from tree_sitter import Node

from vkflags_lsp.syntax.nodes import ancestry
from vkflags_lsp.syntax.parsing import Fragment

_BLOCKS = ("compound_statement", "field_declaration_list")
_STATEMENTS = ("_statement", "declaration", "_definition", "for_range_loop", "_clause")
_OWN_PARTS = (
    "condition_clause",
    "base_class_clause",
    "init_statement",
    "parameter_declaration",
    "optional_parameter_declaration",
)
_BOUNDARY = re.compile(rb"(?:[;{}():]|\belse|\bdo|\A)\Z")
_LOOK_BACK = 4000


def is_recovered(fragment: Fragment, start: int, end: int) -> bool:
    """Whether the statement around a range has a syntax error, or is the rest of one that has.

    Errors in the statements that it holds, as in a loop's or a lambda's body, do not count.
    """
    root = fragment.root
    if fragment.foreign or not root.has_error:
        return fragment.foreign
    node = root.descendant_for_byte_range(start, end) or root
    path = ancestry(root, node)
    while path and not path[-1].is_error and not _is_statement(path[-1]):
        path.pop()
    if not path or _is_broken(path[-1]):
        return True
    before = path[-1].prev_sibling
    if before is None or not before.has_error:
        return False
    at = path[-1].start_byte
    lead = fragment.code[max(at - _LOOK_BACK, 0) : at].rstrip()[-5:]
    return not _BOUNDARY.search(lead) or (before.is_error and lead.endswith((b"(", b":")))


def _is_statement(node: Node) -> bool:
    return node.type.endswith(_STATEMENTS) and node.type not in _OWN_PARTS


def _is_broken(statement: Node) -> bool:
    holds_statements = statement.type != "expression_statement"
    waiting = [statement]
    while waiting:
        node = waiting.pop()
        if node.is_error or node.is_missing:
            return True
        for child in node.children:
            if node.type == "case_statement" and child.type == ":":
                break
            nested = holds_statements and node == statement and _is_statement(child)
            if child.has_error and child.type not in _BLOCKS and not nested:
                waiting.append(child)
    return False
