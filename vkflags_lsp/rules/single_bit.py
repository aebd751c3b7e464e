"""Rule `single-bit`."""

from collections import Counter
from collections.abc import Iterator

from registry_cache import Command
from vkflags_lsp.rules import wording
from vkflags_lsp.rules.base import Problem, Rule, Subject
from vkflags_lsp.rules.finality import afterwards
from vkflags_lsp.sites.model import Role, Site
from vkflags_lsp.types.constants import evaluate
from vkflags_lsp.types.storage import destination

_MAX_ENUM = 0x7FFFFFFF


def check(subject: Subject) -> Iterator[Problem]:
    for site in subject.facts.sites:
        if not (site.slot and site.slot.single and site.is_input and site.role is Role.STORE):
            continue
        family, constant = site.slot.family, evaluate(site.context, site.node)
        value = constant.pattern(family.width) if constant else 0
        if value == _MAX_ENUM and b"MAX_ENUM" in (site.node.text or b""):
            continue
        if (
            value.bit_count() > 1
            and value in family.by_value
            and _is_kept_by_the_program(subject, site)
        ):
            continue  # A named group such as VK_SHADER_STAGE_ALL may be its placeholder.
        if value.bit_count() > 1 or (constant is None and _joins_bits(site)):
            if not subject.stems_from_a_mistake(site.context, [site.node]):
                yield Problem(
                    site.context.file_span(site.node),
                    f"{wording.slot_name(site)} takes exactly one bit of {family.bits_name}",
                    label=f"{value:#x} has {value.bit_count()} bits" if value else "",
                    help="give one bit",
                    page=wording.page(site),
                    # A named group is a valid enumerant, and is forbidden by other words.
                    vuid=None
                    if value in family.by_value and value
                    else wording.vuid(site.place, "parameter"),
                )


def _is_kept_by_the_program(subject: Subject, site: Site) -> bool:
    if isinstance(site.place.owner, Command) or site.context is not subject.context:
        return False
    holder = destination(site.context, site.node).holder
    return holder is None or afterwards(subject, holder, site.node.end_byte) is None


def _joins_bits(site: Site) -> bool:
    plain = (each for each in site.operands if not each.negated and not each.masked)
    bits = {(each.chain, each.bit.value) for each in plain if each.bit and each.bit.value}
    return any(count > 1 for count in Counter(chain for chain, _ in bits).values())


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
)
