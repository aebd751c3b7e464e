"""Which variable an expression names, and where a value goes."""

from typing import NamedTuple

from tree_sitter import Node

from vkflags_lsp.syntax.nodes import ancestry, field, operator, text, unwrap
from vkflags_lsp.types.calls import call_of
from vkflags_lsp.types.context import TEMPORARY, Context, Local
from vkflags_lsp.types.expressions import cast_parts, local_type, made_type, place_of, type_of
from vkflags_lsp.types.initializers import ANY_INDEX, LIST, bind
from vkflags_lsp.types.model import Flags, Integer, Place, Pointer, Type
from vkflags_lsp.types.names import Path
from vkflags_lsp.types.symbols import read_declarator

STORED, PASSED, RETURNED, DROPPED = range(4)
_TRANSPARENT = (
    "parenthesized_expression",
    "cast_expression",
    "compound_literal_expression",
    "initializer_pair",
)


class Holder(NamedTuple):
    """A variable or a part of one. An index that is no literal is `?` and its text."""

    local: Local
    path: Path = ()

    def inner(self, *path: str) -> "Holder":
        return Holder(self.local, self.path + path)


class Destination(NamedTuple):
    how: int
    place: Place = Place(None, writable=True)
    holder: Holder | None = None


def step(node: Node) -> Path:
    """What a member access or a subscript adds to a path. `p->m` is `p[0].m`."""
    if node.type == "field_expression":
        return ("0",) * (operator(node) == "->") + (text(field(node, "field") or node),)
    if node.type == "pointer_expression":
        return ("0",)
    index = text(field(node, "indices") or field(node, "index") or node).strip("[] \t\n")
    digits = index.rstrip("uU")
    return (digits if digits.isdecimal() else ANY_INDEX + index,)


def is_step(node: Node) -> bool:
    kind = node.type
    dereferences = kind == "pointer_expression" and operator(node) == "*"
    return dereferences or kind in ("field_expression", "subscript_expression")


def locate(context: Context, node: Node | None) -> Holder | None:
    """The part of a local variable that an expression names."""
    path: Path = ()
    while node is not None and is_step(node := unwrap(node)):
        path = step(node) + path
        node = field(node, "argument")
    if node is not None and node.type == "compound_literal_expression" and not path:
        braces = field(node, "value")
        return braces and Holder(_temporary(context, braces, type_of(context, node)))
    if node is None or node.type != "identifier":
        return None
    found = context.local(text(node), node.start_byte)
    return Holder(found[1], path) if found and found[0] is context else None


def _temporary(context: Context, braces: Node, of: Type | None) -> Local:
    if braces.id not in context.temporaries:
        local = Local(None, TEMPORARY, braces.start_byte, braces.end_byte)
        local.value, local.type = braces, of
        context.temporaries[braces.id] = local
    return context.temporaries[braces.id]


def destination(context: Context, node: Node) -> Destination:
    return destination_in(context, ancestry(context.fragment.root, node))


def destination_in(context: Context, chain: list[Node]) -> Destination:
    """Where the value of the last node of a chain of ancestors goes."""
    while len(chain) > 1 and _passes_on(context, chain):
        chain = chain[:-1]
    if len(chain) < 2:
        return Destination(DROPPED)
    *_, parent, node = chain
    kind = parent.type
    if kind == "assignment_expression":
        if (left := field(parent, "left")) == node:  # `(c ? a : b) = …`
            return Destination(PASSED)
        return Destination(STORED, place_of(context, left), locate(context, left))
    if kind in ("init_declarator", "field_declaration", "declaration"):
        declarators = parent.children_by_field_name("declarator")
        names = (read_declarator(each).name for each in declarators)
        for local in (each for name in names if name for each in context.named(text(name))):
            if local.value == node:
                return Destination(STORED, Place(local_type(context, local)), Holder(local))
        return Destination(STORED)
    if kind == LIST:
        return _in_list(context, chain)
    if kind == "argument_list":
        return Destination(PASSED, _parameter(context, chain))
    if kind == "parameter_declaration":  # `T x(a, b);` parses as a prototype.
        return Destination(PASSED)
    return Destination(RETURNED if kind.endswith("return_statement") else DROPPED)


def _passes_on(context: Context, chain: list[Node]) -> bool:
    parent, node = chain[-2:]
    if parent.type == "conditional_expression":
        return node != field(parent, "condition")
    if parent.type == "call_expression":
        return node.type == "argument_list"  # reached only through a cast
    if parent.type == "argument_list" and parent.named_child_count == 1:
        cast = cast_parts(context, chain[-3])
        return cast is not None and isinstance(cast[0], Flags | Integer | Pointer)
    return parent.type in _TRANSPARENT


def _parameter(context: Context, chain: list[Node]) -> Place:
    call, holder, node = chain[-3:]
    if call.type != "call_expression" or made_type(context, call) or context.macro(call):
        return Place(None, writable=True)
    return call_of(context, call).place(holder.named_children.index(node))


def holder_of_list(context: Context, chain: list[Node]) -> tuple[Holder | None, Type | None]:
    """The object that the list at the end of a chain of ancestors initialises, and its type."""
    owner, braces = chain[-2:]
    outer = destination_in(context, chain)
    of = outer.place.type
    if owner.type == "compound_literal_expression":
        of = type_of(context, owner)
        if chain[-3].type == "pointer_expression":
            outer = destination_in(context, chain[:-2])._replace(how=PASSED)
        elif outer.place.type not in (of, None):
            outer = outer._replace(how=PASSED)
    if outer.how == STORED:
        return outer.holder, of
    local = _temporary(context, braces, of)
    local.sink = outer.place
    return Holder(local), of


def _in_list(context: Context, chain: list[Node]) -> Destination:
    braces, node = chain[-2:]
    holder, of = holder_of_list(context, chain[:-1])
    value = field(node, "value") if node.type == "initializer_pair" else node
    for binding in bind(context, braces, of):
        if binding.value == value and binding.path is not None:
            return Destination(STORED, binding.place, holder and holder.inner(*binding.path))
    return Destination(STORED)
