"""Tells the code that parsed from the code whose tree is the parser's guess after an error."""

import functools
import re

from tree_sitter import Node

from vkflags_lsp.syntax.brackets import group_end, split_at_commas
from vkflags_lsp.syntax.nodes import ancestry
from vkflags_lsp.syntax.parsing import Fragment

_BLOCKS = ("compound_statement", "field_declaration_list")
_GROUPS = ("initializer_list", "argument_list")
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
    """Whether recovery from a syntax error can have changed what a range means.

    An error in its statement can, and one in a statement of which this is the rest. Not so an
    error that brackets shut in, or one in another item of the same list or call.
    """
    root = fragment.root
    if fragment.foreign or not root.has_error:
        return fragment.foreign
    node = root.descendant_for_byte_range(start, end) or root
    path = ancestry(root, node)
    if not _is_statement(node) and node.has_error:
        return True
    inner = None
    while path and not path[-1].is_error:
        if path[-1].has_error and _is_broken(fragment.code, path[-1], inner):
            return True
        if _is_statement(path[-1]):
            break
        inner = path.pop()
    if not path or path[-1].is_error:
        return True
    before = path[-1].prev_sibling
    if before is None or not before.has_error:
        return False
    at = path[-1].start_byte
    lead = fragment.code[max(at - _LOOK_BACK, 0) : at].rstrip()[-5:]
    return not _BOUNDARY.search(lead) or (before.is_error and lead.endswith((b"(", b":")))


def has_error_within(fragment: Fragment, start: int, end: int) -> bool:
    """Whether an error touches a range, or a token is missing in it."""
    waiting = [fragment.root]
    while waiting:
        node = waiting.pop()
        if node.is_error or node.is_missing:
            return True
        near = (each for each in node.children if each.start_byte <= end and start <= each.end_byte)
        waiting += (each for each in near if each.has_error)
    return False


def _is_statement(node: Node) -> bool:
    return node.type.endswith(_STATEMENTS) and node.type not in _OWN_PARTS


def _is_broken(code: bytes, outer: Node, inner: Node | None) -> bool:
    """Whether an error in a node's other children bears on one of them."""
    if outer.type in _GROUPS:
        return inner is None or not _is_item(code, outer, inner)
    holds_statements = _is_statement(outer) and outer.type != "expression_statement"
    waiting = [outer]
    while waiting:
        node = waiting.pop()
        if node.is_error or node.is_missing:
            return True
        for child in node.children:
            if node.type == "case_statement" and child.type == ":":
                break
            if not child.has_error or child == inner or child.type in _BLOCKS:
                continue
            nested = holds_statements and node == outer and _is_statement(child)
            if not nested and not (child.type in _GROUPS and _items(code, *child.byte_range)):
                waiting.append(child)
    return False


def _is_item(code: bytes, group: Node, item: Node) -> bool:
    """Whether a node is all that stands between two commas, and in a call is rightly counted.

    What an error does to the positions in a list is for the reader of the list to say.
    """
    items = _items(code, *group.byte_range)
    is_counted = group.type != "argument_list" or len(items) == group.named_child_count
    return is_counted and item.byte_range in items


@functools.lru_cache(maxsize=16)
def _items(code: bytes, start: int, end: int) -> frozenset[tuple[int, int]]:
    """The ranges between a group's commas. None if the text pairs its brackets differently."""
    if code[start : start + 1] not in (b"(", b"{") or group_end(code, start, end) != end:
        return frozenset()
    return frozenset(
        (last - len(code[first:last].lstrip()), first + len(code[first:last].rstrip()))
        for first, last in split_at_commas(code, start + 1, end - 1)
    )
