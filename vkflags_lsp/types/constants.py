"""The values of constant expressions. What a variable holds is the engine's to say."""

import re

from tree_sitter import Node

from vkflags_lsp.syntax import nodes
from vkflags_lsp.syntax.nodes import field, operator, text
from vkflags_lsp.types import integers, symbols
from vkflags_lsp.types.context import PARAMETER, Context, Local
from vkflags_lsp.types.expressions import (
    arms,
    bit_of,
    cast_parts,
    declarations,
    local_type,
    type_of,
)
from vkflags_lsp.types.integers import Constant, convert
from vkflags_lsp.types.model import Flags, Integer, Type
from vkflags_lsp.types.names import Found
from vkflags_lsp.types.symbols import Symbol

_STANDARD = {
    **dict.fromkeys(("UINT32_MAX", "UINT_MAX"), Constant(2**32 - 1, 32, False)),
    **dict.fromkeys(("UINT64_MAX", "ULLONG_MAX"), Constant(2**64 - 1, 64, False)),
    **dict.fromkeys(("INT32_MAX", "INT_MAX"), Constant(2**31 - 1)),
    **dict.fromkeys(("INT32_MIN", "INT_MIN"), Constant(-(2**31))),
    **dict.fromkeys(("NULL", "VK_NULL_HANDLE"), Constant(0)),
    "VK_FALSE": Constant(0, 32, False),
    "VK_TRUE": Constant(1, 32, False),
}
_KEYWORDS = {"true": 1, "false": 0, "null": 0, "nullptr": 0}
_SUFFIX_MACRO = re.compile(r"(U?)INT(32|64)_C")
_LEVELS = ("?", "||", "&&", "|", "^", "&", "== !=", "< > <= >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_TIGHTEST = len(_LEVELS)
_MOST_ORIGINS = 50


def evaluate(context: Context, node: Node | None) -> Constant | None:
    if node is None:
        return None
    key = ("value", node.id)
    if key not in context.memo:
        context.memo[key] = None  # while it is under way
        context.memo[key] = None if node.has_error else _evaluate(context, nodes.unwrap(node))
    found: Constant | None = context.memo[key]
    return found


def converted(value: Constant | None, to: Type | None) -> Constant | None:
    if value is not None and isinstance(to, Flags):
        # A 32-bit `FlagBits` is an enum, which promotes to `int`.
        promotes = to.single and to.family.width == 32 and not value.pattern(32) >> 31
        return convert(value.value, to.family.width, promotes)
    return convert(value.value, to.bits, to.signed) if value and isinstance(to, Integer) else None


def _evaluate(context: Context, node: Node) -> Constant | None:
    kind = node.type
    if kind == "number_literal":
        return integers.literal(text(node))
    if kind == "binary_expression":
        return _binary(context, node)
    if kind == "unary_expression":
        operand = _operand(context, field(node, "argument"), _TIGHTEST)
        return integers.unary(operator(node), operand) if operand else None
    if kind == "conditional_expression":
        return _conditional(context, node)
    if kind in ("identifier", "type_identifier", "qualified_identifier"):
        return _name(context, node)
    if kind in ("call_expression", "cast_expression"):
        return _cast_or_macro(context, node)
    if kind == "compound_literal_expression":
        return converted(evaluate(context, field(node, "value")), type_of(context, node))
    if kind in ("initializer_list", "argument_list"):
        return _only(context, node.named_children)
    if kind == "char_literal" and len(spelling := text(node)) == 3:
        return Constant(ord(spelling[1]))
    return Constant(_KEYWORDS[kind]) if kind in _KEYWORDS else None


def _only(context: Context, items: list[Node]) -> Constant | None:
    return Constant(0) if not items else evaluate(context, items[0]) if len(items) == 1 else None


def _operand(context: Context, node: Node | None, level: int) -> Constant | None:
    return None if _regroups(context, node, level) else evaluate(context, node)


def regroups(context: Context, operand: Node, sign: str) -> bool:
    """Whether a macro without parentheses would regroup the expression around it."""
    return _regroups(
        context, operand, _PRECEDENCE.get(sign, _TIGHTEST) + (sign not in ("|", "&", "^", ""))
    )


def _regroups(context: Context, node: Node | None, level: int) -> bool:
    inner, top = context, node
    while top is not None and (expansion := inner.expansion(top)):
        inner, top = expansion, expansion.fragment.node
    if inner is not context and top is not None:
        sign = "?" if top.type == "conditional_expression" else operator(top)
        return top.type != "unary_expression" and _PRECEDENCE.get(sign, _TIGHTEST) < level
    return False


def _binary(context: Context, node: Node) -> Constant | None:
    steps = []
    while parts := nodes.binary(node):  # Long chains lean left.
        node = parts[0]
        steps.append(parts[1:])
    value = _operand(context, node, _PRECEDENCE.get(steps[-1][0], _TIGHTEST)) if steps else None
    for sign, right in reversed(steps):
        level = _PRECEDENCE.get(sign, _TIGHTEST) + (sign not in ("|", "&", "^"))
        other = _operand(context, right, level) if value else None
        value = integers.binary(value, sign, other) if value and other else None
    return value


def _conditional(context: Context, node: Node) -> Constant | None:
    condition = _operand(context, field(node, "condition"), 1)
    values = [evaluate(context, arm) for arm in arms(node)] if condition else []
    if condition is None or len(values) != 2 or values[0] is None or values[1] is None:
        return None
    chosen = values[0] if condition.value else values[1]
    return convert(chosen.value, *integers.common(values[0], values[1]))


def _cast_or_macro(context: Context, node: Node) -> Constant | None:
    if inner := context.expansion(node):
        return evaluate(inner, inner.fragment.node)
    if suffix := _SUFFIX_MACRO.fullmatch(text(field(node, "function") or node)):
        value = _only(context, nodes.arguments(node))
        return value and convert(value.value, int(suffix[2]), not suffix[1])
    cast = cast_parts(context, node)
    if cast is None:
        return None
    if node.type == "cast_expression":
        return converted(_operand(context, field(node, "value"), _TIGHTEST), cast[0])
    return converted(_only(context, cast[1]), cast[0])


def _name(context: Context, node: Node) -> Constant | None:
    if bit := bit_of(context, node):
        return Constant(bit.value) if bit.family.width == 32 else Constant(bit.value, 64, False)
    name = text(node)
    if found := context.local(name, node.start_byte):
        owner, local = found
        if local.symbol and local.symbol.kind == symbols.ENUMERATOR:
            return enumerator_value(owner, local.symbol)
        value = evaluate(owner, _fixed_value(local))
        deduced = local.symbol and local.symbol.is_deduced
        return value if deduced else converted(value, local_type(owner, local))
    if enumerant := context.registry.enumerant(name):
        return Constant(enumerant[1])
    if context.registry.family_of_max_enum(name):
        return _STANDARD["INT32_MAX"]
    if name in _STANDARD:
        return _STANDARD[name]
    if inner := context.expansion(node):
        return evaluate(inner, inner.fragment.node)
    if context.resolver.names.macros(name):
        return None
    values = {declared_value(context, each) for each in declarations(context, node)}
    return values.pop() if len(values) == 1 else None


def _fixed_value(local: Local) -> Node | None:
    is_fixed = local.symbol and local.symbol.is_constant and local.storage != PARAMETER
    return local.value if is_fixed and local.element_of is None and local.part is None else None


def declared_value(context: Context, found: Found) -> Constant | None:
    """The value of an enumerator or a named constant from the index."""
    symbol, known = found.what, context.resolver.constants
    if not isinstance(symbol, Symbol):
        return None
    context = context.elsewhere(symbol, found.scope)
    if symbol not in known:
        known[symbol] = None  # while it is under way
        if symbol.kind == symbols.ENUMERATOR:
            known[symbol] = enumerator_value(context, symbol)
        elif symbol.is_constant and (
            symbol.node.type != "field_declaration" or "static" in symbol.specifiers
        ):
            value = evaluate(context, symbol.declarator.value)
            of = context.resolver.symbol_type(symbol, context.scope)
            deduced = symbol.is_deduced
            known[symbol] = value if deduced else converted(value, of)
    result: Constant | None = known[symbol]
    return result


def enumerator_value(context: Context, symbol: Symbol) -> Constant | None:
    """One without a value of its own counts on from the last that has one."""
    last, steps = symbol.counted
    first = evaluate(context, last) if last else Constant(0)
    value = integers.smallest(first.value + steps) if first else None
    base = context.resolver.type(symbol.type_node, context.scope)
    return converted(value, base) if symbol.type_node else value


def origins(context: Context, node: Node) -> list[tuple[Context, Node]]:
    """An expression, and those that its macros and named constants stand for."""
    found = [(context, node)]
    for context, node in found:
        waiting = [node] if len(found) < _MOST_ORIGINS else []
        while waiting:
            part = waiting.pop()
            further = _stands_for(context, part)
            found += [each for each in further if each not in found]
            waiting += [] if further else part.named_children
    return found


def _stands_for(context: Context, node: Node) -> list[tuple[Context, Node]]:
    if (inner := context.expansion(node)) and inner.fragment.node:
        return [(inner, inner.fragment.node)]
    if node.type == "identifier" and (local := context.local(text(node), node.start_byte)):
        return [(local[0], value)] if (value := _fixed_value(local[1])) else []
    if node.type not in ("identifier", "qualified_identifier") or bit_of(context, node):
        return []
    return [
        (context.elsewhere(each.what, each.scope), each.what.declarator.value)
        for each in declarations(context, node)
        if isinstance(each.what, Symbol) and each.what.declarator.value
    ]
