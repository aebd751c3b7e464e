"""Rule `subpass-dependency`."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from registry_cache import Registry, scopes
from registry_cache.formats import formats
from registry_cache.scopes import Access
from vkflags_lsp.flow.values import Call
from vkflags_lsp.rules.common import dependencies
from vkflags_lsp.rules.common.base import Doubt, Problem, Rule, Survey
from vkflags_lsp.rules.common.commands import UNDEFINED
from vkflags_lsp.rules.common.dependencies import Half, Progress
from vkflags_lsp.rules.common.render_passes import (
    DEPTH,
    EXTERNAL,
    INPUT,
    Attachment,
    Reference,
    RenderPass,
    described,
)

_PRESENT = "vkQueuePresentKHR"
# What comes after `SHADER_READ_ONLY_OPTIMAL`, `DEPTH_STENCIL_READ_ONLY_OPTIMAL` and `TRANSFER_SRC`
_READ_IN: dict[int | None, Access] = {
    5: scopes.SAMPLING,
    4: scopes.SAMPLING,
    6: Access(scopes.TRANSFER, scopes.TRANSFER_READ),
}
_READS = (
    scopes.SAMPLING.access
    | scopes.INPUT_READ
    | scopes.DEPTH_READ
    | scopes.TRANSFER_READ
    | scopes.MEMORY_READ
)


class _Hazard(NamedTuple):
    halves: list[Half]  # any of which could cover it
    access: Access
    what: str
    is_between_frames: bool = False


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    whole = described(call)
    for attachment in whole.attachments if whole and whole.edges else ():
        assert whole is not None
        known = formats(registry).get(attachment.number("format") or 0)
        if known and "stencil" in known.traits and "depth" not in known.traits:
            continue  # Its other two operations count.
        for hazard in (
            *_on_entry(whole, attachment),
            *_within(whole, attachment),
            *_on_exit(whole, attachment),
        ):
            if problem := _problem(registry, call, hazard):
                yield problem


def _differ(a: int | None, b: int | None) -> bool:
    return a is not None and b is not None and a != b


def _on_entry(whole: RenderPass, attachment: Attachment) -> Iterator[_Hazard]:
    """Without a transition, a barrier before the render pass may do the dependency's work."""
    first, initial = attachment.references[0], attachment.number("initialLayout")
    entries = whole.between(EXTERNAL, first.subpass)
    load = scopes.load(attachment.number("loadOp"), first.role == DEPTH)
    if not entries or load is None or first.role == INPUT or not _differ(initial, first.layout):
        return
    if not any(each.destination.covers(load) for each in entries):
        verb = "clear" if attachment.number("loadOp") == 1 else "load"
        what = f"this dependency does not hold the {first.role} attachment's {verb} back, "
        yield _Hazard(
            [each.destination for each in entries],
            load,
            f"{what}so it races with the layout transition",
        )
    elif first.role == DEPTH and initial == UNDEFINED and _is_left_as_written(attachment):
        exits = whole.between(attachment.references[-1].subpass, EXTERNAL)
        progress = Progress(scopes.DEPTH_STORE).after((each, True) for each in exits)
        if not any(progress.is_awaited_by(each.source) for each in entries):
            yield _Hazard(
                [each.source for each in entries if each.destination.covers(load)],
                scopes.DEPTH_STORE,
                "this dependency does not wait for the depth writes of the render pass before, "
                "so two frames can write the depth image at once",
                True,
            )


def _is_left_as_written(attachment: Attachment) -> bool:
    """Whether it is a scratch image, whose next use is the next instance of the render pass."""
    last = attachment.references[-1]
    is_kept = last.role == DEPTH and attachment.number("finalLayout") == last.layout
    return is_kept and scopes.store(attachment.number("storeOp"), True) is not None


def _write(reference: Reference) -> Access:
    """A draw writes depth in either stage of tests."""
    both = scopes.DEPTH_STORE._replace(stage=scopes.EARLY_TESTS | scopes.LATE_TESTS)
    return both if reference.role == DEPTH else scopes.COLOR_STORE


def _within(whole: RenderPass, attachment: Attachment) -> Iterator[_Hazard]:
    for writer, reader in pairwise(attachment.references):
        direct = whole.between(writer.subpass, reader.subpass)
        if writer.role == INPUT or reader.role != INPUT or writer.subpass == reader.subpass:
            continue
        progress = Progress(write := _write(writer))
        for end in range(writer.subpass + 1, reader.subpass + 1):
            edges = (whole.between(start, end) for start in range(writer.subpass, end))
            progress = progress.after((each, True) for alike in edges for each in alike)
        if not direct or progress.allows(scopes.INPUT):
            continue
        awaiting = [each.destination for each in direct if each.source.covers(write)]
        if awaiting:
            what = f"this dependency does not let subpass {reader.subpass} read as an input "
            yield _Hazard(
                awaiting, scopes.INPUT, f"{what}attachment what subpass {writer.subpass} wrote"
            )
        else:
            what = f"this dependency does not wait for the {writer.role} writes of subpass "
            what += f"{writer.subpass}, which subpass {reader.subpass} reads as an input attachment"
            store = scopes.DEPTH_STORE if writer.role == DEPTH else write
            yield _Hazard([each.source for each in direct], store, what)


