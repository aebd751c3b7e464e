"""Rule `mask-equality`."""

from collections.abc import Iterator

from vkflags_lsp.rules.common.base import Problem, Rule, Subject
from vkflags_lsp.rules.common.cut_down import is_cut_down
from vkflags_lsp.rules.common.wording import quote
from vkflags_lsp.syntax.nodes import operator, unwrap
from vkflags_lsp.types.expressions import bit_of, type_of
from vkflags_lsp.types.model import Flags


def check(subject: Subject) -> Iterator[Problem]:
    for context, node, mask, other in subject.facts.comparisons:
        of, bit = type_of(context, mask), bit_of(context, unwrap(other))
        if operator(node) not in ("==", "!=") or not isinstance(of, Flags) or of.single:
            continue
        if bit is None or bit.position is None or operator(unwrap(mask)) == "&":
            continue
        if not is_cut_down(context, mask, bit.value):
            yield Problem(
                context.file_span(node),
                f"{quote(mask)} is a mask, and equals {bit.name} only if no other bit is set",
                help="test the bit with `&`",
            )


RULE = Rule(
    name="mask-equality",
    severity="warning",
    summary="Any mask compared to one bit with `==`",
    explanation="""\
`mask == BIT` asks whether that is the only bit, which is often meant, so this rule is off unless
it is selected. Use it to review a code base for tests that should have been `mask & BIT`.""",
    bad="""\
bool has_depth(VkImageAspectFlags aspects) {
    return aspects == VK_IMAGE_ASPECT_DEPTH_BIT;
}""",
    good="""\
bool has_depth(VkImageAspectFlags aspects) {
    return aspects & VK_IMAGE_ASPECT_DEPTH_BIT;
}""",
    check=check,
    enabled=False,
)
