"""Rule `repeated-bit`."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterator

from registry_cache import Bit, hpp
from registry_cache.model import own_words
from vkflags_lsp.rules.common.arms import Given, given_bits
from vkflags_lsp.rules.common.base import Problem, Related, Rule, Subject, replacement
from vkflags_lsp.rules.common.wording import quote
from vkflags_lsp.syntax.nodes import text

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+(?![A-Z\d])")
_STEM = 5
_NEGATED = re.compile(r"!(?!=\s*0)|==\s*0\b|[<>] ")
_UNSAID = frozenset(("BUFFE", "ATTAC", "SHADE"))  # An engine's own names often leave these out.
# What Direct3D and Metal call the same things.
_SYNONYMS = {
    "PIXEL": "FRAGM",
    "HULL": "TESSE CONTR",
    "DOMAI": "TESSE EVALU",
    "CONST BUFFE": "UNIFO",
    "RENDE TARGE": "COLOR",
    "UNORD": "STORA",
    "SHADE RESOU": "SAMPL",
    "COPY": "TRANS",
    "SOURC": "SRC",
    "DEST": "DST",
    "DESTI": "DST",
}
_MOST_GIVEN, _MOST_TWINS = 96, 4
_MANY_TO_ONE = ("PipelineStage", "Access")  # A wider stage or access may stand in for any other.


def check(subject: Subject) -> Iterator[Problem]:
    bits = [each.bit for site in subject.facts.sites for each in site.operands if each.bit]
    used = set(bits)
    groups: defaultdict[object, list[Given]] = defaultdict(list)
    for each in given_bits(subject.facts) if len(used) < len(bits) else ():
        groups[each.target, each.bit.family.name].append(each)
    for group in groups.values():
        if len({each.bit for each in group}) < len(group) <= _MOST_GIVEN:
            yield from _repeats(subject, group, used)


def _repeats(subject: Subject, group: list[Given], used: set[Bit]) -> Iterator[Problem]:
    """Among the bits of one family that go to one mask."""
    said = {each.arm: _said(each) for each in group}
    named = [each for each in group if not _words(each.bit).isdisjoint(said[each.arm])]
    is_loose = group[0].bit.family.stem in _MANY_TO_ONE
    for wrong in (each for each in group if said[each.arm]):
        if is_loose and wrong.arm and wrong.arm.type == "case_statement":
            continue
        twins = [each for each in group if each.bit == wrong.bit and each.arm != wrong.arm]
        faithful = {each.arm for each in named if each.arm != wrong.arm}
        is_served = any(each.arm == wrong.arm and each.bit != wrong.bit for each in named)
        for right in twins[:_MOST_TWINS]:
            is_else = wrong.otherwise is not None and right.arm == wrong.otherwise
            is_plain = (is_else or len(faithful) > 1) and not is_loose
            meant = _meant(wrong.bit, said[wrong.arm], said[right.arm], used, is_plain)
            if meant and not is_served:
                yield _slip(subject, wrong, right, meant)
                break
            if is_else and not is_loose and _words(wrong.bit) <= said[wrong.arm]:
                if sum(each.arm in (wrong.arm, right.arm) for each in group) == 2:
                    yield _both_arms(subject, wrong, right)


@functools.lru_cache(maxsize=1024)
def _words(bit: Bit) -> frozenset[str]:
    """The same for `sampling` and `SAMPLED`."""
    family = bit.family
    own = own_words(family.stem + family.generation, bit.name, family.vendor)[0]
    return frozenset(word[:_STEM] for word in own) - _UNSAID


def _said(given: Given) -> set[str]:
    """The words of the condition under which a bit is given."""
    written = " ".join(map(text, given.conditions))
    if _NEGATED.search(written):
        return set()
    said = {word[:_STEM].upper() for word in _WORD.findall(written)}
    return said.union(*(b.split() for a, b in _SYNONYMS.items() if said.issuperset(a.split())))


def _meant(
    given: Bit, said: set[str], other: set[str], used: set[Bit], is_plain: bool
) -> Bit | None:
    """The unused bit that a condition names. `other` are the words where `given` is given too.

    Those must name it, unless the arms are plainly one for each bit.
    """
    own = _words(given)
    named = [
        bit
        for bit in given.family.bits
        if bit.position is not None
        and bit not in used
        and (new := _words(bit) - own)
        and new <= said - other
        and (old := own - _words(bit))
        and not old & said
        and ((is_plain and bit.name.endswith("_BIT")) or old <= other)
    ]
    return max(named, key=lambda bit: (len(_words(bit) & own), len(_words(bit))), default=None)


def _twin(subject: Subject, given: Given) -> tuple[Related, ...]:
    span = subject.context.file_span(given.node)
    return (Related(subject.source.path, span, "it is also given here"),) if span else ()


def _slip(subject: Subject, wrong: Given, right: Given, meant: Bit) -> Problem:
    span = subject.context.file_span(wrong.node)
    name = hpp.qualified_name(meant) if "::e" in text(wrong.node) else meant.name
    also = f"under {quote(right.conditions[0])}" if right.conditions else "without it"
    return Problem(
        span,
        f"{quote(wrong.node)} is added under {quote(wrong.conditions[0])}, and also {also}",
        help=f"did you mean {name}?",
        page=wrong.bit.family.bits_name or "VkFlags",
        fix=replacement(span, name, safe=False),
        related=_twin(subject, right),
    )


def _both_arms(subject: Subject, then: Given, otherwise: Given) -> Problem:
    return Problem(
        subject.context.file_span(otherwise.node),
        f"{quote(otherwise.node)} is given whether or not {quote(then.conditions[0])} holds",
        help="write the bit that is meant where it does not hold",
        page=then.bit.family.bits_name or "VkFlags",
        related=_twin(subject, then),
    )


RULE = Rule(
    name="repeated-bit",
    severity="warning",
    summary="The same bit is added under two sibling conditions",
    explanation="""\
A line was copied, and its condition changed but not its bit. The rule looks at the arms of `if`,
`switch` and `?:` in which one function gives bits to one mask, or returns them.

Several conditions often need the same bit, so the rule speaks only where the words show a slip: one
condition names a bit that the function gives nowhere, while its siblings name the bits that they
give. It also reports an `else` that repeats the bit which its `if` names.""",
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
