"""Rule `acquire-stage`."""

from collections.abc import Iterator

from registry_cache import Registry, scopes
from registry_cache.scopes import Access
from vkflags_lsp.flow.guards import consistent
from vkflags_lsp.flow.reading import created, exact, member, options
from vkflags_lsp.flow.values import GAP, UNKNOWN, Call, Handle, Stored, Value
from vkflags_lsp.rules.common import dependencies, render_passes, tracing
from vkflags_lsp.rules.common.base import Doubt, Problem, Related, Rule, Survey
from vkflags_lsp.rules.common.commands import (
    ACQUIRES,
    PRESENT,
    SUBMITS,
    UNDEFINED,
    Barrier,
    Command,
    are_of_one_member,
    commands,
    is_same,
    listed,
)
from vkflags_lsp.rules.common.dependencies import Half, origins_in, place, possible, steps

_USUAL = (scopes.COLOR_OUTPUT, scopes.TRANSFER)  # to wait at
_NOTHING = scopes.BOTTOM_OF_PIPE


def _waits(call: Call) -> list[Value]:
    """The stages of each wait of a submit that has commands."""
    found: list[Value] = []
    for batch in _all(call.arg("pSubmits")) if call.command in SUBMITS else ():
        if call.command == "vkQueueSubmit":
            count, work = member(batch, "waitSemaphoreCount"), member(batch, "commandBufferCount")
            stages = _all(member(batch, "pWaitDstStageMask"))
        else:
            count = member(batch, "waitSemaphoreInfoCount")
            work = member(batch, "commandBufferInfoCount")
            stages = [member(e, "stageMask") for e in _all(member(batch, "pWaitSemaphoreInfos"))]
        if exact(count) != 0:  # A batch without commands passes the signal on.
            found += [UNKNOWN] if exact(work) == 0 else stages
    return found


def _all(array: Value) -> list[Value]:
    whole = listed(array)
    return [UNKNOWN] if whole is None else whole


def _stages(waits: list[Value]) -> int:
    found = 0
    for each in waits:
        found |= possible(each)
    return found


def _early(
    registry: Registry, source: Half, stage: int, page: str, related: list[Related]
) -> Problem | None:
    what = "the swapchain image's layout transition can start before the image is acquired, since "
    what += "this does not include the stage at which its semaphore is waited for"
    missing = dependencies.lacks(registry, source, Access(stage, 0), False)
    return dependencies.mending(missing, what, page, related, source.access_mask)


def _early_unless_cleared(
    registry: Registry, call: Call, source: Half, waited: int, said: str, image: Value = UNKNOWN
) -> Iterator[Problem]:
    """One for each stage at which a submit elsewhere may turn out to wait."""
    related = steps(call, said, True)
    for stage in _USUAL if not scopes.held_back(scopes.COLOR_OUTPUT) & waited else ():
        if problem := _early(registry, source, stage, call.command, related):
            unsure = image.place if isinstance(image, Stored) else ()
            yield problem._replace(doubt=Doubt((related[0],), waited, stage, unsure))


def _entries(call: Call) -> Iterator[list[Half]]:
    """For each attachment that goes from nothing to the screen: what its transition waits for."""
    whole = render_passes.described(call)
    for each in whole.attachments if whole else ():
        if whole and (each.number("initialLayout"), each.number("finalLayout")) == (
            UNDEFINED,
            PRESENT,
        ):
            entries = whole.between(render_passes.EXTERNAL, each.references[0].subpass)
            yield [entry.source for entry in entries]


def _waited(sources: list[Half]) -> int:
    return scopes.waited_for(_stages([each.stage_mask for each in sources]))


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    for sources in filter(None, _entries(call)):
        if all(dependencies.is_valid(registry, each) for each in sources):
            source = next((e for e in sources if e.accesses & scopes.COLOR_WRITE), sources[-1])
            said = "the render pass is created here"
            yield from _early_unless_cleared(registry, call, source, _waited(sources), said)


