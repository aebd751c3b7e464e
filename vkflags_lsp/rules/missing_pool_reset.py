"""Rule `missing-pool-reset`."""

from collections.abc import Iterator
from itertools import islice

from registry_cache import Registry
from vkflags_lsp.flow.guards import consistent
from vkflags_lsp.flow.reading import created, exact, member, options
from vkflags_lsp.flow.values import Call, Handle, Number, Stored, Value
from vkflags_lsp.rules.common import dependencies
from vkflags_lsp.rules.common.base import Doubt, Problem, Related, Rule, Survey
from vkflags_lsp.rules.common.commands import ACQUIRES, is_same
from vkflags_lsp.rules.common.dependencies import Lack, place, possible, steps
from vkflags_lsp.rules.common.requirements.objects import made_with

_BEGIN, _RESET = "vkBeginCommandBuffer", "VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT"
_FRAME = "cquireNextImage|resentKHR"  # in any spelling
_MOST_RUNS = 3  # of the functions that may begin it again


def _pool(registry: Registry, commands: Value) -> Handle | None:
    """The one that a command buffer is from, if it lacks the bit."""
    pools = options(created(member(made_with(registry, commands), "commandPool")))
    flags = (member(made_with(registry, each), "flags") for _, each in pools)
    if any(possible(each) & registry.bits[_RESET].value for each in flags):
        return None
    spots = {each.call.spot if isinstance(each, Handle) else None for _, each in pools}
    return first if len(spots) == 1 and isinstance(first := pools[0][1], Handle) else None


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    pool = _pool(registry, call.arg("commandBuffer")) if call.command == _BEGIN else None
    if pool is None or not isinstance(flags := member(made_with(registry, pool), "flags"), Number):
        return
    what = "a command buffer from this pool is begun again, but the pool neither allows that "
    what += "nor is ever reset"
    begun = steps(call, "the command buffer is begun here", True)
    related = [*steps(pool.call, "the pool is created here"), *begun]
    lack = Lack("the pool's flags", flags, registry.bits[_RESET])
    if problem := dependencies.mending([lack], what, _BEGIN, related):
        # One that is allocated in the function that begins it is new in each call of that.
        levels = 0 if isinstance(call.arg("commandBuffer"), Handle) else 1
        yield problem._replace(
            label="",
            vuid="VUID-vkBeginCommandBuffer-commandBuffer-00050",
            doubt=Doubt((place(pool.call.spot, ""), place(call.spot, ""), begun[0]), levels),
        )


def confirm(registry: Registry, doubt: Doubt, survey: Survey) -> bool:
    creation, begin, within = doubt.places
    repeated = (
        _pool(registry, survey.resolved(call.arg("commandBuffer")))
        for calls in islice(survey.leading_to(within, doubt.number, _FRAME, again=True), _MOST_RUNS)
        for at, call in enumerate(calls)
        if place(call.spot, "") == begin and call.sure and _is_repeated(calls, at)
    )
    if not any(pool and _may_be(pool, creation) for pool in repeated):
        return False
    for calls in survey.calling(["vkResetCommandPool"]):
        resets = (each for each in calls or () if each.command == "vkResetCommandPool")
        pools = (created(survey.resolved(each.arg("commandPool"))) for each in resets)
        if calls is None or any(
            _may_be(one, creation) for each in pools for _, one in options(each)
        ):
            return False
    return True


def _may_be(pool: Value, creation: Related) -> bool:
    return not isinstance(pool, Handle) or place(pool.call.spot, "") == creation


def _is_repeated(calls: list[Call], at: int) -> bool:
    """It has been begun before, or is begun in each round of a loop, or for each frame."""
    call = calls[at]
    own = call.arg("commandBuffer")
    others = [each for each in calls if consistent(each.guard | call.guard)]
    if isinstance(own, Handle):  # One handle stands for all that a call allocates.
        if exact(member(own.call.arg("pAllocateInfo"), "commandBufferCount")) != 1:
            return False
        if call.loops and not own.call.loops:
            return True
    elif isinstance(own, Stored) and all(e.command != "vkAllocateCommandBuffers" for e in others):
        frames = (each for each in others if each.command in (*ACQUIRES, "vkQueuePresentKHR"))
        if any(call.own <= each.guard and call.loops == each.loops for each in frames):
            return True
    return any(
        each.command == _BEGIN
        and each.guard <= call.guard
        and is_same(each.arg("commandBuffer"), own)
        for each in calls[:at]
    )


_EXAMPLE = """\
void work(VkDevice device, int jobs) {
    VkCommandPoolCreateInfo pool = {.flags = %s};
    VkCommandBufferAllocateInfo one = {.commandBufferCount = 1};
    vkCreateCommandPool(device, &pool, NULL, &one.commandPool);
    VkCommandBuffer commands;
    vkAllocateCommandBuffers(device, &one, &commands);
    VkCommandBufferBeginInfo begin = {0};
    for (int job = 0; job < jobs; job++) {
        vkBeginCommandBuffer(commands, &begin);
        record_and_run(commands, job);
    }
}"""

RULE = Rule(
    name="missing-pool-reset",
    severity="warning",
    summary="A command buffer is begun again, but its pool lacks RESET_COMMAND_BUFFER",
    explanation="""\
To begin a command buffer again resets it, which its pool must allow, unless the whole pool has been
reset. The rule speaks where no `vkResetCommandPool` in the project may be of that pool, and one
command buffer is begun twice, in a loop, or in the function that acquires or presents each
frame.""",
    bad=_EXAMPLE % "0",
    good=_EXAMPLE % _RESET,
    check_call=check_call,
    confirm=confirm,
    fix="Adds the bit. Unsafe.",
)
