"""Rule `flag-combination`."""

import functools

from vkflags_lsp.rules.common.base import Rule
from vkflags_lsp.rules.common.requirements import checking

RULE = Rule(
    name="flag-combination",
    severity="error",
    summary="A bit that needs or excludes another bit, a member or a chained struct",
    explanation="""\
Some bits are valid only with others, or without them: sparse and transient resources, a mutable
swapchain and its format list, create flags that belong to another kind of pipeline, the set of a
pipeline's shader stages, stages that a subpass cannot have, and the sample counts of attachments,
resolves and copies ([the table](requirements.md)). Where a chained Flags2 struct replaces a member,
its flags are the ones that count.""",
    bad="""\
void make(VkDevice device, VkBufferCreateInfo info, VkBuffer *out) {
    info.flags = VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT;
    vkCreateBuffer(device, &info, NULL, out);
}""",
    good="""\
void make(VkDevice device, VkBufferCreateInfo info, VkBuffer *out) {
    info.flags = VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT | VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
    vkCreateBuffer(device, &info, NULL, out);
}""",
    check_call=functools.partial(checking.check, "flag-combination"),
    fix="adds the bit that is needed, or removes the one that is not allowed. Unsafe.",
)
