"""Rule `ignored-flags`."""

from collections.abc import Iterator

from registry_cache import Bit, Registry
from vkflags_lsp.flow.masks import Mask, masks
from vkflags_lsp.flow.reading import chained, exact, member
from vkflags_lsp.flow.values import Call, Number, Value
from vkflags_lsp.flow.verdicts import judge
from vkflags_lsp.rules.common import mask_checks, tracing
from vkflags_lsp.rules.common.base import Problem, Rule


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    for mask in masks(registry, call):
        if mask.member.replaced_by and mask.read is False and exact(mask.value) != 0:
            yield from _replaced(call, mask, *mask.member.replaced_by)


def _replaced(call: Call, mask: Mask, wide_struct: str, wide_name: str) -> Iterator[Problem]:
    def lost(narrow: Value, wide: Value) -> list[Bit]:
        if (
            not isinstance(narrow, Number)
            or not isinstance(wide, Number)
            or mask_checks.undefined(mask.family, narrow.must)
        ):
            return []
        if (
            not wide.may and mask.family.stem == "PipelineCreate"
        ):  # `zero-pipeline-flags2` has that.
            return []
        return [bit for bit in mask.family.decode(narrow.must & ~wide.may)[0] if bit.value]

    verdict = judge(call, [mask.value, member(chained(mask.holder, wide_struct), wide_name)], lost)
    if verdict and (
        origin := tracing.having(verdict.values[0], sum(bit.value for bit in verdict.fault))
    ):
        names, twins = (
            " | ".join(each.name for each in bits)
            for bits in (verdict.fault, [b.twin or b for b in verdict.fault])
        )
        name = mask_checks.name_of(mask)
        problem = Problem(
            None,
            f"{names} has no effect: the chained {wide_struct} replaces {name}",
            help=f"add {twins} to {wide_struct}::{wide_name}",
            page=wide_struct,
        )
        yield tracing.traced(call, verdict, origin.whole, problem, causes=())


RULE = Rule(
    name="ignored-flags",
    severity="warning",
    summary="Bits in a 32-bit member that a chained Flags2 struct replaces",
    explanation="""\
When a struct such as `VkPipelineCreateFlags2CreateInfo` or `VkBufferUsageFlags2CreateInfo` is in
the `pNext` chain, Vulkan uses its mask instead of the 32-bit member, not in addition to it. Bits
that only the 32-bit member has are dropped without a word. This holds for pipelines, buffers and
images.""",
    bad="""\
void make(VkDevice device, VkBuffer *out) {
    VkBufferUsageFlags2CreateInfo wide = {.usage = VK_BUFFER_USAGE_2_STORAGE_BUFFER_BIT};
    VkBufferCreateInfo info = {.pNext = &wide, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    vkCreateBuffer(device, &info, NULL, out);
}""",
    good="""\
void make(VkDevice device, VkBuffer *out) {
    VkBufferUsageFlags2CreateInfo wide = {
        .usage = VK_BUFFER_USAGE_2_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_2_TRANSFER_DST_BIT};
    VkBufferCreateInfo info = {.pNext = &wide};
    vkCreateBuffer(device, &info, NULL, out);
}""",
    check_call=check_call,
)
