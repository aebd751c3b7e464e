"""Rule `zero-pipeline-flags2`."""

from collections.abc import Iterator

from registry_cache import Registry
from vkflags_lsp.flow.masks import masks
from vkflags_lsp.flow.reading import member
from vkflags_lsp.flow.values import Call, Number, Origin, Record, Value
from vkflags_lsp.flow.verdicts import judge
from vkflags_lsp.rules.common import tracing
from vkflags_lsp.rules.common.base import Problem, Rule

_STRUCT = "VkPipelineCreateFlags2CreateInfo"
_FLAGS = "VkPipelineCreateFlags2"


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    for mask in masks(registry, call):
        if mask.owner.name.removesuffix("KHR") == _STRUCT and mask.read is not False:
            yield from _zero(registry, call, mask.value, f"{_STRUCT}::flags")
    for name, value in call.args.items() if not call.command else ():
        if registry.struct(name):
            continue
        if isinstance(value, Record):
            yield from _zero(registry, call, member(value, "flags"), f"{_STRUCT}::flags")
        else:
            yield from _zero(registry, call, value, f"`{name}`, a {_FLAGS},", "stays")


def _origin(value: Value) -> Origin | None:
    if (
        not isinstance(value, Number)
        or value.must
        or (origin := tracing.outermost(value.origins)) is None
    ):
        return None
    return origin if value.may == 0 or (value.may == -1 and not origin.written) else None


def _zero(
    registry: Registry, call: Call, value: Value, name: str, verb: str = "is"
) -> Iterator[Problem]:
    verdict = judge(call, [value], _origin)
    if verdict is None:
        return
    if verb == "stays" and (
        not verdict.always or any(isinstance(v, Number) and v.may for v in verdict.values)
    ):
        return  # Whoever gets a variable that is only sometimes 0 is likely to test it.
    what = f"{name} {verb if verdict.always else 'may be'} 0"
    if not verdict.fault.written and verb == "is":
        what = f"{name} is never set"
    struct = registry.struct(_STRUCT) or registry.struct(f"{_STRUCT}KHR")
    flags = struct and struct.member("flags")
    vuid = None
    if struct and flags and not flags.optional:
        vuid = f"VUID-{struct.name}-flags-requiredbitmask"
        why = f"in Vulkan {registry.version} zero breaks {vuid}"
    else:
        why = "that hides the pipeline's own flags, and is only legal from Vulkan 1.4.327"
    help_ = "set a bit, or chain the struct only when there is one to set"
    problem = Problem(None, f"{what}: {why}", help=help_, page=_STRUCT, vuid=vuid)
    yield tracing.traced(call, verdict, verdict.fault.whole, problem)


RULE = Rule(
    name="zero-pipeline-flags2",
    severity="warning",
    summary="A `VkPipelineCreateFlags2` that is zero and stays so",
    explanation="""\
`VkPipelineCreateFlags2CreateInfo::flags` is zero or left out when it reaches Vulkan or when nothing
can set it any more, or a local or file-level `VkPipelineCreateFlags2` variable is zero and nothing
changes it. The zero may come through helpers, and from one arm of a branch.

Up to Vulkan 1.4.326 zero breaks VUID-VkPipelineCreateFlags2CreateInfo-flags-requiredbitmask. From
1.4.327 zero is legal, but older validation layers reject it, and the chained struct still replaces
the pipeline's own `flags`. The message says what holds for the registry in use.

The rule is silent where a later write, a `|=`, or code out of sight may set the value.""",
    bad="""\
void chain(VkPipelineCreateFlags2CreateInfo *extra) {
    extra->flags = 0;
}""",
    good="""\
void chain(VkPipelineCreateFlags2CreateInfo *extra) {
    extra->flags = VK_PIPELINE_CREATE_2_DISABLE_OPTIMIZATION_BIT;
}""",
    check_call=check_call,
)
