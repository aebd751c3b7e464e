"""Lowers whole functions, and the values that declarations give to variables and parameters."""

import re

from tree_sitter import Node

from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.scope import File, Unsupported
from vkflags_lsp.flow.lowering.slicing import Criterion, Slicer
from vkflags_lsp.flow.lowering.statements import StatementLowering, may_not_return
from vkflags_lsp.sites.units import Piece
from vkflags_lsp.syntax import parsing, scanning
from vkflags_lsp.syntax.nodes import field, name_parts, plain_name, text
from vkflags_lsp.syntax.outline import split_template
from vkflags_lsp.types import symbols
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.model import Bindings, Class, Type
from vkflags_lsp.types.names import Scope
from vkflags_lsp.types.resolver import Resolver, trailing_return
from vkflags_lsp.types.symbols import Symbol

WORTH_SLICING = 200  # bytes of a body
_IDLE_RESULT = re.compile(r"void|bool|int|VkResult|float|double|size_t")


class FunctionLowering(StatementLowering):
    def function(self, node: Node, in_record: bool, criterion: Criterion | None) -> code.Function:
        """Without a criterion, no statement is left out."""
        body = field(node, "body") or node.named_children[-1]
        declarator = field(node, "declarator")
        symbol = next(iter(symbols.declared_by(node)), None)
        converts = declarator is not None and _is_conversion(declarator)
        if (
            symbol is None
            or symbol.name == "_"
            or (symbol.kind != symbols.FUNCTION and not converts)
        ):
            raise Unsupported
        self._enter_class(symbol, in_record)
        layers = symbol.declarator.layers
        declared = [] if converts else symbol.parameters[0]
        size, skipped = 0, frozenset[str]()
        if criterion and (criterion.name or body.end_byte - body.start_byte > WORTH_SLICING):
            size, skipped = self._slice(node, symbol, body, declared, criterion)
        params = tuple(map(self.variable, declared))
        if self.hidden and self._hidden_code(0, body.start_byte):
            raise Unsupported
        lists = (each for each in node.named_children if each.type == "field_initializer_list")
        initializers = tuple(self._initializer(i) for each in lists for i in each.named_children)
        lowered = self.statement(body)
        written = None if converts else trailing_return(layers[-1][1]) or symbol.type_node
        outer = symbol.declarator._replace(layers=layers[:-1])
        result = self.written_type(written)
        return code.Function(
            name=symbol.name,
            params=params,
            body=lowered,
            slots=self.slots,
            result=None
            if converts
            else self.resolver.derived(result, outer, node, self.context.scope),
            returns_reference=symbol.is_reference or bool(written and text(written).endswith("&")),
            owner=self.owner if self.has_this else None,
            initializers=initializers,
            is_constructor=self.owner is not None and symbol.name == self.owner.records[0].name,
            returns_const="const" in symbol.specifiers,
            has_this=self.has_this,
            static_in=None if self.has_this else self.owner,
            is_private="static" in symbol.specifiers and not in_record,
            size=size,
            skipped=skipped,
        )

    def _slice(
        self, node: Node, symbol: Symbol, body: Node, params: list[Symbol], criterion: Criterion
    ) -> tuple[int, frozenset[str]]:
        whole, head = self.context.fragment.code, field(node, "declarator") or body
        hidden = self._hidden_code if self.hidden else None
        slicer = Slicer(self.demand, criterion, whole, self.context.is_c, hidden, may_not_return)
        result = text(symbol.type_node) if symbol.type_node else "void"
        is_idle = _IDLE_RESULT.fullmatch(result) and len(symbol.declarator.layers) < 2
        wants_result = criterion.for_callers or not (criterion.name or is_idle)
        initializers = scanning.as_text(whole[head.end_byte : body.start_byte])
        found = slicer.slice(
            body, params, initializers, wants_result or criterion.name == symbol.name
        )
        self.gaps, self.untracked = found.gaps, found.untracked
        return found.size, frozenset(found.skipped)

    def _enter_class(self, symbol: Symbol, in_record: bool) -> None:
        context = self.context
        if symbol.qualifier and symbol.declarator.name:
            qualifiers = name_parts(symbol.declarator.name)[0]
            owner = self.resolver.qualified_type(qualifiers, context.scope)
            path = owner.records[0].path if isinstance(owner, Class) else None
            context.scope = context.scope._replace(
                path=path or context.scope.path + symbol.qualifier
            )
            # A qualifier that names no class in sight is a namespace, or a class out of sight.
            in_record = path is not None or symbol.qualifier[-1][:1].isupper()
        self.owner = self.resolver.class_at(context.scope) if in_record else None
        self.has_this = in_record and "static" not in symbol.specifiers

    def _initializer(self, node: Node) -> tuple[str, code.Make]:
        if node.has_error or node.named_child_count < 2:
            raise Unsupported
        name, *_, given = node.named_children
        word = plain_name(name_parts(name)[1])
        is_member = self.owner is not None and any(
            isinstance(each.what, Symbol) and each.what.kind == symbols.VARIABLE
            for each in self.resolver.members(self.owner, word, False)
        )
        base = None if is_member else self.type(name)
        return word, code.Make(base, self.braces(given), given.type == "initializer_list")


