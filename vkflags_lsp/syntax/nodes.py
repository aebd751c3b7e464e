"""Small questions about tree-sitter nodes."""

from tree_sitter import Node

from vkflags_lsp.syntax.repairs import CURSOR

NAMES = frozenset(
    ("identifier", "field_identifier", "type_identifier", "namespace_identifier", "primitive_type")
)
PARENTHESES = frozenset(("parenthesized_expression", "condition_clause"))
COMPARISONS = frozenset(("==", "!=", "<", ">", "<=", ">="))
_SPELLED_OPERATORS = {
    "and": "&&",
    "or": "||",
    "not": "!",
    "bitand": "&",
    "bitor": "|",
    "compl": "~",
}


def text(node: Node) -> str:
    return (node.text or b"").decode(errors="replace")


field = Node.child_by_field_name


def operator(node: Node) -> str:
    found = node.child_by_field_name("operator")
    sign = "" if found is None else found.type
    return _SPELLED_OPERATORS.get(sign, sign)


def binary(node: Node) -> tuple[Node, str, Node] | None:
    """The parts of a binary expression."""
    if node.type != "binary_expression":
        return None
    left, right = node.child_by_field_name("left"), node.child_by_field_name("right")
    return (left, operator(node), right) if left and right else None


def unwrap(node: Node) -> Node:
    """Goes inside parentheses."""
    while node.type in PARENTHESES and node.named_child_count:
        node = node.named_child(node.named_child_count - 1)
    return node


def chain(node: Node, *operators: str) -> list[Node]:
    """The terms of `a | b | c`, left to right. Generated chains are too long to recurse over."""
    terms, waiting = [], [node]
    while waiting:
        node = waiting.pop()
        if (kind := node.type) in PARENTHESES:
            kind = (node := unwrap(node)).type
        if kind == "binary_expression" and (parts := binary(node)) and parts[1] in operators:
            waiting += (parts[2], parts[0])
        else:
            terms.append(node)
    return terms


def arguments(call: Node) -> list[Node]:
    found = call.child_by_field_name("arguments")
    return found.named_children if found else []


def name_parts(node: Node) -> tuple[list[Node], Node]:
    """The qualifiers and the last part of `a::b<T>::c`."""
    qualifiers = []
    while node.type in ("qualified_identifier", "dependent_name", "dependent_type"):
        if scope := node.child_by_field_name("scope"):
            qualifiers.append(scope)
        if not node.named_child_count:
            break
        node = node.named_child(node.named_child_count - 1)
    return qualifiers, node


def plain_name(node: Node) -> str:
    """A name without its template arguments."""
    if node.type in ("template_type", "template_function", "template_method"):
        node = node.child_by_field_name("name") or node
    return text(node)


def ancestry(root: Node, node: Node) -> list[Node]:
    """From the root down to the node. `Node.parent` would start from the root at each step."""
    found = [root]
    while found[-1] != node and (child := found[-1].child_with_descendant(node)):
        found.append(child)
    return found


def is_cursor(node: Node) -> bool:
    return node.child_count == 0 and node.text == CURSOR


def holds_cursor(node: Node) -> bool:
    return CURSOR in (node.text or b"")
