"""Tells which variable, member or parameter a place is, in terms that hold across files."""

from collections.abc import Iterator
from typing import NamedTuple

from tree_sitter import Node

from vkflags_lsp.index.declarations import Declaration, Record
from vkflags_lsp.rules.common.wording import declared_name
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.nodes import field, name_parts, plain_name
from vkflags_lsp.syntax.outline import Item, leaves
from vkflags_lsp.syntax.source import Source, is_translation_unit
from vkflags_lsp.types import symbols
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.model import Declared, Flags, Integer, Type
from vkflags_lsp.types.names import Scope
from vkflags_lsp.types.resolver import Resolver
from vkflags_lsp.types.symbols import Symbol

Items = dict[tuple[tuple[str, ...], bool], list[tuple[Item, bytes]]]  # each with its file's code
_BODIES = ("compound_statement", "lambda_expression")


class Variable(NamedTuple):
    """Equal for one variable, whichever file looks at it."""

    path: str  # of its first declaration; a header comes before a translation unit
    entry: Declaration | None  # None for one that only its own function can name
    word: str  # its name, or its function's
    position: int  # among the parameters; without an entry, in the file

    @property
    def words(self) -> tuple[str, ...]:
        """A list can initialise a member without naming it."""
        entry = self.entry
        is_member = entry and entry.in_record and b"(" not in entry.text.partition(b"=")[0]
        return (self.word, *entry.scope[-1:]) if entry and is_member else (self.word,)


class Written(NamedTuple):
    """One declaration of a variable."""

    path: str
    entry: Declaration | None
    span: Span  # of its type, or of its name if it shares the type; within the entry, if any
    shared: bool
    type: Flags | Integer
    name: str  # for messages
    is_parameter: bool

    def span_among(self, items: Items) -> Span | None:
        """`items` are those of its file."""
        if (entry := self.entry) is None:
            return self.span
        for item, code in items.get((entry.scope, entry.in_record), ()):
            if (item.prefix + code[item.start : item.end]).startswith(entry.text):
                start = item.start - len(item.prefix)
                return start + self.span[0], start + self.span[1]
        return None


def items_by_scope(source: Source) -> Items:
    found: Items = {}
    for configuration, items in source.outlines():
        for item in leaves(items):
            found.setdefault((item.scope, item.in_record), []).append((item, configuration.code))
    return found


def indexed(resolver: Resolver, declared: list[Declared]) -> dict[Variable, list[Written]]:
    """The variables that declarations from the index stand for. Overloads give several."""
    key = ("variables", *declared)
    if key not in resolver.memo:
        resolver.memo[key] = _indexed(resolver, declared)
    return dict(resolver.memo[key])


def _indexed(resolver: Resolver, declared: list[Declared]) -> dict[Variable, list[Written]]:
    groups: dict[object, list[tuple[Variable, Written]]] = {}
    for each in declared:
        owner = each.function or each.symbol
        entry, fragment = owner.entry, owner.fragment
        path = entry and _file_of(resolver, entry, owner.name)
        if not (entry and fragment and path):
            continue
        scope = Scope(entry.scope + owner.qualifier, tuple((name, None) for name in owner.template))
        of = resolver.symbol_type(each.symbol, scope)
        if written := _written(path, entry, fragment.shift, each, of):
            variable = Variable(path, entry, owner.name, each.position)
            key = (scope.path, owner.name, each.position, each.function and _shape(each.function))
            groups.setdefault(key, []).append((variable, written))
    return {
        min((variable for variable, _ in group), key=_precedence): [each for _, each in group]
        for group in groups.values()
    }


def variables_of(context: Context, declared: tuple[Declared, ...]) -> dict[Variable, list[Written]]:
    """`declared` is of a place in the code of `context`."""
    found = indexed(context.resolver, list(declared))
    while context.origin:
        context = context.origin.context
    for each in declared:
        if (each.function or each.symbol).entry is None:
            found |= _in_piece(context, each.symbol)
    return found


def _in_piece(context: Context, symbol: Symbol) -> dict[Variable, list[Written]]:
    """A declaration in the code in hand, which the index may hold too."""
    resolver, above = context.resolver, list(_ancestors(symbol.node))
    span = context.file_span(symbol.node)
    if span is None or above[-1:] != [context.fragment.root]:
        return {}
    own, others = Declared(symbol), []
    if any(node.type in _BODIES for node in above):
        pass
    elif symbol.node.type.endswith("parameter_declaration"):
        own = next(_as_parameter(symbol, above), own)
        if function := own.function:
            named = (f.what for f in resolver.lookup(function.name, context.scope, False))
            others = [
                Declared(other.parameters[0][own.position], other, own.position)
                for other in named
                if isinstance(other, Symbol) and other.kind == symbols.FUNCTION
                if _shape(other) == _shape(function)
            ]
    elif symbol.declarator.name:
        found = resolver.find(symbol.declarator.name, context.scope, False)
        others = [Declared(each.what) for each in found if isinstance(each.what, Symbol)]
    path, of = resolver.names.own.path, resolver.symbol_type(symbol, context.scope)
    if symbol.kind == symbols.FUNCTION:  # `T x(a);` parses as a prototype.
        of = resolver.type(symbol.type_node, context.scope)
    written = _written(path, None, span[0] - symbol.node.start_byte, own, of)
    if written is None:
        return {}
    known = indexed(resolver, others) or {Variable(path, None, symbol.name, written.span[0]): []}
    return {variable: [*rest, written] for variable, rest in known.items()}


def _ancestors(node: Node) -> Iterator[Node]:
    while node.parent:
        yield (node := node.parent)


def _as_parameter(symbol: Symbol, above: list[Node]) -> Iterator[Declared]:
    for function in (each for node in above for each in symbols.declared_by(node)):
        for position, each in enumerate(
            function.parameters[0] if function.kind == symbols.FUNCTION else ()
        ):
            if each.node == symbol.node:
                yield Declared(symbol, function, position)


def _written(
    path: str, entry: Declaration | None, shift: int, declared: Declared, of: Type | None
) -> Written | None:
    symbol = declared.symbol
    if not isinstance(of, Flags | Integer) or symbol.kind == symbols.ENUMERATOR:
        return None
    shared = len(symbol.node.children_by_field_name("declarator")) > 1
    node = symbol.declarator.name if shared else field(symbol.node, "type")
    if node is None:
        return None
    span = node.start_byte + shift, node.end_byte + shift
    return Written(path, entry, span, shared, of, declared_name(declared), bool(declared.function))


def _shape(function: Symbol) -> tuple[str, ...]:
    """What tells overloads apart. To a compiler, C's flags types are all the same."""
    written = (each.type_node for each in function.parameters[0])
    names = (plain_name(name_parts(node)[1]) if node else "" for node in written)
    return tuple("" if name.startswith("Vk") and "Flags" in name else name for name in names)


def _precedence(variable: Variable) -> tuple[object, ...]:
    return is_translation_unit(variable.path), variable


def _file_of(resolver: Resolver, entry: Declaration, name: str) -> str | None:
    word, names = entry.scope[-1] if entry.in_record and entry.scope else name, resolver.names
    for far in (False, True):
        if (key := ("files", word, far)) not in resolver.memo:
            resolver.memo[key] = {
                member: index.path
                for index in reversed(names.declaring(word) if far else names.near)
                for each in index.entries.get(word, ())
                for member in (each.members if isinstance(each, Record) else [each])
            }
        if path := resolver.memo[key].get(entry):
            return str(path)
    return None
