"""What a parsed declaration declares. Types stay syntax until the resolver is asked for them."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple

from tree_sitter import Node

from vkflags_lsp.index.declarations import Declaration
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.nodes import NAMES, field, name_parts, plain_name, text
from vkflags_lsp.syntax.outline import split_template
from vkflags_lsp.syntax.parsing import Fragment, first_child, parse_declaration

VARIABLE, FUNCTION, ALIAS, ENUM, ENUMERATOR, USING = range(6)
POINTER, REFERENCE, ARRAY, CALL = "pointer", "reference", "array", "function"

_ENDS = NAMES | {
    "qualified_identifier",
    "operator_name",
    "destructor_name",
    "template_function",
    "template_method",
    "structured_binding_declarator",
}
_LAYERS = {
    f"{abstract}{kind}_declarator": kind
    for kind in (POINTER, REFERENCE, ARRAY, CALL)
    for abstract in ("", "abstract_")
} | {"pointer_type_declarator": POINTER}
_DECLARATIONS = frozenset(
    (
        "declaration",
        "field_declaration",
        "function_definition",
        "type_definition",
        "parameter_declaration",
        "optional_parameter_declaration",
        "for_range_loop",
    )
)


class Declarator(NamedTuple):
    name: Node | None
    layers: list[tuple[str, Node]]  # from the type inwards to the name
    value: Node | None


class Symbol:
    def __init__(
        self, kind: int, name: str, node: Node, type_node: Node | None, declarator: Declarator
    ) -> None:
        self.kind = kind
        self.name = name
        self.node = node  # the declaration; for an enumerator, its enum
        self.type_node = type_node
        self.declarator = declarator
        self.qualifier: tuple[str, ...] = ()  # of `void a::b::name()`
        self.template: dict[str, bytes] = {}
        self.counted: tuple[Node | None, int] = (None, 0)  # an enumerator's last value, and steps
        self.fragment: Fragment | None = None  # these two for a symbol from the index
        self.entry: Declaration | None = None

    @functools.cached_property
    def specifiers(self) -> frozenset[str]:
        return specifiers(self.node)

    @functools.cached_property
    def parameters(self) -> tuple[list[Symbol], bool]:
        """A function's."""
        return parameters(self.declarator.layers[-1][1])

    @property
    def is_constant(self) -> bool:
        fixed = "const" in self.specifiers or "constexpr" in self.specifiers
        return fixed and all(kind == ARRAY for kind, _ in self.declarator.layers)

    @property
    def is_deduced(self) -> bool:
        return self.type_node is not None and self.type_node.type == "placeholder_type_specifier"

    @property
    def is_reference(self) -> bool:
        return any(kind == REFERENCE for kind, _ in self.declarator.layers)


def specifiers(declaration: Node) -> frozenset[str]:
    kinds = ("type_qualifier", "storage_class_specifier")
    return frozenset(text(child) for child in declaration.named_children if child.type in kinds)


def read_declarator(node: Node | None) -> Declarator:
    layers, value = [], None
    while node is not None and (kind := node.type) not in _ENDS:
        if kind == "init_declarator":
            value = field(node, "value")
        elif kind in _LAYERS:
            layers.append((_LAYERS[kind], node))
        inner = field(node, "declarator")
        if inner is None and not kind.endswith(("array_declarator", "function_declarator")):
            named = node.named_children
            inner = next((n for n in named if "declarator" in n.type or n.type in _ENDS), None)
        node = inner
    return Declarator(node, layers, value)


def parameters(function: Node) -> tuple[list[Symbol], bool]:
    """The parameters of a function declarator, and whether more may follow."""
    found, variadic = [], False
    holder = field(function, "parameters")
    for child in holder.children if holder else ():
        if child.type in _DECLARATIONS:
            if text(child) != "void":
                found += declared_by(child)
        elif child.type in ("...", "variadic_parameter", "variadic_parameter_declaration", "ERROR"):
            variadic = True
            break  # After an error the positions cannot be trusted.
    return found, variadic


