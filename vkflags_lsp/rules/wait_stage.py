"""Rule `wait-stage`."""

from collections.abc import Iterator
from functools import partial

from registry_cache import Registry
from vkflags_lsp.flow.reading import each, elements, exact, member
from vkflags_lsp.flow.values import ABSENT, Call, Number, Origin, Record, Value
from vkflags_lsp.flow.verdicts import judge
from vkflags_lsp.rules.common import tracing
from vkflags_lsp.rules.common.base import Problem, Rule

_BOTTOM_OF_PIPE = 0x2000
# For each command: its batch, the batch's waits, a wait's stages, and the count of work
_SUBMITS = {
    "vkQueueSubmit": ("VkSubmitInfo", "pWaitDstStageMask", (), "commandBufferCount"),
    "vkQueueSubmit2": (
        "VkSubmitInfo2",
        "pWaitSemaphoreInfos",
        ("stageMask",),
        "commandBufferInfoCount",
    ),
}


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    for command, (struct, waits, path, count) in _SUBMITS.items():
        if call.command == command:
            batches = elements(call.arg("pSubmits"))
        else:
            batches = [call.args[struct]] if struct in call.args else []
        for batch in batches:
            work = each(batch, partial(_as_set, count))
            for wait in elements(member(batch, waits)):
                stages = member(wait, *path)
                if verdict := judge(call, [stages, work], _holds_nothing):
                    problem = _problem(registry, verdict.fault, struct)
                    verdict = verdict._replace(values=verdict.values[:1])
                    yield tracing.traced(call, verdict, verdict.fault.whole, problem)


def _as_set(name: str, batch: Value) -> Value:
    """A member that is surely set, though maybe to something unknown."""
    return batch.members.get(name, ABSENT) if isinstance(batch, Record) else ABSENT


def _holds_nothing(stages: Value, work: Value) -> Origin | None:
    """A batch without command buffers only passes the signal on, and any stage will do."""
    if not isinstance(stages, Number) or stages.may & ~_BOTTOM_OF_PIPE:
        return None
    return None if work is ABSENT or exact(work) == 0 else tracing.outermost(stages.origins)


def _problem(registry: Registry, origin: Origin, struct: str) -> Problem:
    prefix = "VK_PIPELINE_STAGE_2_" if struct.endswith("2") else "VK_PIPELINE_STAGE_"
    everything = registry.bits[f"{prefix}ALL_COMMANDS_BIT"]
    where = f"{prefix}BOTTOM_OF_PIPE_BIT" if origin.bits else "no stage"
    return Problem(
        None,
        f"a semaphore is waited for at {where}, which holds none of the commands back",
        help="name the first stage that needs what the semaphore guards, "
        f"or {tracing.spelled(everything, origin)}",
        page=struct,
        fix=tracing.replacing(origin, everything),
    )


RULE = Rule(
    name="wait-stage",
    severity="warning",
    summary="A semaphore is waited for at a stage that holds nothing back",
    explanation="""\
A wait holds back only the stages that it names, and those after them. Nothing comes after
`BOTTOM_OF_PIPE`, so with that stage alone, or with none, the batch's commands may run before the
semaphore is signalled. The rule speaks only where it sees that the batch has command buffers.

It is off unless it is selected ([figures](accuracy.md#suspicious-code)). Where such a wait lets a
swapchain image be written too early, `acquire-stage` reports it.""",
    bad="""\
void draw(VkQueue queue, VkSubmitInfo batch) {
    VkPipelineStageFlags stage = VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT;
    batch.waitSemaphoreCount = batch.commandBufferCount = 1;
    batch.pWaitDstStageMask = &stage;
    vkQueueSubmit(queue, 1, &batch, VK_NULL_HANDLE);
}""",
    good="""\
void draw(VkQueue queue, VkSubmitInfo batch) {
    VkPipelineStageFlags stage = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
    batch.waitSemaphoreCount = batch.commandBufferCount = 1;
    batch.pWaitDstStageMask = &stage;
    vkQueueSubmit(queue, 1, &batch, VK_NULL_HANDLE);
}""",
    check_call=check_call,
    fix="Waits at `ALL_COMMANDS`, which is always right but may be slower than need be. Unsafe.",
    enabled=False,
)
