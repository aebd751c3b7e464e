"""Rule `output-equality`."""

import re
from collections.abc import Iterator

from tree_sitter import Node

from registry_cache import Command, Struct
from vkflags_lsp.rules.base import Fix, Problem, Rule, Subject
from vkflags_lsp.rules.wording import quote
from vkflags_lsp.sites.model import Role
from vkflags_lsp.syntax.decoding import Edit
from vkflags_lsp.syntax.nodes import operator, text, unwrap
from vkflags_lsp.types import events, flow
from vkflags_lsp.types.constants import evaluate
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import place_of
from vkflags_lsp.types.model import Flags
from vkflags_lsp.types.storage import locate

# Typed as a mask, but the specification's words give it one bit.
_HOLD_ONE_BIT = {("VkPresentStageTimeEXT", "stage")}


def check(subject: Subject) -> Iterator[Problem]:
    for context, node, mask, other in subject.facts.comparisons:
        of = place_of(context, mask).type
        if operator(node) not in ("==", "!=") or not isinstance(of, Flags) or of.single:
            continue
        value = evaluate(context, other)
        if (
            value
            and value.value
            and _comes_from_vulkan(context, mask)
            and not _is_own(subject, mask)
        ):
            span, wanted = context.file_span(mask), " ".join(text(other).split())
            edits = (
                (Edit(span[0], span[0], "("), Edit(span[1], span[1], f" & {wanted})"))
                if span
                else ()
            )
            yield Problem(
                context.file_span(node),
                f"{quote(mask)} comes from Vulkan and may hold other bits, even undefined ones, "
                f"so `{operator(node)}` may give another answer on another driver",
                help="mask it with `&` first",
                fix=Fix("Mask before comparing", edits, False) if edits else None,
            )


def _is_own(subject: Subject, mask: Node) -> bool:
    """A file that fills in this kind of output is a driver or a layer, and knows what it holds."""
    place = place_of(subject.context, mask)
    if place.owner is None or place.member is None:
        return False
    if (place.owner.name, place.member.name) in _HOLD_ONE_BIT:
        return True
    assignment = re.compile(rb"\b%s\s*\|?=(?!=)" % place.member.name.encode())
    return any(
        site.place[1:3] == place[1:3] and site.role in (Role.STORE, Role.ADD)
        for piece in subject.analysis.pieces(subject.source)
        if assignment.search(piece.code)
        for site in subject.analysis.facts(piece).sites
    )


def _comes_from_vulkan(context: Context, mask: Node) -> bool:
    mask = unwrap(mask)
    holder, owner = locate(context, mask), place_of(context, mask).owner
    if holder and (past := flow.history(context, holder, mask.start_byte)):
        return bool(past.value and not past.updates and _comes_from_vulkan(context, past.value))
    changes = [
        event
        for event in (events.events(context, holder.local) if holder else ())
        if event.kind in events.CHANGES and holder and flow.overlaps(event.path, holder.path)
    ]
    if any(event.node for event in changes if holder and event.path == holder.path):
        return False  # The program has set or masked it.
    if isinstance(owner, Struct) and owner.returned_only:
        return True
    last = [event for event in changes if event.offset < mask.start_byte][-1:]
    return any(isinstance(event.receiver, Command) for event in last)


RULE = Rule(
    name="output-equality",
    severity="warning",
    summary="`==` or `!=` on a whole mask that Vulkan returned",
    explanation="""\
A mask that Vulkan returns may hold more bits than the one that is asked about, and even bits that
no header defines. Comparing all of it with a nonzero constant works on one driver and fails on the
next.

The rule is silent in a file that itself fills in that member, as drivers and layers do.""",
    bad="""\
bool draws(VkQueueFamilyProperties family) {
    return family.queueFlags == VK_QUEUE_GRAPHICS_BIT;
}""",
    good="""\
bool draws(VkQueueFamilyProperties family) {
    return (family.queueFlags & VK_QUEUE_GRAPHICS_BIT) == VK_QUEUE_GRAPHICS_BIT;
}""",
    check=check,
    fix="Masks with the constant before comparing. Unsafe.",
)
