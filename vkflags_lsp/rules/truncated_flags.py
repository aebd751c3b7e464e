"""Rule `truncated-flags`."""

from collections.abc import Iterator

from tree_sitter import Node

from vkflags_lsp.rules.common import wording
from vkflags_lsp.rules.common.base import Problem, Rule, Subject, replacement
from vkflags_lsp.sites.model import Operand, Role, Site
from vkflags_lsp.syntax import nodes
from vkflags_lsp.types.constants import evaluate
from vkflags_lsp.types.context import PARAMETER, Context
from vkflags_lsp.types.expressions import bit_of, cast_parts, place_of, type_of
from vkflags_lsp.types.model import Flags, Integer, Place, Type

_OPERATIONS = (
    "binary_expression",
    "unary_expression",
    "conditional_expression",
    "parenthesized_expression",
)


def check(subject: Subject) -> Iterator[Problem]:
    for site in subject.facts.sites:
        yield from (problem for _, problem in losses(subject, site))


def losses(subject: Subject, site: Site) -> Iterator[tuple[Place, Problem]]:
    """Each problem, with the place that is too narrow."""
    if site.width == 32:
        for operand in site.operands:
            if not operand.negated and not operand.cast and _is_kin(site, operand):
                yield from ((site.place, each) for each in _narrowed(subject, site, operand))
    elif site.width == 64 and site.role in (Role.MASK, Role.TEST):
        yield from _complemented(site)


def _is_kin(site: Site, operand: Operand) -> bool:
    return operand.family is None or site.slot is None or site.slot.family.accepts(operand.family)


def _flags_width(of: Type | None) -> int | None:
    if isinstance(of, Flags):
        return of.family.width
    return of.bits if isinstance(of, Integer) and of.bare_flags else None


def _narrowed(subject: Subject, site: Site, operand: Operand) -> Iterator[Problem]:
    context, stores = site.context, site.role in (Role.STORE, Role.ADD)
    declared = _flags_width(site.place.type) is not None
    if _flags_width(operand.type) == 32:
        return
    terms = nodes.chain(operand.node, "&")
    if stores and len(terms) > 1:  # `VkBool32 has = wide & HIGH_BIT` is always 0.
        high = (term for term in terms if (bit := bit_of(context, term)) and bit.value >> 32)
        if term := next(high, None):
            operand = operand._replace(node=term, bit=bit_of(context, term))
    if not (operand.bit and (declared or stores)) and not (
        declared and stores and not operand.masked
    ):
        return
    constant = subject.watcher.constant if _may_be_wide(context, operand.node) else evaluate
    value, span = constant(context, operand.node), context.file_span(operand.node)
    name = wording.slot_name(site)
    twin = site.slot and (
        site.slot.family if site.slot.family.width == 64 else site.slot.family.twin
    )
    wider = f"use {twin.name}" if twin else "use a 64-bit type"
    if value is not None:
        if 0 < value.value >> 32 < 2**31 and not subject.stems_from_a_mistake(
            context, [operand.node]
        ):
            lost = "is never set in" if not stores and site.role is not Role.CAST else "is lost in"
            yield Problem(
                span,
                f"{wording.quote(operand.node)} is above bit 31, so it {lost} {name}",
                label=f"{value.value:#x} becomes {value.pattern(32):#x}",
                help=wider,
                page="VkFlags64",
            )
    elif _flags_width(operand.type) == 64 and not _is_masked_down(subject, context, operand.node):
        yield Problem(
            span,
            f"{wording.quote(operand.node)} has 64 bits, but {name} keeps only the lower 32",
            help=f"{wider}, or cast if the upper bits cannot be set",
            page="VkFlags64",
            severity="warning",
        )


def _may_be_wide(context: Context, node: Node) -> bool:
    """Whether running its function could show upper bits in an expression. That is costly."""
    waiting = [node]
    while waiting:
        node = waiting.pop()
        of = type_of(context, node)
        if _flags_width(of) == 64 or (isinstance(of, Integer) and of.bits == 64):
            return True
        if node.type in _OPERATIONS:
            waiting += node.named_children
        elif of is None and (cast := cast_parts(context, node)):
            waiting += cast[1]
        elif of is None and node.type in ("subscript_expression", "pointer_expression"):
            waiting += node.children_by_field_name("argument")
        elif of is None or node.type == "number_literal":
            value = evaluate(context, node)
            local = context.local(nodes.text(node), node.start_byte)
            if (value and value.bits == 64) or (local and local[1].storage != PARAMETER):
                return True
            if not value and context.expansion(node):
                return True
    return False


def _is_masked_down(subject: Subject, context: Context, node: Node) -> bool:
    """Whether an `&` has cleared the upper half, or may have."""
    terms = nodes.chain(node, "&")
    for term in terms if len(terms) > 1 else ():
        value = subject.watcher.constant(context, term)
        if value is not None and not value.pattern(64) >> 32:
            return True
        if value is None and _flags_width(type_of(context, term)) != 64:
            return True
    return False


def _complemented(site: Site) -> Iterator[tuple[Place, Problem]]:
    context = site.context
    for operand in site.operands:
        of = operand.type
        if not operand.negated or operand.cast or _flags_width(of) != 32:
            continue
        # An enum or a macro of enumerants is an `int`, whose complement sign-extends.
        value = evaluate(context, operand.node)
        if (isinstance(of, Flags) and of.single) or (value and value.signed):
            continue
        together = [each for each in site.operands if each.chain == operand.chain]
        if context.macro(operand.node) or any(_flags_width(each.type) != 32 for each in together):
            continue
        wide = site.slot.family.name if site.slot and site.slot.family.width == 64 else "VkFlags64"
        span = context.file_span(operand.node)
        simple = span and operand.node.type != "binary_expression"
        problem = Problem(
            span,
            f"{wording.quote(operand.node)} has 32 bits, "
            "so its `~` also clears the upper half of the mask",
            help=f"cast it to {wide} before the `~`",
            page="VkFlags64",
            fix=replacement((span[0], span[0]), f"({wide})", False, f"Cast to {wide}")
            if span and simple
            else None,
            severity="warning",
        )
        yield place_of(context, operand.node), problem
        return


RULE = Rule(
    name="truncated-flags",
    severity="error",
    summary="64-bit flags cut down to 32 bits",
    explanation="""\
A bit above 31 does not fit a 32-bit slot: it is lost when stored, and never found when tested.

Two relatives are warnings:

- A 64-bit flags value is narrowed without a cast, to a 32-bit flags type or a bare `VkFlags`.
- `wide &= ~narrow`, where `narrow` is a 32-bit flags variable. Its complement has 32 bits too, so
  the whole upper half of `wide` is cleared. `~` of a 32-bit enumerant is fine: that is an `int`,
  and sign-extends.

A variable that loses bits in several places has one finding, with those as related places.""",
    bad="""\
void wait_for_sampling(VkImageMemoryBarrier *barrier) {
    barrier->dstAccessMask = VK_ACCESS_2_SHADER_SAMPLED_READ_BIT;
}""",
    good="""\
void wait_for_sampling(VkImageMemoryBarrier2 *barrier) {
    barrier->dstAccessMask = VK_ACCESS_2_SHADER_SAMPLED_READ_BIT;
}""",
    check=check,
    fix="For `~`, casts the variable to the wider type. On a declaration, widens it. Unsafe.",
)