def declared_by(node: Node) -> list[Symbol]:
    kind = node.type
    if kind in _DECLARATIONS:
        return list(_declarators(node))
    if kind == "enum_specifier":
        return list(_enum(node))
    if kind == "alias_declaration" and (name := field(node, "name")):
        return [Symbol(ALIAS, text(name), node, field(node, "type"), Declarator(name, [], None))]
    if kind in ("using_declaration", "namespace_alias_definition") and node.named_child_count:
        target = node.named_child(node.named_child_count - 1)
        name = field(node, "name") or name_parts(target)[1]
        return [Symbol(USING, text(name), node, target, Declarator(name, [], None))]
    if kind == "linkage_specification" and (body := field(node, "body")):
        return declared_by(body)
    if kind == "friend_declaration" and (inner := first_child(node)):
        return declared_by(inner)
    return []


def _declarators(node: Node) -> Iterator[Symbol]:
    type_node = field(node, "type")
    if type_node is not None and type_node.type == "enum_specifier":
        yield from _enum(type_node)
    declarators: list[Node | None] = list(node.children_by_field_name("declarator"))
    if not declarators and node.type.endswith("parameter_declaration"):
        declarators = [None]
    values = node.children_by_field_name("default_value") or node.children_by_field_name("value")
    for written, following in zip(declarators, [*declarators[1:], None], strict=False):
        declarator = read_declarator(written)
        for value in values:  # A member's or parameter's value is the declarator's sibling.
            if (written is None or written.end_byte <= value.start_byte) and (
                following is None or value.end_byte <= following.start_byte
            ):
                declarator = declarator._replace(value=value)
        kind = VARIABLE
        if node.type == "type_definition":
            kind = ALIAS
        elif declarator.layers and declarator.layers[-1][0] == CALL:
            kind = FUNCTION
        qualifiers, name = name_parts(declarator.name) if declarator.name else ([], None)
        symbol = Symbol(kind, plain_name(name) if name else "", node, type_node, declarator)
        symbol.qualifier = tuple(map(plain_name, qualifiers))
        if symbol.name.startswith("operator"):
            symbol.name = "".join(symbol.name.split())
        if [layer for layer, _ in declarator.layers[-2:]] == [CALL, CALL]:
            symbol.name = macro_made_name(declarator.layers.pop()[1])
        yield symbol


def macro_made_name(node: Node) -> str:
    """A function may be named through a macro, as in `void PER_GEN(draw)(…)`."""
    return "".join(text(node).split())


def _enum(node: Node) -> Iterator[Symbol]:
    name, body = field(node, "name"), field(node, "body")
    if body is None:
        return
    if name is not None:
        yield Symbol(ENUM, text(name), node, field(node, "base"), Declarator(name, [], None))
    last, steps = None, -1
    for enumerator in body.named_children:
        if own := field(enumerator, "name"):
            declarator = Declarator(own, [], field(enumerator, "value"))
            last, steps = (declarator.value, 0) if declarator.value else (last, steps + 1)
            symbol = Symbol(ENUMERATOR, text(own), node, field(node, "base"), declarator)
            symbol.counted = last, steps
            if name is not None and node.child(1).type in ("class", "struct"):
                symbol.qualifier = (text(name),)
            yield symbol


@functools.lru_cache(maxsize=8192)
def symbols_of(declaration: Declaration) -> list[Symbol]:
    """Parses an entry of the index."""
    try:
        fragment = parse_declaration(declaration.text, declaration.is_c, declaration.in_record)
    except SourceError:  # Its own file reports that.
        return []
    found = declared_by(fragment.node) if fragment.node else []
    template = split_template(declaration.text)[0]
    for symbol in found:
        symbol.template, symbol.fragment, symbol.entry = template, fragment, declaration
    return found


def value_parameter(written: bytes) -> Symbol | None:
    """A template parameter such as `VkShaderStageFlagBits Stage`, which is no type."""
    is_type = written.split()[0].rstrip(b".") in (b"typename", b"class")
    return None if is_type else next(iter(symbols_of(Declaration(written, (), False, False))), None)
