"""Rule `output-equality`."""

import re
from collections.abc import Iterator

from tree_sitter import Node

from registry_cache import Family, Struct
from vkflags_lsp.rules.common.base import Fix, Problem, Rule, Subject
from vkflags_lsp.rules.common.wording import quote
from vkflags_lsp.sites.model import Facts, Role
from vkflags_lsp.syntax.decoding import Edit
from vkflags_lsp.syntax.nodes import chain, field, operator, text, unwrap
from vkflags_lsp.types.constants import evaluate
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import place_of
from vkflags_lsp.types.model import Flags

_MEANT_WHOLE = {
    # Typed as a mask, but the specification's words give it one bit.
    ("VkPresentStageTimeEXT", "stage"),
    ("VkImageCompressionPropertiesEXT", "imageCompressionFlags"),
    # Holds the usages that were asked for, so `==` asks whether there are any others.
    ("VkVideoFormatPropertiesKHR", "imageUsageFlags"),
}
# Alone, each of these says that there is no support: no multisampling, no rotation.
_LEAST_BITS = ("VK_SAMPLE_COUNT_1_BIT", "VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR")
_ASSERTION = re.compile(
    r"(?:^|_|::)(?:assert|expect|require|check|verify)(?:_(?:true|false|msg))?$"
)
_VERDICT = re.compile(r"(?:^|_|::)(?:fail|skip)$")


def check(subject: Subject) -> Iterator[Problem]:
    for context, node, mask, other in subject.facts.comparisons:
        of = place_of(context, mask).type
        if operator(node) not in ("==", "!=") or not isinstance(of, Flags) or of.single:
            continue
        value = evaluate(context, other)
        if (
            value
            and value.value
            and not _asks_for_more(of.family, value.value)
            and _comes_from_vulkan(subject.facts, mask)
            and not is_a_search(node, mask)
            and not is_asserted(node)
            and not _is_own(subject, mask)
        ):
            yield Problem(
                context.file_span(node),
                f"{quote(mask)} comes from Vulkan and may hold other bits, even undefined ones, "
                f"so `{operator(node)}` may give another answer on another driver",
                help="mask it with `&` first",
                fix=masking(context, mask, other),
            )


def masking(context: Context, mask: Node, wanted: Node) -> Fix | None:
    """Turns `mask == wanted` into `(mask & wanted) == wanted`."""
    if (span := context.file_span(mask)) is None:
        return None
    after = f" & {' '.join(text(wanted).split())})"
    edits = (Edit(span[0], span[0], "("), Edit(span[1], span[1], after))
    return Fix("Mask before comparing", edits, False)


def _is_own(subject: Subject, mask: Node) -> bool:
    """A file that fills in this kind of output is a driver or a layer, and knows what it holds."""
    place = place_of(subject.context, mask)
    if place.owner is None or place.member is None:
        return False
    if (place.owner.name, place.member.name) in _MEANT_WHOLE:
        return True
    assignment = re.compile(rb"\b%s\s*\|?=(?!=)" % place.member.name.encode())
    return any(
        site.place[1:3] == place[1:3] and site.role in (Role.STORE, Role.ADD)
        for piece in subject.analysis.pieces(subject.source)
        if assignment.search(piece.code)
        for site in subject.analysis.facts(piece).sites
    )


def _asks_for_more(family: Family, value: int) -> bool:
    """Whether the constant is all bits, or the one that is there even if no other is."""
    bit = family.by_value.get(value)
    everything = family.defined.bit_count() > 1 and value & family.defined == family.defined
    return everything or (bit is not None and bit.name in _LEAST_BITS)


def is_a_search(comparison: Node, mask: Node) -> bool:
    """Whether the same `&&` chain wants another member of the same object to be equal too."""
    whole, owner = comparison, field(unwrap(mask), "argument")
    while whole.parent and (
        unwrap(whole.parent) == unwrap(whole) or operator(whole.parent) == "&&"
    ):
        whole = whole.parent
    others = (unwrap(term) for term in chain(whole, "&&") if unwrap(term) != comparison)
    sides = (
        unwrap(side) for term in others if operator(term) == "==" for side in term.named_children
    )
    owners = (field(side, "argument") for side in sides if side.type == "field_expression")
    return (
        owner is not None
        and operator(comparison) == "=="
        and any(each is not None and each.text == owner.text for each in owners)
    )


def is_asserted(comparison: Node) -> bool:
    """Whether it is an assertion's argument, or decides only whether a test fails or is skipped."""
    node = comparison
    while node.parent and not node.type.endswith(("_statement", "declaration")):
        node = node.parent
        if node.type == "call_expression" and _ASSERTION.search(_callee(node)):
            return True
    return node.type == "if_statement" and _is_a_verdict(node)


def _callee(call: Node) -> str:
    callee = field(call, "function") or call
    return text(field(callee, "field") or callee).lower()


def _is_a_verdict(node: Node) -> bool:
    if node.type == "call_expression":
        return bool(_VERDICT.search(_callee(node)))
    if node.type == "binary_expression":  # `SKIP() << "why"`
        return _is_a_verdict(node.named_children[0])
    parts = node.named_children
    if node.type == "if_statement":
        parts = [part for part in parts if part != field(node, "condition")]
    return bool(parts) and all(map(_is_a_verdict, parts))


def _comes_from_vulkan(facts: Facts, mask: Node) -> bool:
    context, mask = facts.context, unwrap(mask)
    place = place_of(context, mask)
    local = context.local(text(mask), mask.start_byte) if mask.type == "identifier" else None
    first = local[1].value if local else None
    if any(
        site.role in (Role.STORE, Role.ADD, Role.MASK)
        and site.node.start_byte < mask.start_byte
        and (place.declared or place.member)
        and site.place == place
        and not (first and first.start_byte <= site.node.start_byte < first.end_byte)
        for site in facts.sites
    ):
        return False  # The program has set or masked it.
    if isinstance(place.owner, Struct) and place.owner.returned_only:
        return True
    if _is_filled_in(facts, mask):
        return True
    return bool(first and first.end_byte <= mask.start_byte and _comes_from_vulkan(facts, first))


def _is_filled_in(facts: Facts, mask: Node) -> bool:
    """Whether a command before it got the address of the mask, or of what holds it, to write to."""
    addresses = set()
    holder: Node | None = mask
    while holder is not None:
        addresses.add(f"&{text(holder)}")
        holder = field(holder, "argument") if holder.type == "field_expression" else None
    return any(
        param.pointers and not param.const and "".join(text(argument).split()) in addresses
        for node, call in facts.commands
        if call.command and node.end_byte <= mask.start_byte
        for param, argument in zip(call.command.params, call.arguments, strict=False)
    )


RULE = Rule(
    name="output-equality",
    severity="warning",
    summary="`==` or `!=` on a whole mask that Vulkan returned",
    explanation="""\
A mask that Vulkan returns may hold more bits than the one that is asked about, and even bits that
no header defines. Comparing all of it with a nonzero constant works on one driver and fails on the
next.

The rule is silent where the whole mask is meant:

- in a file that itself fills in that member, as drivers and layers do;
- in a search for one entry, which wants other members of the same struct to be equal too;
- in an assertion, or a condition that only fails or skips a test;
- against all bits, or a bit that alone means no support, such as `VK_SAMPLE_COUNT_1_BIT`.""",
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
