"""Rule `stage-access`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from registry_cache import Bit, Family, Registry, Struct
from registry_cache.sync import sync_table
from vkflags_lsp.flow.masks import masks
from vkflags_lsp.flow.reading import chained, elements, exact, member, options
from vkflags_lsp.flow.values import PAIRED, TRANSLATED, UNKNOWN, Call, Items, Number, Record, Value
from vkflags_lsp.flow.verdicts import Verdict, judge
from vkflags_lsp.rules.common import pairing, stage_advice, tracing
from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.rules.common.pairing import Misfit
from vkflags_lsp.rules.common.sync_vuids import barrier_vuid, is_sync2, struct_vuid

_COMMANDS = ("vkCmdPipelineBarrier", "vkCmdWaitEvents")
_BARRIERS = ("pMemoryBarriers", "pBufferMemoryBarriers", "pImageMemoryBarriers")
_STAGE_OF = {"srcAccessMask": "srcStageMask", "dstAccessMask": "dstStageMask"}
_QUEUES = ("srcQueueFamilyIndex", "dstQueueFamilyIndex")
_NO_QUEUE = 2**32 - 1


class _Pair(NamedTuple):
    owner: str  # the struct or command that has the stages; empty if there is none in sight
    name: str  # of the access mask
    stages: Value
    access: Value
    family: Family
    array: str = ""  # the parameter that has the barrier, in the first generation
    barrier: Value = UNKNOWN


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    table = sync_table(registry)
    for pair, barrier in _pairs(registry, call):
        is_certain = call.sure and not may_change_queues(barrier)
        proved = list(_check(registry, call, pair)) if is_certain else []
        yield from proved
        if not proved and not _seems_to_change_queues(barrier):
            able = partial(table.can_perform, sync2=is_sync2(pair.owner))
            lists = (each for _, each in options(call.arg(pair.array)) if isinstance(each, Items))
            placed = all(each.placed and each.whole for each in lists)
            for misfit in pairing.by_conditions(call, pair.stages, pair.access, able, placed):
                yield from _likely(registry, call, pair, misfit)


def check_evidence(registry: Registry, call: Call) -> Iterator[Problem]:
    if call.command not in (PAIRED, TRANSLATED):
        yield from () if call.likely else check_call(registry, call)
        return
    table = sync_table(registry)

    def able(stages: int, access: int) -> bool:
        return table.can_perform(stages, access, False) or table.can_perform(stages, access, True)

    for misfit in (pairing.together if call.command == PAIRED else pairing.translated)(call, able):
        if family := registry.family(misfit.access.type):
            pair = _Pair("", "", misfit.stages, misfit.access, family)
            yield from _likely(registry, call, pair, misfit)


def _likely(registry: Registry, call: Call, pair: _Pair, misfit: Misfit) -> Iterator[Problem]:
    verdict = Verdict(True, (misfit.stages, misfit.access), False)
    for bit in pair.family.decode(misfit.bit)[0]:
        yield from _problem(registry, replace(call, likely=True), pair, bit, verdict)


def _pairs(registry: Registry, call: Call) -> Iterator[tuple[_Pair, Value]]:
    """Each with its barrier, where half of that may be ignored."""
    for mask in masks(registry, call):
        name, owner = mask.member.name, mask.owner
        if name in _STAGE_OF and mask.read and isinstance(owner, Struct):
            if owner.member(_STAGE_OF[name]) and not _is_overridden(owner, mask.holder):
                stages = member(mask.holder, _STAGE_OF[name])
                pair = _Pair(owner.name, name, stages, mask.value, mask.family, "", mask.holder)
                yield pair, UNKNOWN
    family = registry.family("VkAccessFlags")
    for array in _BARRIERS if call.command in _COMMANDS else ():
        for barrier in elements(call.arg(array)):
            for name, stage_name in _STAGE_OF.items():
                stages, access = call.arg(stage_name), member(barrier, name)
                if family:
                    yield _Pair(call.command, name, stages, access, family, array, barrier), barrier


def _seems_to_change_queues(barrier: Value) -> bool:
    """A barrier that may name no queue on either side is not always a transfer."""
    indexes = (one for name in _QUEUES for _, one in options(member(barrier, name)))
    return may_change_queues(barrier) and not any(exact(each) == _NO_QUEUE for each in indexes)


def _is_overridden(owner: Struct, dependency: Value) -> bool:
    """A VkMemoryBarrier2 in a subpass dependency's chain replaces its masks."""
    links = (
        options(chained(dependency, "VkMemoryBarrier2"))
        if owner.name == "VkSubpassDependency2"
        else ()
    )
    listed = isinstance(dependency, Record) and "pNext" in dependency.members
    return any(isinstance(link, Record) or (listed and link is UNKNOWN) for _, link in links)


