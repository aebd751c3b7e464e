"""Rule `undefined-bits`."""

from collections.abc import Iterator

from registry_cache import Registry
from vkflags_lsp.flow.masks import Mask
from vkflags_lsp.flow.values import Call, Number, Origin
from vkflags_lsp.rules import numbers, tracing
from vkflags_lsp.rules.base import Problem, Rule
from vkflags_lsp.rules.written import undefined_bits as written


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    for mask, verdict in numbers.faulty(registry, call, _origin):
        origin, family = verdict.fault, mask.family
        extra = numbers.undefined(family, origin.bits)
        if registry.family_of_max_enum(origin.spelling):
            message = (
                f"{origin.spelling} is no mask: it sets bits that {family.name} does not define"
            )
        else:
            message = f"this sets {extra:#x}, which {family.name} does not define"
        problem = Problem(
            None,
            message,
            help="name the bits that you need",
            vuid=numbers.vuid_of(mask, "parameter"),
        )
        yield numbers.placed(call, mask, verdict, origin.spot, problem)


def _origin(mask: Mask, value: Number) -> Origin | None:
    """A named constant may be a private or a newer bit, so only numbers and `MAX_ENUM` count."""
    if mask.family.reserved or mask.single or numbers.is_a_query(mask.owner):
        return None
    extra = numbers.undefined(mask.family, value.must)
    spelled = (o for o in value.origins if o.spelling[:1].isdigit() or "MAX_ENUM" in o.spelling)
    return tracing.outermost(each for each in spelled if each.bits & extra)


RULE = Rule(
    name="undefined-bits",
    severity="error",
    summary="A number with bits that its family does not define",
    explanation="""\
A mask that goes to Vulkan may hold only defined bits. A number such as `0xFF`, written to mean
"everything", sets others too, and so does a `…_MAX_ENUM`, which exists only to fix the enum's size.

`…_MAX_ENUM` is also reported as a mask for one of the project's functions whose body is out of
sight. As a bound or a sentinel, or given to a function that only tests it, it is fine.""",
    bad="VkPipelineColorBlendAttachmentState blend = {.colorWriteMask = 0x13};",
    good="""\
VkPipelineColorBlendAttachmentState blend = {
    .colorWriteMask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT};""",
    check=written.check,
    check_call=check_call,
    fix="Replaces a number with the names of its defined bits. Unsafe.",
)
