"""The variables and bits that may stand at the cursor, best first."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import Bit, Family, Registry, hpp
from registry_cache.availability import Availability
from registry_cache.headers import Headers
from registry_cache.model import name_prefix, own_words
from vkflags_lsp.features.fitting import NEUTRAL, Judge, Standing, judge_for
from vkflags_lsp.features.hover import hpp_qualifier
from vkflags_lsp.features.matching import Fit, fit
from vkflags_lsp.features.needs import Needs, is_usage
from vkflags_lsp.features.object_cards import judge_by_needs, needs_at
from vkflags_lsp.features.variables import Variable, variables_for
from vkflags_lsp.sites.cursor import is_code, site_being_typed, word_at
from vkflags_lsp.sites.model import Role, Site
from vkflags_lsp.sites.units import Analysis, Piece
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.nodes import text as text_of
from vkflags_lsp.syntax.repairs import CURSOR
from vkflags_lsp.types.own_families import OwnFamily

_WRITING = (Role.STORE, Role.ADD, Role.CAST)
_REST_OF_A_NAME = re.compile(rb"\w*(?:::\w+)*")


class Candidate(NamedTuple):
    """With neither a bit nor a variable, the `0` of a reserved type."""

    text: str
    fit: Fit
    bit: Bit | None = None
    c_name: str = ""  # of the bit: its own, or an alias
    missing: bool = False  # from the project's Vulkan headers
    variable: Variable | None = None
    standing: Standing = NEUTRAL


class Completions(NamedTuple):
    span: Span  # of what has been typed, which a candidate replaces
    end: int  # of the name that the cursor is in, for editors that replace all of it
    family: Family
    candidates: list[Candidate]
    finished: bool  # what has been typed is a whole name already


def complete(
    analysis: Analysis,
    piece: Piece,
    text: bytes,
    offset: int,
    availability: Availability | None,
    headers: Headers | None = None,
    needs: Needs | None = None,
) -> Completions | None:
    """None outside a flag context. `text` is the file's, and `piece` the one at the offset."""
    registry, (start, word_end) = analysis.registry, word_at(text, offset)
    typed = text[start:offset].decode()
    if start < piece.offset or typed[:1].isdigit() or not is_code(text, piece, offset):
        return None
    first, in_namespace, bits_type = hpp_qualifier(text, start)
    in_c = registry.family(bits_type)  # `VkQueueFlagBits::VK_QUEUE_…` is C++ too.
    named = in_c or registry.family(f"Vk{bits_type}")
    rest = _REST_OF_A_NAME.match(text, offset)
    end = rest.end() if rest and not named else word_end
    # With nothing typed, a word that touches the cursor is the next operand, not this one's end.
    found = site_being_typed(
        analysis, piece, max(first, piece.offset), offset if first == offset else end
    )
    slot = found and found[0].slot
    family = named or (slot.family if slot else None)
    if family is None and not text[max(start - 2, 0) : start].endswith((b".", b"->", b"::")):
        family = _family_of_prefix(registry, typed)
    if family is None or (first < start and not named and not (slot and slot.hpp)):
        return None

    chain = [each for each in found[0].operands if each.chain == found[1].chain] if found else []
    candidates = []
    if found and slot and first == start:
        slot = slot._replace(single=slot.single and found[0].role is Role.STORE)
        before, joined = piece.code[: start - piece.offset], {text_of(e.node) for e in chain}
        candidates += [
            Candidate(each.name, each.fit, variable=each)
            for each in variables_for(
                slot, found[0].context, found[1].node.start_byte, before, typed
            )
            if each.name not in joined or each.fit is Fit.EXACT
        ]
    if family.reserved and not typed:
        candidates.append(Candidate("0", Fit.PREFIX))

    qualifier = None  # what stands before vulkan.hpp's enumerators; None for C's names
    if named and not in_c:
        qualifier = ""
    elif slot and slot.hpp and not in_c and not typed.startswith("VK"):
        qualifier = f"{hpp.type_name(family.bits_name or '')}::"
        qualifier = qualifier.removeprefix("vk::") if in_namespace else qualifier
    taken = {each.bit.value for each in chain if each.bit and family.accepts(each.bit.family)}
    bits = [
        candidate
        for bit in family.bits
        if bit.value not in taken and (availability is None or availability.provides(bit))
        for candidate in _spellings(registry, bit, typed, qualifier, headers)
    ]
    if found and isinstance(family, OwnFamily):
        candidates = [each for each in candidates if each.text not in family.by_name]
        before_each = family.qualifier(found[0].context.scope.path, analysis.resolver.names.usings)
        bits = [each._replace(text=before_each + each.text, missing=False) for each in bits]
    elif found and bits and found[0].role in _WRITING and not found[1].negated:
        mask = functools.reduce(int.__or__, taken, 0)
        if judge := _judge(found[0], family, piece, (first, end), mask, needs or {}):
            bits = [each._replace(standing=judge(each.bit)) for each in bits if each.bit]
    candidates += sorted(bits, key=_rank)
    finished = (
        typed in registry.bits
        or any(each.fit is Fit.EXACT for each in candidates)
        or bool(named and typed in (hpp.enumerator_name(named, bit.name) for bit in named.bits))
    )
    return Completions((start, offset), end, family, candidates, finished)