def may_change_queues(barrier: Value) -> bool:
    """In a transfer of ownership one half is ignored, and which one depends on the queue."""
    for _, one in options(barrier):
        if isinstance(one, Record) and any(name in one.members for name in _QUEUES):
            source, target = (exact(member(one, name)) for name in _QUEUES)
            if source is None or source != target:
                return True
    return False


def _check(registry: Registry, call: Call, pair: _Pair) -> Iterator[Problem]:
    table, sync2 = sync_table(registry), is_sync2(pair.owner)
    if pair.stages is UNKNOWN:
        return
    present = 0
    for _, option in options(pair.access):
        present |= option.must if isinstance(option, Number) and option.must > 0 else 0
    for bit in pair.family.decode(present)[0] if present else ():

        def is_impossible(stages: Value, access: Value, bit: Bit = bit) -> bool:
            if not isinstance(stages, Number) or not isinstance(access, Number) or stages.may < 0:
                return False
            return bool(access.must & bit.value) and not table.can_perform(
                stages.may, bit.value, sync2
            )

        if verdict := judge(call, [pair.stages, pair.access], is_impossible):
            yield from _problem(registry, call, pair, bit, verdict)


def _problem(
    registry: Registry, call: Call, pair: _Pair, bit: Bit, verdict: Verdict[bool]
) -> Iterator[Problem]:
    stages, access = verdict.values
    stage_name = _STAGE_OF.get(pair.name, "")
    of_access, of_stages = (
        tracing.having(access, bit.value),
        tracing.outermost(tracing.origins_of([stages])),
    )
    first = of_access or of_stages
    if first is None or not isinstance(stages, Number) or (pair.owner and not of_access):
        return
    family = registry.family(f"VkPipelineStageFlags{pair.family.generation}")
    names = (
        " | ".join(each.name for each in (family.decode(stages.may)[0] if family else ())) or "0"
    )
    at, label = first.spot, f"{stage_name} is {names}"
    # A command's stages serve all its barriers, so within one function they are what to change.
    if of_stages and of_stages.written and of_stages.depth < first.depth + bool(pair.array):
        at, label = of_stages.whole, ""
    message = f"no stage in {stage_name} can perform {bit.name}, so that access is not synchronised"
    if not pair.owner:
        message, label = f"{bit.name} is paired with {names}, which cannot perform it", ""
    elif call.likely:
        message = f"when {bit.name} is set, {stage_name} gets no stage that can perform it"
        label = label and f"it gets only {names}"
    if pair.array:
        vuid: str | None = barrier_vuid(pair.owner, pair.array, pair.name)
    else:
        vuid = struct_vuid(pair.owner, pair.name, bit)
    is_source = pair.name.startswith("src")
    layout = exact(member(pair.barrier, "oldLayout" if is_source else "newLayout"))
    fixes = stage_advice.additions(registry, bit, stages, at.path, is_source, layout)
    if of_access and of_access.spot.path == at.path and of_access.bits == bit.value:
        fixes += filter(None, [tracing.dropping(of_access, access)])
    page = pair.owner or f"VkAccessFlagBits{pair.family.generation}"
    problem = Problem(None, message, label, page=page, vuid=vuid, alternatives=tuple(fixes))
    use = f"{call.command} records the barrier" if call.command.startswith("vkCmd") else ""
    yield tracing.traced(call, verdict, at, problem, use, parameters=[stage_name])


RULE = Rule(
    name="stage-access",
    severity="error",
    summary="An access that none of the given stages can perform",
    explanation="""\
A barrier or subpass dependency pairs a stage mask with an access mask, and each access must be one
that some stage in the mask can perform. Otherwise that access is not synchronised. The pairs and
the stage groups come from the registry's `<sync>` data; with a registry that has none, the rule
finds nothing.

The finding stands on the access bit, or on the stages where they come from further out or go to
`vkCmdPipelineBarrier` or `vkCmdWaitEvents`. In those two commands the rule passes over
barriers that may transfer queue ownership, since half of such a barrier is ignored.

It is a warning where the two are only written together: in one arm, row or call, in a function that
turns one into the other, or for the same state in two functions that translate an engine's enum.

An editor offers to remove the access, or to add one of up to three stages that can perform it:
those that suit the image's layout, and that the project pairs with the access elsewhere. Only you
know which is meant, so `--fix` does neither.""",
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
    check_call=check_call,
    check_evidence=check_evidence,
)
