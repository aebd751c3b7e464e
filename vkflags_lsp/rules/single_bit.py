"""Rule `single-bit`."""

from collections import Counter
from collections.abc import Iterator

from registry_cache import Family, Registry
from vkflags_lsp.flow.masks import Mask
from vkflags_lsp.flow.values import Call, Number, Origin
from vkflags_lsp.rules.common import mask_checks, tracing, wording
from vkflags_lsp.rules.common.base import Problem, Rule, Subject
from vkflags_lsp.sites.model import Role, Site
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.types.constants import evaluate

_MAX_ENUM = 0x7FFFFFFF


def check(subject: Subject) -> Iterator[Problem]:
    for site in subject.facts.sites:
        if not (site.slot and site.slot.single and site.is_read and site.role is Role.STORE):
            continue
        family, constant = site.slot.family, evaluate(site.context, site.node)
        value = constant.pattern(family.width) if constant else 0
        if value == _MAX_ENUM and (
            b"MAX_ENUM" in (site.node.text or b"") or value in family.by_value
        ):
            continue  # Like VK_SHADER_STAGE_ALL, which has that value, it may be a placeholder.
        if value.bit_count() > 1 or (constant is None and _joins_bits(site)):
            if not subject.stems_from_a_mistake(site.context, [site.node]):
                span, vuid = (
                    site.context.file_span(site.node),
                    wording.vuid(site.place, "parameter"),
                )
                found = _problem(span, wording.slot_name(site), family, value, vuid)
                yield found._replace(page=wording.page(site))


def _problem(span: Span | None, slot: str, family: Family, value: int, vuid: str | None) -> Problem:
    return Problem(
        span,
        f"{slot} takes exactly one bit of {family.bits_name}, but gets several",
        label=f"{value:#x} has {value.bit_count()} bits" if value else "",
        help="keep one of them",
        # A named group is a valid enumerant, and is forbidden by other words.
        vuid=None if value in family.by_value and value else vuid,
    )


def _joins_bits(site: Site) -> bool:
    plain = (each for each in site.operands if not each.negated and not each.masked)
    bits = {(each.chain, each.bit.value) for each in plain if each.bit and each.bit.value}
    return any(count > 1 for count in Counter(chain for chain, _ in bits).values())


def check_call(registry: Registry, call: Call) -> Iterator[Problem]:
    for mask, verdict in mask_checks.faulty(registry, call, _several):
        origin, value = verdict.fault
        found = _problem(
            None,
            mask_checks.name_of(mask),
            mask.family,
            value,
            mask_checks.vuid_of(mask, "parameter"),
        )
        yield mask_checks.placed(call, mask, verdict, origin.whole, found)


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
    check=check,
    check_call=check_call,
)
