"""Rule `reserved-flags`."""

from collections.abc import Iterator

from vkflags_lsp.rules.common import wording
from vkflags_lsp.rules.common.base import Problem, Rule, Subject, replacement
from vkflags_lsp.sites.model import Operand, Role, Site
from vkflags_lsp.syntax.nodes import text
from vkflags_lsp.types.constants import evaluate


def check(subject: Subject) -> Iterator[Problem]:
    for site in subject.facts.sites:
        slot = site.slot
        if slot is None or slot.inferred or not slot.family.reserved:
            continue
        if site.role in (Role.STORE, Role.ADD) and any(_is_set(site, o) for o in site.operands):
            if subject.stems_from_a_mistake(site.context, [site.node]):
                continue
            span = site.context.file_span(site.node)
            what = wording.target_name(site.place) or "this"
            yield Problem(
                span,
                f"{slot.family.name} is reserved and has no bits, so {what} must be 0",
                help="write 0",
                page=wording.page(site),
                vuid=wording.vuid(site.place, "zerobitmask") if site.is_input else None,
                fix=replacement(span, "0", safe=False),
            )


def _is_set(site: Site, operand: Operand) -> bool:
    name, registry = text(operand.node), site.context.registry
    if operand.masked or (
        name.startswith("VK_") and not operand.bit and not registry.enumerant(name)
    ):
        return False  # It may be a bit that is newer than the registry.
    value = evaluate(site.context, operand.node)
    if value is None:
        return operand.family is not None and not operand.family.reserved
    return bool(value.value) or operand.negated


RULE = Rule(
    name="reserved-flags",
    severity="error",
    summary="Anything but 0 in a flags type that has no bits",
    explanation="""\
Many `flags` members are reserved for future use and must be 0. A bit that was meant for a similar
struct does nothing there today, and may mean something else tomorrow.

A `VK_` name that the registry does not know is left alone: it may come from newer headers.""",
    bad="VkSemaphoreCreateInfo gate = {.flags = VK_FENCE_CREATE_SIGNALED_BIT};",
    good="VkSemaphoreCreateInfo gate = {.flags = 0};",
    check=check,
    fix="Writes 0. Unsafe.",
)
