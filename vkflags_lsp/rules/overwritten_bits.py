"""Rule `overwritten-bits`."""

from collections.abc import Iterator

from registry_cache import Bit
from vkflags_lsp.rules.common.accumulation import Step, runs
from vkflags_lsp.rules.common.base import Problem, Related, Rule, Subject, replacement
from vkflags_lsp.syntax.nodes import field


def check(subject: Subject) -> Iterator[Problem]:
    span_of = subject.context.file_span
    for run in runs(subject.facts):
        for index, step in enumerate(run):
            earlier = [each for each in run[:index] if each.statement != step.statement]
            if step.adds or not earlier or not earlier[-1].adds:
                continue
            if not _is_a_slip(step, earlier, run[index + 1 :]):
                continue
            sign, lost = field(step.assignment, "operator"), span_of(earlier[-1].assignment)
            yield Problem(
                span_of(step.assignment),
                f"`=` discards the bits that were just added to `{step.target}`",
                help="write `|=`",
                fix=replacement(sign and span_of(sign), "|=", safe=False),
                related=(Related(subject.source.path, lost, "they were added here"),)
                if lost
                else (),
            )


def _bits(step: Step) -> set[Bit]:
    operands = step.site.operands if step.site else []
    return {each.bit for each in operands if each.bit and each.bit.value}


def _is_a_slip(step: Step, earlier: list[Step], later: list[Step]) -> bool:
    """Not a reset, a new statement of the whole mask, or a special case that has the last word."""
    bits = _bits(step)
    if not bits or any(bits & _bits(each) for each in earlier):
        return False
    if step.arm is None or any(each.adds and each.statement != step.statement for each in later):
        return True
    return len(bits) == 1 and step.condition is not None and earlier[-1].arm is not None


RULE = Rule(
    name="overwritten-bits",
    severity="warning",
    summary="`=` in a run of `|=`",
    explanation="""\
Where statement after statement adds to a mask, one that assigns instead throws away what came
before. The rule looks at assignments that follow each other in a block, each alone or under an
`if`, with nothing between them that could read the mask.

It is silent on a reset to zero, on an assignment that repeats one of the earlier bits, and on a
last `if` that assigns several bits. Those set the whole mask on purpose.""",
    bad="""\
VkImageUsageFlags usage_for(bool sampled, bool stored, bool copied) {
    VkImageUsageFlags usage = 0;
    if (sampled) usage |= VK_IMAGE_USAGE_SAMPLED_BIT;
    if (stored) usage = VK_IMAGE_USAGE_STORAGE_BIT;
    if (copied) usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    return usage;
}""",
    good="""\
VkImageUsageFlags usage_for(bool sampled, bool stored, bool copied) {
    VkImageUsageFlags usage = 0;
    if (sampled) usage |= VK_IMAGE_USAGE_SAMPLED_BIT;
    if (stored) usage |= VK_IMAGE_USAGE_STORAGE_BIT;
    if (copied) usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    return usage;
}""",
    check=check,
    fix="Writes `|=`. Unsafe.",
)
