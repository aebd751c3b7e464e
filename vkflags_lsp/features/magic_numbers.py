"""Names the bits of magic numbers, for inlay hints and for the action that replaces them."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import hpp
from registry_cache.model import own_words
from vkflags_lsp.sites.model import Facts, Operand, Role, Site, Slot
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.types.constants import evaluate

_MOST_UNDEFINED = 4  # With more, the number means "everything", and names would not help.


class MagicNumber(NamedTuple):
    span: Span
    names: list[str]  # and, last, the number that is left where some bits are undefined
    short_names: list[str]  # the same without their family's prefix
    replacement: str


def magic_numbers(facts: Facts) -> Iterator[MagicNumber]:
    for site in facts.sites:
        for operand in site.operands if site.context is facts.context else ():
            if site.slot and _is_number(operand.node.text or b""):
                joined = (each for each in site.operands if each.chain == operand.chain)
                if not site.slot.inferred or any(each.bit for each in joined):
                    yield from _named(site, site.slot, operand)


def _named(site: Site, slot: Slot, operand: Operand) -> Iterator[MagicNumber]:
    family, context = slot.family, site.context
    value, span = evaluate(context, operand.node), context.file_span(operand.node)
    bits, left = family.decode(value.value) if value and value.value > 0 else ([], 0)
    if not bits or not span or left.bit_count() > _MOST_UNDEFINED:
        return
    rest = [hex(left)] * bool(left)
    names = [hpp.qualified_name(bit) if slot.hpp else bit.name for bit in bits] + rest
    short = ["_".join(own_words(family.stem + family.generation, bit.name)[0]) for bit in bits]
    before = context.fragment.code[: operand.node.start_byte].rstrip()
    binds_tighter = before.endswith((b")", b"^")) or operand.negated or operand.masked
    wrapped = len(names) > 1 and (binds_tighter or site.role in (Role.TEST, Role.COMPARE))
    chain = " | ".join(names)
    yield MagicNumber(span, names, short + rest, f"({chain})" if wrapped else chain)


def _is_number(code: bytes) -> bool:
    """A literal, or a shift of literals."""
    return all(re.fullmatch(rb"[\s(]*\d[\w']*[\s)]*", part) for part in code.split(b"<<"))