def _on_exit(whole: RenderPass, attachment: Attachment) -> Iterator[_Hazard]:
    last = attachment.references[-1]
    exits = whole.between(last.subpass, EXTERNAL)
    store = scopes.store(attachment.number("storeOp"), last.role == DEPTH)
    if not exits or store is None or last.role == INPUT:
        return
    if _differ(last.layout, attachment.number("finalLayout")):
        if not any(each.source.covers(store) for each in exits):
            what = f"this dependency does not wait for the {last.role} attachment's store, "
            halves = [each.source for each in exits]
            yield _Hazard(halves, store, f"{what}so the transition to finalLayout races with it")
        elif read := _READ_IN.get(attachment.number("finalLayout")):
            # Only a dependency that names the reader's stage, and some access, is meant for it.
            halves = [each.destination for each in exits]
            meant = [each for each in halves if each.stages & read.stage and each.accesses]
            if meant and not any(each.accesses & _READS for each in halves):
                what = f"this dependency does not let the {last.role} attachment be read "
                yield _Hazard(meant, read, f"{what}after its transition to finalLayout")


def _problem(registry: Registry, call: Call, hazard: _Hazard) -> Problem | None:
    """On the dependency that comes nearest."""
    if not all(dependencies.is_valid(registry, each) for each in hazard.halves):
        return None
    lacking = ((dependencies.lacks(registry, each, hazard.access), each) for each in hazard.halves)
    missing, masks = min(lacking, key=lambda each: len(each[0]))
    related = dependencies.steps(call, "the render pass is created here", True)
    page = "VkSubpassDependency"
    problem = dependencies.mending(missing, hazard.what, page, related, masks.stage_mask)
    return problem._replace(doubt=Doubt(())) if problem and hazard.is_between_frames else problem


def confirm(registry: Registry, doubt: Doubt, survey: Survey) -> bool:
    """No two frames overlap in a program that waits for the device after each."""
    for own in survey.calling([_PRESENT]):
        for present in (each for each in own or () if each.command == _PRESENT and not each.trail):
            for calls in survey.leading_to(
                dependencies.place(present.spot, ""), 1, "(?i)wait_?idle"
            ):
                guards = [each.own for each in calls if each.command == _PRESENT]
                waits = [each for each in calls if each.command.endswith("WaitIdle")]
                if any(each.sure and each.own <= guard for each in waits for guard in guards):
                    return False
    return True


_EXAMPLE = """\
void make(VkDevice device, VkRenderPass *pass) {
    VkAttachmentDescription target = {.samples = VK_SAMPLE_COUNT_1_BIT,
                                      .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR,
                                      .finalLayout = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR};
    VkAttachmentReference colour = {0, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL};
    VkSubpassDescription subpass = {.colorAttachmentCount = 1, .pColorAttachments = &colour};
    VkSubpassDependency entry = {.srcSubpass = VK_SUBPASS_EXTERNAL,
                                 .srcStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
                                 .dstStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
                                 .dstAccessMask = VK_ACCESS_COLOR_ATTACHMENT_%s_BIT};
    VkRenderPassCreateInfo info = {.attachmentCount = 1, .pAttachments = &target,
                                   .subpassCount = 1, .pSubpasses = &subpass,
                                   .dependencyCount = 1, .pDependencies = &entry};
    vkCreateRenderPass(device, &info, NULL, pass);
}"""

RULE = Rule(
    name="subpass-dependency",
    severity="warning",
    summary="A subpass dependency does not cover what the render pass does to an attachment",
    explanation="""\
A dependency on `VK_SUBPASS_EXTERNAL` takes the place of the implicit one for every attachment of
its subpass, so its masks must cover them all. The rule reports masks that leave these unordered:

- the transition from `initialLayout`, and the load or clear after it;
- one subpass's writes, and a later one's read of them as an input attachment;
- the store, the transition to `finalLayout`, and the read that this layout is for;
- the depth writes of one instance of the render pass, and the next one's transition from
  `UNDEFINED`, unless the program waits for the queue to be idle where it presents. If each frame in
  flight has a depth image of its own, that too is harmless, which the rule does not see.

It is silent where a render pass has no dependency to mend, or one that is not known.""",
    bad=_EXAMPLE % "READ",
    good=_EXAMPLE % "WRITE",
    check_call=check_call,
    confirm=confirm,
    fix="Adds the stage and the access that are missing. Unsafe.",
)
