"""Rule `legacy-alias`."""

from collections.abc import Iterator

from vkflags_lsp.rules.common.base import Problem, Rule, Subject, replacement
from vkflags_lsp.syntax.nodes import text


def check(subject: Subject) -> Iterator[Problem]:
    deprecated = subject.registry.deprecated
    for site in subject.facts.sites:
        for operand in site.operands:
            if (bit := operand.bit) and (name := text(operand.node)) in deprecated:
                span, renamed = site.context.file_span(operand.node), bit.name not in deprecated
                yield Problem(
                    span,
                    f"{name} is deprecated",
                    help=f"use {bit.name}" if renamed else "",
                    page=bit.family.bits_name or bit.family.name,
                    fix=replacement(span, bit.name, safe=True) if renamed else None,
                )


RULE = Rule(
    name="legacy-alias",
    severity="info",
    summary="An enumerant that the registry marks deprecated",
    explanation="""\
Khronos keeps misspelt and renamed enumerants as aliases and marks them deprecated. The `_KHR` and
`_EXT` names of promoted bits are not deprecated, and are not reported.""",
    bad="VkStencilFaceFlags faces = VK_STENCIL_FRONT_AND_BACK;",
    good="VkStencilFaceFlags faces = VK_STENCIL_FACE_FRONT_AND_BACK;",
    check=check,
    fix="Writes the current name. Safe, though it needs headers that have that name.",
)