def _is_conversion(declarator: Node) -> bool:
    return b"operator" in (declarator.text or b"") and "operator_cast" in str(declarator)


def _scope(piece: Piece, bindings: Bindings, given: tuple[Type | None, ...]) -> Scope:
    template = list(split_template(piece.code[: piece.body])[0])
    bound = dict(bindings)
    own = [name for name in template if name not in bound]
    return Scope(piece.scope, (*bindings, *zip(own, (*given, *[None] * len(own)), strict=False)))


def lower_function(
    resolver: Resolver,
    piece: Piece,
    file: File,
    criterion: Criterion | None,
    bindings: Bindings = (),
    given: tuple[Type | None, ...] = (),
) -> code.Function | None:
    """`bindings` are its class's template arguments, and `given` its own. Raises SourceError.

    Without a criterion it is whole, and the value of each expression in it is watched.
    """
    is_c = file.is_c
    fragment = parsing.parse_function(
        piece.code, piece.body or 0, is_c, resolver.names.own.path.endswith(".h")
    )
    node = fragment.node
    if node is None or node.type != "function_definition" or fragment.root.named_child_count > 1:
        return None
    scope = _scope(piece, bindings, given)
    context = Context(resolver, fragment, scope, is_c, piece.offset, piece.configuration)
    context.macro_at = piece.macro_at
    lowering = FunctionLowering(context, file, watched=criterion is None)
    lowering.cut_off = [(each.start, each.end) for each in piece.cut_off(fragment)]
    try:
        return lowering.function(node, piece.in_record, criterion)
    except Unsupported:
        return None


def lower_value(
    resolver: Resolver, piece: Piece, file: File, name: str, scope: Scope, parameter: int | None
) -> code.Function | None:
    """A function that returns the initial value of a declared name, or a parameter's default."""
    is_c = file.is_c
    head = piece.code if piece.body is None else piece.code[: piece.body].partition(b"):")[0]
    fragment = parsing.parse_declaration(head, is_c, piece.in_record)
    declared = symbols.declared_by(fragment.node) if fragment.node else []
    symbol = next((each for each in declared if each.name == name), None)
    if symbol is not None and parameter is not None:
        symbol = next(iter(symbol.parameters[0][parameter:]), None)
    value = symbol.declarator.value if symbol else None
    if value is None or value.has_error or piece.cut_off(fragment):
        return None
    context = Context(resolver, fragment, scope, is_c, piece.offset, piece.configuration)
    lowering = FunctionLowering(context, file)
    lowering.has_this = piece.in_record and parameter is None
    lowering.owner = resolver.class_at(scope) if piece.in_record else None
    try:
        if lowering.hidden:
            return None
        listed = value.type == "argument_list"
        lowered = lowering.braces(value) if listed else lowering.expression(value)
    except Unsupported:
        return None
    return code.Function(name, (), code.Leave("return", lowered), lowering.slots)
