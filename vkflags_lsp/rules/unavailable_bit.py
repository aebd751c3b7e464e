"""Rule `unavailable-bit`."""

from collections.abc import Iterator

from vkflags_lsp.rules.common.base import Problem, Rule, Subject
from vkflags_lsp.syntax.nodes import text


def check(subject: Subject) -> Iterator[Problem]:
    if subject.availability is None:
        return
    for site in subject.facts.sites:
        for operand in site.operands:
            bit = operand.bit
            if bit and not subject.availability.provides(bit):
                yield Problem(
                    site.context.file_span(operand.node),
                    f"{text(operand.node)} is not provided by "
                    "the configured api-version and extensions",
                    help=f"it needs {', or '.join(map(str, bit.providers))}",
                    page=bit.family.bits_name or bit.family.name,
                )


RULE = Rule(
    name="unavailable-bit",
    severity="error",
    summary="A bit that the configured version and extensions do not provide",
    explanation="""\
The headers declare every bit, whatever the program enables. This rule runs only when `api-version`
or `extensions` is set in `vkflags.toml`; completion then leaves such bits out as well. The example
assumes `api-version = "1.0"` and `extensions = []`.

A listed extension brings those that it depends on. Device features are not checked.""",
    bad="VkMemoryPropertyFlags wanted = VK_MEMORY_PROPERTY_PROTECTED_BIT;",
    good="VkMemoryPropertyFlags wanted = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;",
    check=check,
)
