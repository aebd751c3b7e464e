"""Rule `ignored-flags`."""

from collections.abc import Iterator

from vkflags_lsp.rules import wording
from vkflags_lsp.rules.base import Problem, Rule, Subject
from vkflags_lsp.sites.model import Site
from vkflags_lsp.types import flow
from vkflags_lsp.types.constants import evaluate, held_value
from vkflags_lsp.types.pointees import chained, struct_of
from vkflags_lsp.types.storage import Holder, destination


def check(subject: Subject) -> Iterator[Problem]:
    context = subject.context
    for site in subject.facts.sites:
        member = site.place.member
        if site.is_input and site.context is context and member and member.replaced_by:
            if b"pNext" in context.fragment.code or b"Flags2" in context.fragment.code:
                yield from _site(subject, site, member.name, *member.replaced_by)


def _site(
    subject: Subject, site: Site, name: str, wide_struct: str, wide_name: str
) -> Iterator[Problem]:
    context = subject.context
    narrow, own = destination(context, site.node).holder, evaluate(context, site.node)
    if narrow is None or own is None or site.slot is None or narrow.path[-1:] != (name,):
        return
    struct = Holder(narrow.local, narrow.path[:-1])
    for offset in flow.observations(context, struct, [name, "pNext"], site.node):
        value = held_value(context, narrow, offset)
        for link in chained(context, struct, offset) if value else ():
            of = link and struct_of(context, link)
            if value is None or link is None or of is None or of.struct.name != wide_struct:
                continue
            wide = held_value(context, link.inner(wide_name), offset)
            past = flow.history(context, link.inner(wide_name), offset)
            if wide is None or past is None or subject.is_reported(context.file_span(past.origin)):
                continue
            lost = site.slot.family.decode(own.value & value.value & ~wide.value)[0]
            lost = [bit for bit in lost if bit.value]
            if lost and not subject.stems_from_a_mistake(context, [site.node, *past.expressions()]):
                twins = " | ".join((bit.twin or bit).name for bit in lost)
                yield Problem(
                    context.file_span(site.node),
                    f"{' | '.join(bit.name for bit in lost)} has no effect: the chained "
                    f"{wide_struct} replaces {wording.slot_name(site)}",
                    help=f"add {twins} to {wide_struct}::{wide_name}",
                    page=wide_struct,
                )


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
    check=check,
)
