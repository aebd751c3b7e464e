"""What the body of a small generic function says about its parameters, where their types do not."""

from collections.abc import Iterator
from typing import NamedTuple

from tree_sitter import Node

from vkflags_lsp.syntax import nodes
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.nodes import field, operator, text
from vkflags_lsp.syntax.parsing import Fragment, parse_function
from vkflags_lsp.types import symbols
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.definitions import Definition
from vkflags_lsp.types.expressions import BITWISE, cast_parts, made_type, signatures, type_of
from vkflags_lsp.types.model import Callee, Pointer, Signature, Type
from vkflags_lsp.types.names import Scope
from vkflags_lsp.types.resolver import Resolver

_LONGEST_HELPER = 2000
_JOINING = frozenset((*BITWISE, "|=", "&=", "^=", "==", "!="))


class Forwarding(NamedTuple):
    """Where a function's parameter pack goes."""

    skipped: int  # the arguments that stand before the pack there
    made: Type | None  # to this type's constructor,
    called: tuple[Signature, ...]  # or else to a function


def _bodies(resolver: Resolver, callee: Callee) -> Iterator[tuple[Definition, Fragment]]:
    for definition in resolver.definitions.of(callee.path, callee.name, callee.params):
        if len(definition.code) <= _LONGEST_HELPER:
            try:
                yield definition, parse_function(definition.code, definition.body, False)
            except SourceError:  # Its own file reports that.
                continue


def _descendants(node: Node) -> list[Node]:
    found = [node]
    for each in found:
        found += each.named_children
    return found


def partners(resolver: Resolver, callee: Callee, index: int) -> set[int]:
    """The parameters that one is masked with, joined with or compared with, in every definition."""
    resolver.definitions.told(callee.path, callee.name, callee.params)
    key, memo = ("partners", callee[:3], index), resolver.definitions.memo
    if key not in memo:
        memo[key] = set()  # while it is under way
        each = [_partners(resolver, *body, index) for body in _bodies(resolver, callee)]
        memo[key] = set.intersection(*each) if each else set()
    found: set[int] = memo[key]
    return found


def _partners(resolver: Resolver, helper: Definition, body: Fragment, index: int) -> set[int]:
    positions = {param.name: at for at, param in enumerate(helper.symbol.parameters[0])}

    def params(*parts: Node) -> set[int]:
        return {positions[name] for part in parts for name in _leaves(part) if name in positions}

    found: set[int] = set()
    for node in _descendants(body.root):
        if operator(node) in _JOINING and node.named_child_count == 2:
            if index in (joined := params(*node.named_children)):
                found |= joined
        elif node.type == "call_expression" and len(given := nodes.arguments(node)) > 1:
            for at in (at for at, argument in enumerate(given) if index in params(argument)):
                for inner in _callees(resolver, node, helper, len(given)):
                    found |= params(*(given[other] for other in partners(resolver, inner, at)))
    return found - {index}


def _callees(resolver: Resolver, call: Node, within: Definition, count: int) -> set[Callee]:
    name = field(call, "function")
    if name is None or name.type == "field_expression":
        return set()
    return {
        Callee(found.scope.path, found.what.name, count)
        for found in resolver.find(name, Scope(within.scope), False)
        if isinstance(found.what, symbols.Symbol) and found.what.kind == symbols.FUNCTION
    }


def _leaves(node: Node) -> Iterator[str]:
    """The names whose bits an expression is made of."""
    for term in nodes.chain(node, *BITWISE):
        given = nodes.arguments(term)
        if term.type == "identifier":
            yield text(term)
        elif term.type == "cast_expression" or operator(term) == "~" or _is_dereference(term):
            yield from _leaves(term.named_children[-1])
        elif term.type == "call_expression" and len(given) == 1:
            callee = field(term, "function") or term
            if callee.type == "parenthesized_expression" or text(callee).startswith("static_cast"):
                yield from _leaves(given[0])


def _is_dereference(node: Node) -> bool:
    return node.type == "pointer_expression" and operator(node) == "*"


def forwarding(resolver: Resolver, callee: Callee) -> Forwarding | None:
    """Known where the pack is expanded just once, as the last arguments of a call."""
    resolver.definitions.told(callee.path, callee.name, callee.params)
    key, memo = ("forwarding", callee), resolver.definitions.memo
    if key not in memo:
        bodies = list(_bodies(resolver, callee))
        memo[key] = _forwarding(resolver, callee, bodies[0][1]) if len(bodies) == 1 else None
    found: Forwarding | None = memo[key]
    return found


def _forwarding(resolver: Resolver, callee: Callee, body: Fragment) -> Forwarding | None:
    packs = [n for n in _descendants(body.root) if n.type == "parameter_pack_expansion"]
    holder = packs[0].parent if len(packs) == 1 else None
    user = holder and holder.parent
    if holder is None or user is None or holder.named_children[-1] != packs[0]:
        return None
    pattern = field(packs[0], "pattern") or packs[0]
    if pattern.type != "identifier" and not text(pattern).startswith(("std::", "forward<")):
        return None  # Each argument is converted on the way.
    context = Context(resolver, body, Scope(callee.path, callee.bindings), False)
    context.has_unseen_names = True
    made, called = None, tuple[Signature, ...]()
    if user.type == "call_expression":
        cast = cast_parts(context, user)
        made = cast[0] if cast else made_type(context, user)
        called = () if made else signatures(context, user)
    elif user.type == "init_declarator" and user.parent:
        made = resolver.type(field(user.parent, "type"), context.scope)
    else:
        made = type_of(context, user)
        made = made.to if isinstance(made, Pointer) else made
    return Forwarding(holder.named_child_count - 1, made, called) if made or called else None
