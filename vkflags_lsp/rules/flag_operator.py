"""Rule `flag-operator`."""

import re
from collections.abc import Iterator

from tree_sitter import Node

from vkflags_lsp.rules.common.base import Fix, Problem, Rule, Subject, replacement
from vkflags_lsp.rules.common.wording import quote
from vkflags_lsp.sites.model import Role
from vkflags_lsp.syntax import nodes
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.decoding import Edit
from vkflags_lsp.syntax.nodes import COMPARISONS, field, operator, unwrap
from vkflags_lsp.types.constants import evaluate
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import bit_of, is_made_of_bits, type_of
from vkflags_lsp.types.initializers import bind
from vkflags_lsp.types.model import Flags, VulkanStruct

_WORD_AFTER = re.compile(rb"[ \t(]*\w+")
_WORD_BEFORE = re.compile(rb"\b\w+[ \t)]*\Z")
_ENDS_THE_CHAIN = "this comma ends the `|` chain, so the bits after it are not part of the mask"


def check(subject: Subject) -> Iterator[Problem]:
    context, facts = subject.context, subject.facts
    tested = list(facts.conditions)
    for node in facts.operations:
        parts, sign = nodes.binary(node), operator(node)
        if node.has_error:
            continue
        if node.type == "comma_expression":
            yield from _comma(context, node)
        elif parts is None:
            tested += node.named_children  # under `!`
            if _negates(context, node) and _is_bit(context, node.named_child(0)):
                yield _complement(context, node)
        elif sign in ("&&", "||"):
            tested += (parts[0], parts[2])
            if any(_is_bit(context, side) for side in (parts[0], parts[2])):
                yield _logical(context, node)
        elif sign == "&":
            yield from _and(context, node, parts[0], parts[2])
        elif sign in ("==", "!=", ">") and nodes.text(parts[2]).rstrip("uUlL") == "0":
            tested.append(parts[0])
    for node in tested:
        yield from _or_as_test(context, unwrap(node))
    yield from _in_slots(subject)
    yield from _stray_items(subject)


def _is_bit(context: Context, node: Node) -> bool:
    return unwrap(node).type != "conditional_expression" and is_made_of_bits(context, node)


def _is_flags(context: Context, node: Node | None) -> bool:
    return isinstance(type_of(context, node), Flags)


def _with_a_word(context: Context, start: int, end: int) -> Span | None:
    """An operator alone is hard to see, so its mark takes in a name beside it on the same line."""
    code = context.fragment.code
    if after := _WORD_AFTER.match(code, end):
        return context.file_range(start, after.end())
    before = _WORD_BEFORE.search(code, max(start - 200, 0), start)
    return context.file_range(before.start() if before else start, end)


def _sign(context: Context, node: Node, message: str, instead: str, help_: str = "") -> Problem:
    """A problem on a node's operator."""
    sign = field(node, "operator") or next(c for c in node.children if not c.is_named)
    title = f"Replace `{sign.type}` with `{instead.strip()}`"
    fix = replacement(context.file_span(sign), instead, False, title)
    return Problem(
        _with_a_word(context, *sign.byte_range),
        message,
        help=help_ or f"write `{instead.strip()}`",
        fix=fix,
    )


def _logical(context: Context, node: Node) -> Problem:
    sign = operator(node)
    message = f"`{sign}` takes its operands as true or false, so the bits' values are lost"
    problem = _sign(context, node, message, sign[0])
    parts = nodes.binary(node)
    if parts and not all(_is_flags(context, side) for side in (parts[0], parts[2])):
        return problem._replace(help="test each bit, or join them in parentheses", fix=None)
    if parts and any(operator(side) == "&" for side in (parts[0], parts[2])):
        return problem._replace(help="write `flags & (A | B)`", fix=None)
    return problem


def _and(context: Context, node: Node, left: Node, right: Node) -> Iterator[Problem]:
    compared = [side for side in (left, right) if operator(side) in COMPARISONS]
    if len(compared) == 1 and (inner := nodes.binary(compared[0])):
        near, other = (inner[0], left) if compared[0] == right else (inner[2], right)
        if _is_bit(context, near) or (_is_flags(context, near) and _is_flags(context, other)):
            yield _precedence(context, compared[0], near, other)
        return
    if _negates(context, left) and _is_flags(context, right):
        yield _not_before_test(context, node, left, right)
    bits = [term for term in nodes.chain(node, "&") if _is_bit(context, term)]
    values = [value.value for term in bits if (value := evaluate(context, term))]
    if len(values) == 1 and values[0] == 0 and bit_of(context, bits[0]):
        message = f"{quote(bits[0])} is 0, so this test is never true"
        yield Problem(context.file_span(bits[0]), message, help="compare with `==`")
    elif len(values) > 1 and min(values[-2:]) > 0 and not values[-1] & values[-2]:
        if bits[-1] == unwrap(right) and not _is_asserted(context, node):
            problem = _sign(context, node, "`&` between distinct bits always gives 0", "|")
            yield (
                problem
                if _is_bit(context, left)
                else problem._replace(help="write `flags & (A | B)`", fix=None)
            )


def _precedence(context: Context, comparison: Node, near: Node, other: Node) -> Problem:
    sign = operator(comparison)
    span = context.file_range(
        min(near.start_byte, other.start_byte), max(near.end_byte, other.end_byte)
    )
    edits = (Edit(span[0], span[0], "("), Edit(span[1], span[1], ")")) if span else ()
    return Problem(
        context.file_span(comparison),
        f"`{sign}` binds tighter than `&`, so this compares first and masks the result",
        help="put the `&` in parentheses",
        fix=Fix("Put the `&` in parentheses", edits, False) if edits else None,
    )