def check_order(registry: Registry, calls: list[Call], whole: bool) -> Iterator[Problem]:
    names = [each.command for each in calls]
    start = next((at for at, name in enumerate(names) if name in ACQUIRES), None)
    end = next((at for at in range(start or 0, len(calls)) if names[at] in SUBMITS), len(calls))
    if start is None and (end < len(calls) or not any("PipelineBarrier" in n for n in names)):
        return
    if start is not None and _has_a_fence(calls[start]):
        return
    frame, submit = commands(tuple(calls[start or 0 : end])), calls[end : end + 1]
    waits = _waits(submit[0]) if submit else []
    stages, is_recorded = _stages(waits), False
    for at, barrier, is_presented in _first_transitions(frame, whole):
        call, source, waited = frame[at].call, barrier.dependency.source, _chain(frame, at, barrier)
        image = barrier.region.handle if barrier.region else UNKNOWN
        is_known = is_presented or _is_of_a_swapchain(image)
        if not is_presented and (start is None or not (is_known or isinstance(image, Stored))):
            continue
        is_recorded |= is_known
        if (start is None and barrier.old != UNDEFINED) or not dependencies.is_valid(
            registry, source
        ):
            continue
        said, unsure = "the transition is recorded here", UNKNOWN if is_known else image
        if not submit:
            yield from _early_unless_cleared(registry, call, source, waited, said, unsure)
        elif waits and not scopes.held_back(stages) & waited:
            related = steps(call, said, True)
            if stages & ~_NOTHING:
                there = (
                    place(o.whole, "it is waited for at this stage") for o in origins_in(waits[0])
                )
                problem = _early(
                    registry, source, stages & ~_NOTHING, call.command, [*related, *there]
                )
            else:
                problem = _idle(registry, waits[0], submit[0], related)
            doubt = Doubt((), place=unsure.place) if isinstance(unsure, Stored) else None
            yield from [problem._replace(doubt=doubt)] if problem else ()
    if waits and not stages & ~_NOTHING and not is_recorded and start is not None:
        sources = [each.dependency.source for command in frame for each in command.barriers]
        problem = _idle(registry, waits[0], submit[0], steps(calls[start], "it is acquired here"))
        if problem and not _waited(sources) & _NOTHING:
            yield problem._replace(doubt=Doubt((), stage=_NOTHING))


def _has_a_fence(acquire: Call) -> bool:
    """Then the host may wait for the image."""
    is_wide = "2" in acquire.command
    return (
        exact(member(acquire.arg("pAcquireInfo"), "fence") if is_wide else acquire.arg("fence"))
        != 0
    )


def _is_of_a_swapchain(image: Value) -> bool:
    ones = (one for _, one in options(created(image)))
    return all(isinstance(e, Handle) and e.call.command == "vkGetSwapchainImagesKHR" for e in ones)


def _first_transitions(frame: list[Command], whole: bool) -> Iterator[tuple[int, Barrier, bool]]:
    """Those that may be a swapchain image's first, each with whether it is presented later."""
    moves = [
        (at, each, each.region.handle)
        for at, command in enumerate(frame)
        for each in command.barriers
        if each.region and each.transitions
    ]
    for number, (at, barrier, image) in enumerate(moves):
        call = frame[at].call
        if barrier.old not in (UNDEFINED, PRESENT) or not (call.sure or call.deferred):
            continue
        if not any(is_same(image, other) for _, _, other in moves[:number]):
            later = (other for _, each, other in moves[number + 1 :] if each.new == PRESENT)
            yield at, barrier, any(_is_alike(image, other, whole) for other in later)


def _is_alike(image: Value, other: Value, whole: bool) -> bool:
    """A frame has one swapchain image, so two from one member are the same."""
    is_unsure = not whole and image is UNKNOWN
    return are_of_one_member(image, other) or bool(is_same(image, other)) or is_unsure


def _chain(frame: list[Command], at: int, barrier: Barrier) -> int:
    """The stages that a barrier waits for, itself or through those before it."""
    waited, guard = scopes.waited_for(barrier.dependency.source.stages), frame[at].call.guard
    for command in reversed(frame[:at]):
        name = command.call.command
        if name == "vkBeginCommandBuffer":
            break
        if not consistent(guard | command.call.guard):
            continue
        if command.ends and (name == GAP or name.startswith("vkCmd")):
            return dependencies.EVERYTHING
        for source, destination in (each.dependency for each in command.barriers):
            if scopes.held_back(destination.stages) & waited:
                waited |= scopes.waited_for(source.stages)
    return waited


