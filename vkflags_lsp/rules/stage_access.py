"""Rule `stage-access`."""

from collections.abc import Iterator

from tree_sitter import Node

from registry_cache import Bit, Family, Struct
from registry_cache.sync import sync_table
from vkflags_lsp.rules.base import Problem, Rule, Subject
from vkflags_lsp.rules.sync_vuids import barrier_vuid, is_sync2, struct_vuid
from vkflags_lsp.sites.model import Site
from vkflags_lsp.syntax.nodes import text
from vkflags_lsp.types import events, flow
from vkflags_lsp.types.calls import Call
from vkflags_lsp.types.constants import evaluate, held_value
from vkflags_lsp.types.context import TEMPORARY, Context
from vkflags_lsp.types.pointees import pointees, struct_of
from vkflags_lsp.types.storage import Holder, destination

_COMMANDS = ("vkCmdPipelineBarrier", "vkCmdWaitEvents")
_BARRIERS = ("pMemoryBarriers", "pBufferMemoryBarriers", "pImageMemoryBarriers")
_STAGE_OF = {"srcAccessMask": "srcStageMask", "dstAccessMask": "dstStageMask"}
_QUEUES = ("srcQueueFamilyIndex", "dstQueueFamilyIndex")


def check(subject: Subject) -> Iterator[Problem]:
    for site in subject.facts.sites:
        owner, member = site.place.owner, site.place.member
        if site.is_input and site.context is subject.context and isinstance(owner, Struct):
            if member and owner.member(_STAGE_OF.get(member.name, "")):
                yield from _in_struct(subject, site, owner, member.name)
    for node, call in subject.facts.commands:
        if call.command and call.command.name in _COMMANDS:
            yield from _in_call(subject, call, node.start_byte)


def _certain(subject: Subject, holder: Holder, offset: int) -> int | None:
    context = subject.context
    value, past = held_value(context, holder, offset), flow.history(context, holder, offset)
    if value is None or past is None or subject.stems_from_a_mistake(context, past.expressions()):
        return None
    return value.value


def _impossible(
    subject: Subject, family: Family | None, stages: int, access: int, sync2: bool = False
) -> list[Bit]:
    table = sync_table(subject.registry)
    return [
        b
        for b in (family.decode(access)[0] if family else ())
        if not table.can_perform(stages, b.value, sync2)
    ]


def _help(subject: Subject, access: Bit) -> str:
    stages = sync_table(subject.registry).partners(access)
    if len(stages) > 2:
        return f"drop the access, or add a stage that can, such as {stages[0].name}"
    return (
        f"drop the access, or add {' or '.join(stage.name for stage in stages)}" if stages else ""
    )


def _in_struct(subject: Subject, site: Site, owner: Struct, name: str) -> Iterator[Problem]:
    context, stage_name = subject.context, _STAGE_OF[name]
    access = destination(context, site.node).holder
    if access is None or site.slot is None or access.path[-1:] != (name,):
        return
    struct = Holder(access.local, access.path[:-1])
    for offset in flow.observations(context, struct, [name, stage_name], site.node):
        past = flow.history(context, access, offset)
        if past is None or not any(_holds(each, site.node) for each in past.expressions()):
            continue
        stages, value = (
            _certain(subject, struct.inner(stage_name), offset),
            held_value(context, access, offset),
        )
        if stages is None or value is None or _is_overridden(context, owner, struct, offset):
            continue
        if stages == 0 and not _is_submitted(context, struct, offset):
            continue  # A struct without stages is still being filled in.
        for operand in site.operands:
            own = None if operand.negated else evaluate(context, operand.node)
            for bit in _impossible(
                subject,
                site.slot.family,
                stages,
                value.value & own.value if own else 0,
                is_sync2(owner.name),
            )[:1]:
                yield Problem(
                    context.file_span(operand.node),
                    f"no stage in {stage_name} can perform {bit.name}",
                    label=f"{stage_name} is {_names(subject, site.slot.family, stages)}",
                    help=_help(subject, bit),
                    page=owner.name,
                    vuid=struct_vuid(owner.name, name, bit),
                )


