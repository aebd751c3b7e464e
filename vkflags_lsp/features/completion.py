"""The bits that may stand at the cursor."""

from typing import NamedTuple

from registry_cache import Bit, Family, hpp
from registry_cache.availability import Availability
from vkflags_lsp.features.hover import hpp_qualifier
from vkflags_lsp.sites.cursor import is_code, site_being_typed, word_at
from vkflags_lsp.sites.units import Analysis, Piece
from vkflags_lsp.syntax.conditionals import Span


class Candidate(NamedTuple):
    text: str
    bit: Bit | None  # None for the `0` of a reserved type


class Completions(NamedTuple):
    span: Span  # of what a candidate replaces
    family: Family
    candidates: list[Candidate]


def complete(
    analysis: Analysis, piece: Piece, text: bytes, offset: int, availability: Availability | None
) -> Completions | None:
    """None outside a flag context. `text` is the file's, and `piece` the one at the offset."""
    start, end = word_at(text, offset)
    typed = text[start:offset].decode()
    if start < piece.offset or typed[:1].isdigit() or not is_code(text, piece, offset):
        return None
    first, _, bits_type = hpp_qualifier(text, start)
    # With nothing typed, a word that touches the cursor is the next token, not this one's end.
    end = end if typed or first < start else offset
    found = site_being_typed(analysis, piece, max(first, piece.offset), end)
    slot = found and found[0].slot
    in_c = analysis.registry.family(bits_type)  # `VkQueueFlagBits::VK_QUEUE_…` is C++ too.
    named = in_c or analysis.registry.family(f"Vk{bits_type}")
    family = named or (slot.family if slot else None)
    if family is None or (first < start and not named and not (slot and slot.hpp)):
        return None
    if family.reserved:
        return Completions((start, offset), family, [Candidate("0", None)])
    chain = [each for each in found[0].operands if each.chain == found[1].chain] if found else []
    taken = {each.bit.value for each in chain if each.bit and family.accepts(each.bit.family)}
    bits = [
        bit
        for bit in family.bits
        if bit.value not in taken and (availability is None or availability.provides(bit))
    ]
    if named and not in_c:
        candidates = [Candidate(hpp.enumerator_name(family, bit.name), bit) for bit in bits]
    elif slot and slot.hpp and not in_c and not typed.startswith("VK"):
        start, candidates = first, [Candidate(hpp.qualified_name(bit), bit) for bit in bits]
    else:
        candidates = [
            Candidate(name, bit) for bit in bits for name in _spellings(bit, typed.upper())
        ]
    return Completions((start, offset), family, candidates)


def _spellings(bit: Bit, typed: str) -> list[str]:
    """An alias is offered once what is typed fits it and no longer fits the current name."""
    if bit.name.startswith(typed):
        return [bit.name]
    return [bit.name, *(alias for alias in bit.aliases if alias.startswith(typed))]
