"""Rule `missing-usage`."""

import functools
from collections.abc import Iterator

from registry_cache import Registry
from vkflags_lsp.flow.values import Call
from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.rules.common.requirements import checking


def check_evidence(registry: Registry, call: Call) -> Iterator[Problem]:
    return checking.check("missing-usage", registry, call) if call.likely else iter(())


RULE = Rule(
    name="missing-usage",
    severity="error",
    summary="An object is used in a way that its usage or create flags do not allow",
    explanation="""\
The rule follows a buffer, image, view, pool or device address from its creation to each use:
transfers, bindings, descriptors, layouts in barriers, attachments, ray tracing inputs and more
([the table](requirements.md)). The finding stands on the flags that must change, and its related
places lead to the use.

It is a warning where only some of the objects that can arrive lack the bit, and where objects may
also come from out of sight, but none that the program creates for the use can ever have it. So is
mapping memory whose type was not asked to be host visible, since on some devices every type is.""",
    bad="""\
void clear(VkDevice device, VkCommandBuffer commands) {
    VkBufferCreateInfo info = {.size = 256, .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT};
    VkBuffer counts;
    vkCreateBuffer(device, &info, NULL, &counts);
    vkCmdFillBuffer(commands, counts, 0, 256, 0);
}""",
    good="""\
void clear(VkDevice device, VkCommandBuffer commands) {
    VkBufferCreateInfo info = {.size = 256};
    info.usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
    VkBuffer counts;
    vkCreateBuffer(device, &info, NULL, &counts);
    vkCmdFillBuffer(commands, counts, 0, 256, 0);
}""",
    check_call=functools.partial(checking.check, "missing-usage"),
    check_evidence=check_evidence,
    fix="adds the missing bit, or removes the one that forbids the use. Unsafe.",
)
