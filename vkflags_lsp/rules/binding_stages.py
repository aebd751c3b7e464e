"""Rule `binding-stages`."""

from collections.abc import Iterator

from registry_cache import Registry
from vkflags_lsp.flow.reading import created, elements, exact, member, options
from vkflags_lsp.flow.values import ABSENT, UNKNOWN, Call, Number, Record, Value
from vkflags_lsp.rules.common import dependencies, tracing
from vkflags_lsp.rules.common.base import Doubt, Problem, Rule, Survey
from vkflags_lsp.rules.common.commands import listed
from vkflags_lsp.rules.common.dependencies import place, possible, steps
from vkflags_lsp.rules.common.requirements.objects import made_with

_COMPUTE, _GRAPHICS, _RAY_TRACING, _LIBRARY = 0x20, 0xDF, 0x3F00, 0x800
# The stages that the pipelines of each command can have
_CREATIONS = {
    "vkCreateComputePipelines": _COMPUTE,
    "vkCreateGraphicsPipelines": _GRAPHICS,
    "vkCreateRayTracingPipelinesKHR": _RAY_TRACING,
    "vkCreateRayTracingPipelinesNV": _RAY_TRACING,
    "vkCreateShadersEXT": _COMPUTE | _GRAPHICS,
}
_RANGE = "push constant range"


def _stages(call: Call, info: Value) -> int:
    """Those that a pipeline may have."""
    every, stages = _CREATIONS[call.command], listed(member(info, "pStages"))
    if every != _GRAPHICS or not stages or possible(member(info, "flags")) & _LIBRARY:
        return every
    link = member(info, "pNext")
    while isinstance(link, Record) and "Library" not in link.struct and "Flags2" not in link.struct:
        link = member(link, "pNext")
    found = 0 if exact(link) == 0 else every
    for each in stages:
        found |= possible(member(each, "stage"))
    return found & every


def _masks(registry: Registry, layout: Value) -> Iterator[tuple[str, Value]]:
    """The stages of a pipeline layout's bindings and ranges. An unknown stands for any others."""
    for _, one in options(made_with(registry, created(layout))):
        for each in _all(member(one, "pPushConstantRanges")):
            yield _RANGE, member(each, "stageFlags")
        for handle in _all(member(one, "pSetLayouts")):
            for each in _all(member(made_with(registry, handle), "pBindings")):
                if exact(member(each, "descriptorCount")) != 0:
                    yield "binding", member(each, "stageFlags")


def _all(array: Value) -> list[Value]:
    whole = listed(array)
    return [*elements(array), UNKNOWN] if whole is None else whole


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    family = registry.family("VkShaderStageFlags")
    for info in elements(call.arg("pCreateInfos")) if call.command in _CREATIONS else ():
        stages = _stages(call, info)
        for noun, mask in _masks(registry, member(info, "layout")):
            if (
                not isinstance(mask, Number)
                or mask.may & stages
                or (noun == _RANGE and not mask.may)
            ):
                continue
            if family is None or not stages or (origin := tracing.outermost(mask.origins)) is None:
                continue
            bits = [bit for bit in family.bits if bit.position is not None and bit.value & stages]
            usual = [bit for bit in bits if bit.value in (0x1, 0x10, _COMPUTE)] or bits[:1]
            mend = tracing.replacing if origin.spot == origin.whole else tracing.adding
            fixes = tuple(filter(None, (mend(origin, bit) for bit in usual)))
            problem = Problem(
                None,
                f"no pipeline that uses this {noun} has a stage that may access it",
                label="" if mask.may else "stageFlags is 0",
                help=f"use {' or '.join(bit.name for bit in usual)}",
                page="VkPushConstantRange" if noun == _RANGE else "VkDescriptorSetLayoutBinding",
                fix=fixes[0] if len(usual) == len(fixes) == 1 else None,
                alternatives=fixes if len(usual) > 1 else (),
                doubt=Doubt((place(origin.whole, ""),), mask.may),
            )
            related = steps(call, "a pipeline with this layout is created here", True)
            yield dependencies.standing(problem, origin.whole, related)


def confirm(registry: Registry, doubt: Doubt, survey: Survey) -> bool:
    able = [name for name, stages in _CREATIONS.items() if stages & doubt.number]
    for calls in survey.calling(able):
        if calls is None:
            return False
        for call in (each for each in calls if each.command in able):
            for info in _all(call.arg("pCreateInfos")):
                if _stages(call, info) & doubt.number and any(
                    _may_be(mask, doubt)
                    for _, mask in _masks(registry, survey.resolved(member(info, "layout")))
                ):
                    return False
    return True


def _may_be(mask: Value, doubt: Doubt) -> bool:
    return any(
        not isinstance(one, Number)
        or (one.may & doubt.number == doubt.number and _is_at(one, doubt))
        for _, one in options(mask)
        if one is not ABSENT
    )


def _is_at(mask: Number, doubt: Doubt) -> bool:
    return mask.value is None or any(place(each.whole, "") in doubt.places for each in mask.origins)


_EXAMPLE = """\
void make(VkDevice device, VkPipelineShaderStageCreateInfo kernel, VkPipeline *pipeline) {
    VkDescriptorSetLayoutBinding data = {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1,
                                         VK_SHADER_STAGE_%s_BIT};
    VkDescriptorSetLayoutCreateInfo of_set = {.bindingCount = 1, .pBindings = &data};
    VkDescriptorSetLayout set;
    vkCreateDescriptorSetLayout(device, &of_set, NULL, &set);
    VkPipelineLayoutCreateInfo of_layout = {.setLayoutCount = 1, .pSetLayouts = &set};
    VkComputePipelineCreateInfo info = {.stage = kernel};
    vkCreatePipelineLayout(device, &of_layout, NULL, &info.layout);
    vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &info, NULL, pipeline);
}"""

RULE = Rule(
    name="binding-stages",
    severity="warning",
    summary="A binding or push constant range is open to no stage of any pipeline that uses it",
    explanation="""\
A shader may access a binding or a push constant range only if its stage is among the `stageFlags`.
If no pipeline with that layout has any of those stages, either the flags are wrong or nothing needs
the binding. The rule is silent if a pipeline anywhere in the project may have both the layout and
such a stage.""",
    bad=_EXAMPLE % "FRAGMENT",
    good=_EXAMPLE % "COMPUTE",
    check_call=check_call,
    confirm=confirm,
    fix="Writes the pipeline's stage, if it has only one. Unsafe.",
)
