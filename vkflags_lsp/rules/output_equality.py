"""Rule `output-equality`."""

from collections.abc import Iterator

from tree_sitter import Node

from registry_cache import Command, Struct
from vkflags_lsp.analysis import events, flow
from vkflags_lsp.analysis.constants import evaluate
from vkflags_lsp.analysis.context import Context
from vkflags_lsp.analysis.expressions import place_of
from vkflags_lsp.analysis.storage import locate
from vkflags_lsp.analysis.types import Flags
from vkflags_lsp.rules.base import Fix, Problem, Rule, Subject
from vkflags_lsp.rules.wording import quote
from vkflags_lsp.syntax.decoding import Edit
from vkflags_lsp.syntax.nodes import operator, text, unwrap


def check(subject: Subject) -> Iterator[Problem]:
    for context, node, mask, other in subject.facts.comparisons:
        of = place_of(context, mask).type
        if operator(node) not in ("==", "!=") or not isinstance(of, Flags) or of.single:
            continue
        value = evaluate(context, other)
        if value and value.value and _comes_from_vulkan(context, mask):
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
next.""",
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
