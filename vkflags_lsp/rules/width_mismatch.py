"""Rule `width-mismatch`."""

from collections.abc import Iterator

from vkflags_lsp.rules.common.base import Problem, Rule, Subject, replacement
from vkflags_lsp.rules.common.wording import quote
from vkflags_lsp.sites.model import Role


def check(subject: Subject) -> Iterator[Problem]:
    for site in subject.facts.sites:
        slot = site.slot
        if (
            slot is None
            or slot.inferred
            or slot.hpp
            or slot.family.width != 32
            or site.role is Role.CAST
        ):
            continue
        for operand in site.operands:
            bit = operand.bit
            if bit and bit.family is slot.family.twin and not bit.value >> 31:
                span, twin = site.context.file_span(operand.node), bit.twin
                yield Problem(
                    span,
                    f"{quote(operand.node)} belongs to {bit.family.name}, "
                    f"but this is a {slot.family.name}",
                    help=f"use {twin.name}" if twin else f"use {bit.family.name}",
                    page=slot.family.bits_name or slot.family.name,
                    fix=replacement(span, twin.name, safe=True) if twin else None,
                )


RULE = Rule(
    name="width-mismatch",
    severity="info",
    summary="A 64-bit enumerant that happens to fit, in its 32-bit twin's slot",
    explanation="""\
The value is right, so nothing breaks today. But the name suggests that the slot has 64 bits, and
the next bit added beside it may not fit.""",
    bad="VkAccessFlags access = VK_ACCESS_2_SHADER_READ_BIT;",
    good="VkAccessFlags access = VK_ACCESS_SHADER_READ_BIT;",
    check=check,
    fix="Writes the 32-bit name of the same value. Safe.",
)