def _negates(context: Context, node: Node) -> bool:
    """`!flags`, but not `!(flags & BIT)`, which is a truth value on purpose."""
    node = unwrap(node)
    inner = (
        field(node, "argument")
        if node.type == "unary_expression" and operator(node) == "!"
        else None
    )
    return inner is not None and _is_flags(context, inner) and operator(unwrap(inner)) != "&"


def _not_before_test(context: Context, node: Node, left: Node, right: Node) -> Problem:
    problem = _complement(context, unwrap(left))
    span = context.file_span(node)
    if span is None or left.type != "unary_expression" or not _is_bit(context, right):
        return problem
    edits = (Edit(span[0] + 1, span[0] + 1, "("), Edit(span[1], span[1], ")"))
    return problem._replace(
        message="`!` binds tighter than `&`, so this masks 0 or 1",
        help="write `!(flags & BIT)`",
        fix=Fix("Put the `&` in parentheses", edits, False)
        if operator(left) == left.child(0).type
        else None,
    )


def _complement(context: Context, node: Node) -> Problem:
    return _sign(context, node, "`!` gives 0 or 1, not the other bits", "~")


def _is_asserted(context: Context, node: Node) -> bool:
    """Code may assert that two bits are distinct."""
    statement = re.split(rb"[;{}]", context.fragment.code[: node.start_byte])[-1]
    return b"assert" in statement.lower()


def _or_as_test(context: Context, node: Node) -> Iterator[Problem]:
    parts = nodes.binary(node)
    if parts is None or parts[1] != "|" or is_made_of_bits(context, node):
        return
    terms = nodes.chain(node, "|")
    if bit := next((b for term in terms if (b := bit_of(context, term)) and b.value), None):
        problem = _sign(
            context, node, f"`|` with {bit.name} is never 0, so this is always true", "&"
        )
        simple = len(terms) == 2 and all(operator(term) != "&" for term in terms)
        yield problem if simple else problem._replace(help="write `flags & (A | B)`", fix=None)


def _comma(context: Context, node: Node) -> Iterator[Problem]:
    left, right = field(node, "left"), field(node, "right")
    while right is not None and right.type == "comma_expression":
        right = field(right, "left")
    if left is not None and right is not None and _is_bit(context, right):
        stored = field(left, "right") if left.type == "assignment_expression" else left
        if _is_flags(context, stored):
            yield _sign(context, node, _ENDS_THE_CHAIN, " |")


def _in_slots(subject: Subject) -> Iterator[Problem]:
    """`!`, `||` and `&&` on flags variables, where the result is taken as flags."""
    for site in subject.facts.sites:
        context = site.context
        if context is not subject.context or site.slot is None or site.role is Role.CAST:
            continue
        for operand in site.operands:
            parts = nodes.binary(operand.node)
            if _negates(context, operand.node) and not operand.masked:
                if not site.slot.inferred or any(each.bit for each in site.operands):
                    yield _complement(context, operand.node)
            elif parts and parts[1] in ("&&", "||") and not site.slot.inferred:
                if _is_flags(context, parts[0]) and _is_flags(context, parts[2]):
                    yield _logical(context, operand.node)


def _stray_items(subject: Subject) -> Iterator[Problem]:
    """After a comma, a bit declares a variable or initialises the next member."""
    context, code = subject.context, subject.context.fragment.code
    stray = []
    for earlier, local in zip(subject.facts.variables, subject.facts.variables[1:], strict=False):
        name = local.symbol and local.symbol.declarator.name
        if name and bit_of(context, name) and earlier.value and local.value is None:
            stray.append((earlier.value, name))
    for braces, struct in subject.facts.lists:
        items, bindings = braces.named_children, bind(context, braces, VulkanStruct(struct))
        for item, before, binding in zip(items, bindings, bindings[1:], strict=False):
            mixed = item.type == "initializer_pair" and binding.value in items
            if mixed and _is_bit(context, binding.value) and _is_bit(context, before.value):
                stray.append((before.value, binding.value))
    for chain, bit in stray:
        comma = code.find(b",", chain.end_byte, bit.start_byte)
        span = context.file_range(comma, comma + 1) if comma >= 0 else None
        fix = replacement(span, " |", False, "Replace `,` with `|`")
        yield Problem(
            span and _with_a_word(context, comma, comma + 1),
            _ENDS_THE_CHAIN,
            help="write `|`",
            fix=fix,
        )


RULE = Rule(
    name="flag-operator",
    severity="warning",
    summary="An operator that does not do what it seems to on flags",
    explanation="""\
Each of these compiles, and none does what it looks like:

| Code | What happens |
|---|---|
| `A_BIT \\|\\| B_BIT`, `flags && A_BIT` | The operands count as true or false |
| `if (flags \\| A_BIT)` | Always true |
| `flags & A_BIT == 0` | `==` binds first |
| `flags & !A_BIT`, `!flags & A_BIT` | `!` gives 0 or 1 |
| `flags = A_BIT \\| B_BIT, C_BIT` | The comma ends the chain |
| `A_BIT & B_BIT` | Always 0 |
| `flags & VK_ACCESS_2_NONE` | Never true, since the enumerant is 0 |""",
    bad="""\
bool is_derived(VkPipelineCreateFlags flags) {
    return flags | VK_PIPELINE_CREATE_DERIVATIVE_BIT;
}""",
    good="""\
bool is_derived(VkPipelineCreateFlags flags) {
    return flags & VK_PIPELINE_CREATE_DERIVATIVE_BIT;
}""",
    check=check,
    fix="Changes the operator or adds parentheses, where the intent is plain. Unsafe.",
)
