"""Rule `repeated-bit`."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from tree_sitter import Node

from registry_cache import Bit, hpp
from registry_cache.model import own_words
from vkflags_lsp.rules.common.accumulation import runs
from vkflags_lsp.rules.common.base import Problem, Related, Rule, Subject, replacement
from vkflags_lsp.rules.common.wording import quote
from vkflags_lsp.sites.model import Site
from vkflags_lsp.syntax.nodes import chain, field, text, unwrap

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_STEM = 5


class _Added(NamedTuple):
    """One bit, and the condition that does nothing but add it."""

    condition: Node
    node: Node
    bit: Bit


def check(subject: Subject) -> Iterator[Problem]:
    for run in runs(subject.facts):
        sites = [step.site for step in run if step.site]
        added: list[_Added] = []
        for step in run:
            if not step.adds or step.site is None:
                yield from _repeats(subject, added, sites)
                added = []
            elif step.arm is None:
                added += _chosen(step.site)
            elif step.condition and step.is_alone and len(step.site.operands) == 1:
                only = step.site.operands[0]
                if only.bit and only.node == step.site.node:
                    added.append(_Added(unwrap(step.condition), only.node, only.bit))
        yield from _repeats(subject, added, sites)
    for site in subject.facts.sites:
        if len(site.operands) > 3 and site.context is subject.context:
            yield from _repeats(subject, list(_chosen(site)), [site])


def _chosen(site: Site) -> Iterator[_Added]:
    """The terms of the form `condition ? BIT : 0`."""
    bits = {each.node: each.bit for each in site.operands}
    for term in chain(site.node, "|"):
        parts = [field(term, name) for name in ("condition", "consequence", "alternative")]
        if len(found := [unwrap(part) for part in parts if part]) == 3:
            if (bit := bits.get(found[1])) and not bits.get(found[2]):
                yield _Added(found[0], found[1], bit)


def _repeats(subject: Subject, added: list[_Added], sites: list[Site]) -> Iterator[Problem]:
    first: dict[Bit, _Added] = {}
    for each in added:
        other = first.setdefault(each.bit, each)
        if other is each:
            continue
        used = {operand.bit for site in sites for operand in site.operands}
        for wrong, right in ((other, each), (each, other)):
            if meant := _meant(wrong, right, used):
                yield _problem(subject, wrong, right, meant)


def _stems(words: Iterable[str]) -> set[str]:
    """The same for `sampling` and `SAMPLED`."""
    return {word[:_STEM].upper() for word in words}


def _meant(wrong: _Added, right: _Added, used: set[Bit | None]) -> Bit | None:
    """The bit that one condition names, where the other names the bit that both add."""
    family = wrong.bit.family

    def words(bit: Bit) -> set[str]:
        return _stems(own_words(family.stem + family.generation, bit.name, family.vendor)[0])

    said, other = (_stems(_WORD.findall(text(each.condition))) for each in (wrong, right))
    own = words(wrong.bit)
    named = [
        bit
        for bit in family.bits
        if bit.position is not None
        and bit not in used
        and (new := words(bit) - own)
        and new <= said - other
        and (old := own - words(bit)) <= other
        and not old & said
    ]
    return max(named, key=lambda bit: len(words(bit) & own), default=None)


def _problem(subject: Subject, wrong: _Added, right: _Added, meant: Bit) -> Problem:
    span, twin = subject.context.file_span(wrong.node), subject.context.file_span(right.node)
    name = hpp.qualified_name(meant) if "::e" in text(wrong.node) else meant.name
    return Problem(
        span,
        f"{quote(wrong.node)} is added under {quote(wrong.condition)}, "
        f"and also under {quote(right.condition)}",
        help=f"did you mean {name}?",
        page=wrong.bit.family.bits_name or "VkFlags",
        fix=replacement(span, name, safe=False),
        related=(Related(subject.source.path, twin, "it is also added here"),) if twin else (),
    )


RULE = Rule(
    name="repeated-bit",
    severity="warning",
    summary="The same bit is added under two sibling conditions",
    explanation="""\
A line was copied, and its condition changed but not its bit. The rule looks at `if`s that follow
each other and do nothing but add one bit to the same mask, and at terms of the form
`condition ? BIT : 0`.

Several conditions often need the same bit, so the rule speaks only where the words show a slip:
one condition names the repeated bit, and the other names a bit that is not added at all.""",
    bad="""\
VkImageAspectFlags aspects_of(bool depth, bool stencil) {
    VkImageAspectFlags aspects = 0;
    if (depth) aspects |= VK_IMAGE_ASPECT_DEPTH_BIT;
    if (stencil) aspects |= VK_IMAGE_ASPECT_DEPTH_BIT;
    return aspects;
}""",
    good="""\
VkImageAspectFlags aspects_of(bool depth, bool stencil) {
    VkImageAspectFlags aspects = 0;
    if (depth) aspects |= VK_IMAGE_ASPECT_DEPTH_BIT;
    if (stencil) aspects |= VK_IMAGE_ASPECT_STENCIL_BIT;
    return aspects;
}""",
    check=check,
    fix="Writes the bit that the condition names. Unsafe.",
)