def _idle(
    registry: Registry, stages: Value, submit: Call, related: list[Related]
) -> Problem | None:
    origin = tracing.outermost(origins_in(stages))
    if origin is None:
        return None
    generation = "2_" * submit.command.endswith("2")
    everything = registry.bits[f"VK_PIPELINE_STAGE_{generation}ALL_COMMANDS_BIT"]
    problem = Problem(
        None,
        "a wait at this stage holds nothing back, so the swapchain image can be written before it "
        "is acquired",
        help=f"wait at the stage that first uses the image, or {everything.name}",
        page=submit.command,
        fix=tracing.replacing(origin, everything),
    )
    return dependencies.standing(
        problem, origin.whole, [*related, *steps(submit, "it is submitted here")]
    )


def confirm(registry: Registry, doubt: Doubt, survey: Survey) -> bool:
    if doubt.place and not _is_of_a_swapchain(survey.resolved(Stored(0, doubt.place, "VkImage"))):
        return False
    if doubt.stage == _NOTHING:
        runs = list(survey.calling(render_passes.CREATIONS))
        entries = [each for calls in runs for call in calls or () for each in _entries(call)]
        return bool(entries) and not any(_waited(each) & _NOTHING for each in entries)
    if not doubt.stage:
        return True
    waits = _waits_in(survey, doubt.places[0].path) or _waits_in(survey, "")
    stages = _stages(waits)
    first = next((each for each in _USUAL if scopes.expanded(each) & scopes.expanded(stages)), 0)
    return first == doubt.stage and not scopes.held_back(stages) & doubt.number


def _waits_in(survey: Survey, path: str) -> list[Value]:
    found: list[Value] = []
    for calls in survey.calling(SUBMITS, path=path):
        found += [UNKNOWN] if calls is None else [each for call in calls for each in _waits(call)]
        if UNKNOWN in found:
            return [UNKNOWN]
    return list(map(survey.resolved, found))


_EXAMPLE = """\
void draw(VkDevice device, VkSwapchainKHR chain, VkSemaphore ready, VkQueue queue,
          VkCommandBuffer commands) {
    VkImage images[4];
    uint32_t count = 4, now;
    vkGetSwapchainImagesKHR(device, chain, &count, images);
    vkAcquireNextImageKHR(device, chain, UINT64_MAX, ready, VK_NULL_HANDLE, &now);
    VkPipelineStageFlags output = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
    VkImageMemoryBarrier open = {.dstAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
                                 .newLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
                                 .image = images[now],
                                 .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(commands, %s, output, 0, 0, NULL, 0, NULL, 1, &open);
    VkSubmitInfo work = {.waitSemaphoreCount = 1, .pWaitSemaphores = &ready,
                         .pWaitDstStageMask = &output,
                         .commandBufferCount = 1, .pCommandBuffers = &commands};
    vkQueueSubmit(queue, 1, &work, VK_NULL_HANDLE);
}"""

RULE = Rule(
    name="acquire-stage",
    severity="warning",
    summary="A swapchain image's first transition does not wait for the image to be acquired",
    explanation="""\
The semaphore of `vkAcquireNextImageKHR` holds back only the stages at which it is waited for. The
image's first layout transition, by a barrier or by a render pass, must have one of those among its
source stages. From `TOP_OF_PIPE` it can start while the image is still on the screen. A wait at
`BOTTOM_OF_PIPE` holds nothing back, and is marked itself.

Where the submit is in another function, the rule goes by all the waits in the file, or else in the
project, and is silent if one of them would do or is not known.""",
    bad=_EXAMPLE % "VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT",
    good=_EXAMPLE % "output",
    check_call=check_call,
    check_order=check_order,
    confirm=confirm,
    fix="Adds the stage of the wait to the source stages, or waits at `ALL_COMMANDS`. Unsafe.",
)
