"""Rule `single-bit`, on constants as they are written."""

from collections import Counter
from collections.abc import Iterator

from registry_cache import Family
from vkflags_lsp.rules import wording
from vkflags_lsp.rules.base import Problem, Subject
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
        if value == _MAX_ENUM and b"MAX_ENUM" in (site.node.text or b""):
            continue
        if value.bit_count() > 1 and value in family.by_value:
            continue  # A named group such as VK_SHADER_STAGE_ALL may be a placeholder.
        if value.bit_count() > 1 or (constant is None and _joins_bits(site)):
            if not subject.stems_from_a_mistake(site.context, [site.node]):
                span, vuid = (
                    site.context.file_span(site.node),
                    wording.vuid(site.place, "parameter"),
                )
                found = problem(span, wording.slot_name(site), family, value, vuid)
                yield found._replace(page=wording.page(site))


def problem(span: Span | None, slot: str, family: Family, value: int, vuid: str | None) -> Problem:
    return Problem(
        span,
        f"{slot} takes exactly one bit of {family.bits_name}",
        label=f"{value:#x} has {value.bit_count()} bits" if value else "",
        help="give one bit",
        # A named group is a valid enumerant, and is forbidden by other words.
        vuid=None if value in family.by_value and value else vuid,
    )


def _joins_bits(site: Site) -> bool:
    plain = (each for each in site.operands if not each.negated and not each.masked)
    bits = {(each.chain, each.bit.value) for each in plain if each.bit and each.bit.value}
    return any(count > 1 for count in Counter(chain for chain, _ in bits).values())
