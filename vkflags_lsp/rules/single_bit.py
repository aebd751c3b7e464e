"""Rule `single-bit`."""

from collections.abc import Iterator

from registry_cache import Registry
from vkflags_lsp.flow.masks import Mask
from vkflags_lsp.flow.values import Call, Number, Origin
from vkflags_lsp.rules import numbers, tracing
from vkflags_lsp.rules.base import Problem, Rule
from vkflags_lsp.rules.written import single_bit as written


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    for mask, verdict in numbers.faulty(registry, call, _several):
        origin, value = verdict.fault
        problem = written.problem(
            None, numbers.name_of(mask), mask.family, value, numbers.vuid_of(mask, "parameter")
        )
        yield numbers.placed(call, mask, verdict, origin.whole, problem)


def _several(mask: Mask, value: Number) -> tuple[Origin, int] | None:
    if not mask.single or value.must.bit_count() < 2:
        return None
    origin = tracing.having(value, value.must)
    return (origin, value.must) if origin and "MAX_ENUM" not in origin.spelling else None


RULE = Rule(
    name="single-bit",
    severity="error",
    summary="Several bits where Vulkan takes one",
    explanation="""\
A member or parameter of a `Vk*FlagBits` type takes exactly one bit. C accepts a mask there, and
C++ does after a cast. The project's own variables and parameters are not checked: code often
carries masks in them.""",
    bad="""\
VkPipelineShaderStageCreateInfo stage = {.stage = VK_SHADER_STAGE_ALL_GRAPHICS};""",
    good="""\
VkPipelineShaderStageCreateInfo stage = {.stage = VK_SHADER_STAGE_VERTEX_BIT};""",
    check=written.check,
    check_call=check_call,
)
