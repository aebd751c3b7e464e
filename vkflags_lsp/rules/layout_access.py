"""Rule `layout-access`."""

from collections.abc import Iterator
from functools import partial

from registry_cache import Family, Registry
from registry_cache.layouts import layout_table
from registry_cache.sync import sync_table
from vkflags_lsp.flow.masks import Mask, masks
from vkflags_lsp.flow.reading import exact, member, options
from vkflags_lsp.flow.values import Call, Number, Value
from vkflags_lsp.flow.verdicts import Verdict, judge
from vkflags_lsp.rules.common import tracing
from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.rules.stage_access import may_change_queues

_BARRIERS = ("VkImageMemoryBarrier", "VkImageMemoryBarrier2")
_SIDES = {
    "srcAccessMask": ("oldLayout", "newLayout", "srcStageMask"),
    "dstAccessMask": ("newLayout", "oldLayout", "dstStageMask"),
}


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    for mask in masks(registry, call):
        if mask.owner.name not in _BARRIERS or mask.member.name not in _SIDES:
            continue
        own, other, stage_name = _SIDES[mask.member.name]
        layout = member(mask.holder, own)
        verdict = judge(call, [mask.value, layout], partial(_misfits, registry, mask))
        if verdict is None or may_change_queues(mask.holder):
            continue
        if exact(member(mask.holder, other)) == exact(verdict.values[1]):
            continue  # Without a transition, synchronization2 ignores the layouts.
        wide = mask.family.width == 64
        stages = member(mask.holder, stage_name) if wide else call.arg(stage_name)
        yield from _problem(registry, call, mask, stages, verdict)


def _misfits(registry: Registry, mask: Mask, access: Value, layout: Value) -> int:
    """The accesses, if there are some and none of them fits."""
    known, table = exact(layout), layout_table(registry)
    if known is None or not isinstance(access, Number) or access.may & table.fitting(known):
        return 0
    usual = table.accesses(known, mask.family)
    # Reads leave nothing to make available, so the mask is idle after a layout that is only read.
    if not usual or (mask.member.name == "srcAccessMask" and "WRITE" not in usual[0].name):
        return 0
    return access.must


def _can_perform(registry: Registry, family: Family, stages: Value, accesses: int) -> bool:
    table = sync_table(registry)
    return all(
        table.can_perform(option.may, bit.value, family.width == 64)
        for _, option in options(stages)
        if isinstance(option, Number) and option.may >= 0
        for bit in family.decode(accesses)[0]
    )


def _problem(
    registry: Registry, call: Call, mask: Mask, stages: Value, verdict: Verdict[int]
) -> Iterator[Problem]:
    access, layout = verdict.values
    origin, family = tracing.having(access, verdict.fault), mask.family
    if origin is None or not _can_perform(registry, family, stages, verdict.fault):
        return  # `stage-access` speaks.
    name = next(
        name
        for name in registry.enumerant_names("VkImageLayout")
        if registry.enumerant(name) == ("VkImageLayout", exact(layout))
    )
    usual = layout_table(registry).accesses(exact(layout) or 0, family)
    able = [bit for bit in usual if _can_perform(registry, family, stages, bit.value)]
    given = " | ".join(bit.name for bit in family.decode(verdict.fault)[0])
    leaves = mask.member.name == "srcAccessMask"
    problem = Problem(
        None,
        f"the barrier {'waits' if leaves else 'prepares'} for {given}, "
        f"but an image in {name} is not accessed that way",
        label="the barrier does not cover " + ("its writes" if leaves else "its next use"),
        help=f"use {tracing.spelled((able or usual)[0], origin)}"
        + ("" if able else ", and a stage that performs it"),
        page=mask.owner.name,
        fix=tracing.replacing(origin, able[0]) if able and origin.bits == verdict.fault else None,
    )
    yield tracing.traced(call, verdict, origin.whole, problem)


RULE = Rule(
    name="layout-access",
    severity="warning",
    summary="An image barrier's access mask has nothing that fits its layout",
    explanation="""\
A layout allows only some accesses: an image in `TRANSFER_DST_OPTIMAL` can only be written by
transfers. If `srcAccessMask` has none that `oldLayout` allows, the writes before the barrier are
not made available. If `dstAccessMask` has none that `newLayout` allows, the next use races with
the transition.

The rule is silent on an empty mask, on a source mask after a layout that is only read, on
presentation, and on a barrier that keeps the layout or may transfer queue ownership.

Another barrier or a fence often covers the access by chance, so the rule is off unless it is
selected ([figures](accuracy.md#suspicious-code)). Where the order of the commands shows that none
does, `sync-hazard` reports the mask.""",
    bad="""\
void after_upload(VkImageMemoryBarrier *barrier) {
    barrier->oldLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    barrier->srcAccessMask = VK_ACCESS_TRANSFER_READ_BIT;
}""",
    good="""\
void after_upload(VkImageMemoryBarrier *barrier) {
    barrier->oldLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    barrier->srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT;
}""",
    check_call=check_call,
    fix="Writes the layout's usual access, if the stages can perform it. Unsafe.",
    enabled=False,
)
