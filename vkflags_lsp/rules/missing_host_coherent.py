"""Rule `missing-host-coherent`."""

from collections.abc import Iterator

from registry_cache import Registry
from vkflags_lsp.flow.reading import created, member, options
from vkflags_lsp.flow.values import Call, Number, Origin, Value
from vkflags_lsp.flow.verdicts import judge
from vkflags_lsp.rules.common import dependencies, tracing
from vkflags_lsp.rules.common.base import Doubt, Problem, Rule, Survey
from vkflags_lsp.rules.common.commands import listed
from vkflags_lsp.rules.common.dependencies import Lack, place, steps
from vkflags_lsp.rules.common.host_memory import (
    CACHED,
    COHERENT,
    MAPS,
    VISIBLE,
    allocated_with,
    mapped,
)

_FLUSHES = ("vkFlushMappedMemoryRanges", "vkInvalidateMappedMemoryRanges")
_UNMAPS = ("vkUnmapMemory", "vkUnmapMemory2")


def _not_coherent(asked: Value) -> Origin | None:
    if not isinstance(asked, Number) or asked.may & COHERENT:
        return None
    return tracing.having(asked, asked.must & (VISIBLE | CACHED))


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    if call.command not in MAPS:
        return
    verdict = judge(call, [allocated_with(mapped(call), "asked")], _not_coherent)
    if verdict is None or not verdict.always or not isinstance(asked := verdict.values[0], Number):
        return
    own = tuple(each for each in asked.origins if each.whole == verdict.fault.whole)
    bit = registry.bits["VK_MEMORY_PROPERTY_HOST_COHERENT_BIT"]
    lack = Lack("the memory's properties", asked._replace(origins=own), bit)
    what = "this memory is mapped, but is not asked to be coherent, and nothing flushes or "
    what += "invalidates it while it is in use"
    related = steps(call, "it is mapped here", True)
    if problem := dependencies.mending([lack], what, "vkMapMemory", related):
        doubt = Doubt((place(verdict.fault.whole, ""), related[0]))
        yield problem._replace(label="", doubt=doubt)


def confirm(registry: Registry, doubt: Doubt, survey: Survey) -> bool:
    request, mapping = doubt.places
    for calls in survey.calling(_FLUSHES, ordered=True):
        if calls is None:
            return False
        names = {each.command for each in calls}
        is_last = not names.isdisjoint(_UNMAPS) and names.isdisjoint((*MAPS, _FLUSHES[1]))
        if is_last and all(map(_maps_for_good, survey.leading_to(mapping, 0))):
            continue
        for call in (each for each in calls if each.command in _FLUSHES):
            ranges = listed(call.arg("pMemoryRanges"))
            memories = (survey.resolved(member(each, "memory")) for each in ranges or ())
            requests = (allocated_with(created(each), "asked") for each in memories)
            if ranges is None or any(
                not isinstance(one, Number)
                or any(place(origin.whole, "") == request for origin in one.origins)
                for each in requests
                for _, one in options(each)
            ):
                return False
    return True


def _maps_for_good(calls: list[Call]) -> bool:
    """Memory that is mapped from its allocation on is unmapped only when its work is done."""
    names = {each.command for each in calls}
    return "vkAllocateMemory" in names and names.isdisjoint(_UNMAPS)


_EXAMPLE = """\
static uint32_t find(const VkPhysicalDeviceMemoryProperties *all, VkMemoryPropertyFlags wanted) {
    for (uint32_t i = 0; i < all->memoryTypeCount; i++)
        if ((all->memoryTypes[i].propertyFlags & wanted) == wanted) return i;
    return 0;
}
void stage(VkDevice device, const VkPhysicalDeviceMemoryProperties *all, const char *bytes) {
    VkMemoryAllocateInfo info = {.allocationSize = 256};
    info.memoryTypeIndex = find(all, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT%s);
    VkDeviceMemory memory;
    vkAllocateMemory(device, &info, NULL, &memory);
    void *host;
    vkMapMemory(device, memory, 0, 256, 0, &host);
    memcpy(host, bytes, 256);
}"""

RULE = Rule(
    name="missing-host-coherent",
    severity="warning",
    summary="Mapped memory that need not be coherent is never flushed or invalidated",
    explanation="""\
Without `HOST_COHERENT`, the device sees the host's writes only after `vkFlushMappedMemoryRanges`,
and the host sees the device's only after `vkInvalidateMappedMemoryRanges`. On most desktop devices
the first host visible type is coherent anyway, so the program fails only on others.

Any flush or invalidate in the project that may be of this memory clears it, except for a flush on
the way to unmapping memory that was mapped since its allocation. VMA's allocations are left
out.""",
    bad=_EXAMPLE % "",
    good=_EXAMPLE % " |\n                                     VK_MEMORY_PROPERTY_HOST_COHERENT_BIT",
    check_call=check_call,
    confirm=confirm,
    fix="Asks for coherent memory, of which every device has some. Unsafe.",
)