def _holds(outer: Node, inner: Node) -> bool:
    return outer.start_byte <= inner.start_byte and inner.end_byte <= outer.end_byte


def _is_submitted(context: Context, struct: Holder, offset: int) -> bool:
    if struct.local.storage == TEMPORARY:
        return struct.local.sink.owner is not None
    later = flow.events_after(context, struct, offset - 1)
    return any(event.kind == events.SUBMIT and event.offset == offset for event in later)


def _is_overridden(context: Context, owner: Struct, struct: Holder, offset: int) -> bool:
    """A VkMemoryBarrier2 in a subpass dependency's chain replaces its masks."""
    chain = (
        flow.history(context, struct.inner("pNext"), offset) if "Subpass" in owner.name else None
    )
    return bool(chain and chain.value and evaluate(context, chain.value) is None)


def _names(subject: Subject, access: Family, stages: int) -> str:
    family = subject.registry.family(f"VkPipelineStageFlags{access.generation}")
    return " | ".join(bit.name for bit in (family.decode(stages)[0] if family else ())) or "0"


def _in_call(subject: Subject, call: Call, offset: int) -> Iterator[Problem]:
    context, command = subject.context, call.command
    if command is None:
        return
    given = dict(zip((param.name for param in command.params), call.arguments, strict=False))
    barriers = [
        (param.name, holder)
        for param in command.params
        if param.name in _BARRIERS and param.name in given
        for holder in pointees(context, given[param.name], given[param.length])
        if struct_of(context, holder) and not _may_change_queues(context, holder, offset)
    ]
    for name, stage_name in _STAGE_OF.items() if barriers else ():
        stages = evaluate(context, given[stage_name])
        if stages is None or subject.stems_from_a_mistake(context, [given[stage_name]]):
            continue
        for array, holder in barriers:
            access = _certain(subject, holder.inner(name), offset) or 0
            for bit in _impossible(
                subject, subject.registry.family("VkAccessFlags"), stages.value, access
            ):
                whose = f"`{holder.local.name}`" if holder.local.name else "the barrier"
                yield Problem(
                    context.file_span(given[stage_name]),
                    f"no stage in {stage_name} can perform {bit.name}, "
                    f"which {whose} has in its {name}",
                    help=_help(subject, bit),
                    page=command.name,
                    vuid=barrier_vuid(command.name, array, name),
                )


def _may_change_queues(context: Context, barrier: Holder, offset: int) -> bool:
    """In a transfer of ownership one half is ignored, and which one depends on the queue."""
    indexes = [barrier.inner(name) for name in _QUEUES]
    source, target = (flow.history(context, index, offset) for index in indexes)
    if source and target:
        spelled = [text(past.value) if past.value else "0" for past in (source, target)]
        return spelled[0] != spelled[1]
    written = (e.path[-1] for e in events.events(context, barrier.local) if e.path)
    return any(name in _QUEUES for name in written)


RULE = Rule(
    name="stage-access",
    severity="error",
    summary="An access that none of the given stages can perform",
    explanation="""\
A barrier or subpass dependency pairs a stage mask with an access mask, and each access must be one
that some stage in the mask can perform. Otherwise that access is not synchronised. The pairs and
the stage groups come from the registry's `<sync>` data; with a registry that has none, the rule
finds nothing.

The rule speaks only where both masks are certain. The finding stands on the access bit, or on the
stage argument of `vkCmdPipelineBarrier` or `vkCmdWaitEvents`. In those two commands it passes over
barriers that may transfer queue ownership, since half of such a barrier is ignored.""",
    bad="""\
void after_upload(VkMemoryBarrier2 *barrier) {
    barrier->srcStageMask = VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT;
    barrier->srcAccessMask = VK_ACCESS_2_TRANSFER_WRITE_BIT;
}""",
    good="""\
void after_upload(VkMemoryBarrier2 *barrier) {
    barrier->srcStageMask = VK_PIPELINE_STAGE_2_COPY_BIT;
    barrier->srcAccessMask = VK_ACCESS_2_TRANSFER_WRITE_BIT;
}""",
    check=check,
)
