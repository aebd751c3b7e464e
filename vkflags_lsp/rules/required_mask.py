"""Rule `required-mask`."""

from collections.abc import Iterator

from registry_cache import Registry
from vkflags_lsp.flow.masks import Mask
from vkflags_lsp.flow.values import Call, Number, Origin, Spot
from vkflags_lsp.flow.verdicts import Verdict
from vkflags_lsp.rules.common import mask_checks, tracing
from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.sites.model import is_required


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    left_out: dict[Spot, list[tuple[Mask, Verdict[Origin]]]] = {}
    for mask, verdict in mask_checks.faulty(registry, call, _zero):
        if verdict.fault.written:
            when = "" if verdict.always else ", but is on some paths"
            yield _problem(call, mask, verdict, f"{mask_checks.name_of(mask)} must not be 0{when}")
        else:
            left_out.setdefault(verdict.fault.spot, []).append((mask, verdict))
    for listed in left_out.values():
        names = dict.fromkeys(mask_checks.name_of(mask) for mask, _ in listed)
        verb = "is" if len(names) == 1 else "are"
        before = f" before {call.command}" * bool(call.command)
        message = f"{' and '.join(names)} must not be 0, but {verb} never set{before}"
        yield _problem(call, *listed[0], message)


def _zero(mask: Mask, value: Number) -> Origin | None:
    family = mask.family
    if value.must or family.reserved or (mask.single and 0 in family.by_value):
        return None
    if not is_required(mask.owner, mask.member):
        return None
    origin = tracing.outermost(value.origins)
    # What was never initialised may be anything, but surely is not what was meant.
    return (
        origin if origin and (value.may == 0 or (value.may == -1 and not origin.written)) else None
    )


def _problem(call: Call, mask: Mask, verdict: Verdict[Origin], message: str) -> Problem:
    problem = Problem(
        None,
        message,
        help=f"set {'one' if mask.single else 'at least one'} bit of {mask.family.bits_name}",
        vuid=mask_checks.vuid_of(mask, "parameter" if mask.single else "requiredbitmask"),
    )
    return mask_checks.placed(call, mask, verdict, verdict.fault.whole, problem)


RULE = Rule(
    name="required-mask",
    severity="error",
    summary="A mask that must not be 0 is 0, or is never set",
    explanation="""\
The registry marks which masks are required. This rule reports a zero that reaches Vulkan, or that a
function leaves in a struct for its caller, and a member that is never set before its struct reaches
a command. A zero from one arm of a branch is a warning.

It is silent where Vulkan ignores the mask, as it does `VkBufferCreateInfo::usage` when a
`VkBufferUsageFlags2CreateInfo` is chained, and where code out of sight may set it.""",
    bad="""\
void make(VkDevice device, VkBuffer *out) {
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO};
    info.size = 256;
    vkCreateBuffer(device, &info, NULL, out);
}""",
    good="""\
void make(VkDevice device, VkBuffer *out) {
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO};
    info.size = 256;
    info.usage = VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT;
    vkCreateBuffer(device, &info, NULL, out);
}""",
    check_call=check_call,
)