def _judge(
    site: Site, family: Family, piece: Piece, word: Span, taken: int, needs: Needs
) -> Judge | None:
    before, after = (
        piece.code[: max(word[0] - piece.offset, 0)],
        piece.code[word[1] - piece.offset :],
    )
    if not is_usage(family):
        return judge_for(site, family, before, after, taken)
    start, end = site.context.file_span(site.node) or word
    end = max(end - len(CURSOR) + word[1] - word[0], word[1])
    function_end = piece.offset + len(piece.code) if site.place.owner else None
    return judge_by_needs(needs_at(needs, family, (start, end), function_end), taken)


def _rank(candidate: Candidate) -> tuple[bool, bool, bool, int, Fit, bool]:
    is_zero, rank = not (candidate.bit and candidate.bit.value), candidate.standing.rank
    return candidate.fit is not Fit.EXACT, rank > 0, candidate.missing, rank, candidate.fit, is_zero


def _spellings(
    registry: Registry, bit: Bit, typed: str, qualifier: str | None, headers: Headers | None
) -> Iterator[Candidate]:
    """A bit's own names, and another alias where only that fits what is typed or would compile."""

    def candidate(name: str) -> Candidate | None:
        text, how = _spelled(bit.family, name, typed, qualifier)
        missing = headers is not None and name not in headers.names
        return None if how is None else Candidate(text, how, bit, name, missing)

    own, others = _names(registry, bit)
    offered = {each.text: each for each in map(candidate, own) if each}
    for alias in filter(None, map(candidate, others)):
        best = min((each.fit for each in offered.values()), default=Fit.WORDS)
        stands_in = headers and not alias.missing and all(e.missing for e in offered.values())
        if stands_in or alias.fit < min(best, Fit.FIRST_WORDS):
            offered.setdefault(alias.text, alias)
    return iter(offered.values())


def _spelled(
    family: Family, name: str, typed: str, qualifier: str | None
) -> tuple[str, Fit | None]:
    if qualifier is None:
        return name, fit(typed, name, name.removeprefix(name_prefix(family)))
    enumerator = hpp.enumerator_name(family, name)
    text = qualifier + enumerator
    if qualifier and typed and text.removeprefix("vk::").startswith(typed):
        return text, Fit.PREFIX
    how = fit(re.sub(r"^e(?=[A-Z\d])", "", typed), enumerator[1:])
    if typed and enumerator.startswith(typed):
        how = Fit.EXACT if typed == text else Fit.PREFIX
    elif how is Fit.EXACT or (qualifier and text.startswith(typed)):
        how = Fit.PREFIX
    return text, how


@functools.lru_cache(maxsize=4096)
def _names(registry: Registry, bit: Bit) -> tuple[list[str], list[str]]:
    """Its name and its synonyms, such as TRANSFER for ALL_TRANSFER; then its older names."""

    def tag(name: str) -> str:
        return own_words("", name, bit.family.vendor)[1]

    current = (alias for alias in bit.aliases if alias not in registry.deprecated)
    synonyms = [alias for alias in current if not tag(alias) and not tag(bit.name)]
    older = [alias for alias in bit.aliases if alias not in synonyms]
    return [bit.name, *synonyms], sorted(older, key=registry.deprecated.__contains__)


def _family_of_prefix(registry: Registry, typed: str) -> Family | None:
    """For a place whose type names no family: `uint32_t usage = VK_IMAGE_USAGE_`."""
    if not typed.startswith("VK_"):
        return None
    named = [
        family
        for family in registry.families
        if (prefix := name_prefix(family)) and f"{typed}_".startswith(prefix)
    ]
    # Of `VK_ACCESS_` and `VK_ACCESS_2_` the longer is meant, and no vendor's unless it alone fits.
    return max(
        named,
        key=lambda family: (
            any(bit.name.startswith(typed) for bit in family.bits),
            len(name_prefix(family)),
            not family.vendor,
        ),
        default=None,
    )
