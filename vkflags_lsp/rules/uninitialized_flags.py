"""Rule `uninitialized-flags`."""

from collections.abc import Iterator

from registry_cache import Registry
from vkflags_lsp.flow.masks import masks
from vkflags_lsp.flow.values import Call, Number, Spot, Value
from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.rules.common.dependencies import standing, steps
from vkflags_lsp.sites.model import is_required

_OF_VMA = ("flags", "requiredFlags", "preferredFlags")


def _declaration(value: Value) -> Spot | None:
    """Of the object that it is a part of, if no run has set it."""
    if not isinstance(value, Number) or value.must or value.may != -1:
        return None
    return next((each.spot for each in value.origins if not each.written), None)


def _members(registry: Registry, call: Call) -> Iterator[tuple[str, Value, str]]:
    """Each with its page. `required-mask` speaks for a struct with a mask that must be set."""
    if call.command.startswith("vma"):
        yield from ((name, call.arg(name), "VkFlags") for name in _OF_VMA)
    unset = [each for each in masks(registry, call) if each.read and _declaration(each.value)]
    required = {
        _declaration(e.value) for e in unset if is_required(e.owner, e.member) and e.family.bits
    }
    for each in unset:
        if _declaration(each.value) not in required:
            yield each.member.name, each.value, each.owner.name


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    found: dict[Spot, dict[str, str]] = {}
    for name, value, page in _members(registry, call) if call.command else ():
        if spot := _declaration(value):
            found.setdefault(spot, {})[name] = page
    for spot, pages in found.items():
        *others, last = (f"`{name}`" for name in pages)
        names = f"{', '.join(others)} and {last} are" if others else f"{last} is"
        problem = Problem(
            None,
            f"{names} never initialised, so {call.command} gets whatever bits were in memory",
            help="initialise the whole declaration with `= {0}`, or `= {}` in C++",
            page=next(iter(pages.values())),
        )
        yield standing(problem, spot, steps(call, f"{call.command} reads it here", True))


_EXAMPLE = """\
void make(VkDevice device, VkCommandPool *pool) {
    VkCommandPoolCreateInfo info%s;
    info.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO;
    info.pNext = NULL;
    info.queueFamilyIndex = 0;
    vkCreateCommandPool(device, &info, NULL, pool);
}"""

RULE = Rule(
    name="uninitialized-flags",
    severity="error",
    summary="A flags member that is never initialised reaches Vulkan or VMA",
    explanation="""\
A C struct without an initialiser holds whatever was on the stack or the heap. The program then
works until that changes. The rule reports a flags member that no path sets before the call that
reads it. For VMA's structs it needs VMA's header in the project.""",
    bad=_EXAMPLE % "",
    good=_EXAMPLE % " = {0}",
    check_call=check_call,
)
