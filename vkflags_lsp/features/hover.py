"""What to show for the thing under the pointer."""

import re
from typing import NamedTuple

from tree_sitter import Node

from registry_cache import Bit, Registry, hpp
from vkflags_lsp.features import cards
from vkflags_lsp.features.own_cards import own_card
from vkflags_lsp.flow.watching import Watcher
from vkflags_lsp.sites.cursor import piece_at, word_at
from vkflags_lsp.sites.model import Facts, Site
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.nodes import field
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.types.context import Context
from vkflags_lsp.types.expressions import place_of
from vkflags_lsp.types.initializers import bind
from vkflags_lsp.types.model import NOWHERE, Flags, Place

_HPP_QUALIFIER = re.compile(
    rb"(?:\b(vk|VULKAN_HPP_NAMESPACE)\s*::\s*)?(?:\b(\w+FlagBits\w*)\s*::\s*)?\Z"
)


class Hover(NamedTuple):
    span: Span
    markdown: str
    bit: Bit | None = None  # that it names


def hpp_qualifier(code: bytes, start: int) -> tuple[int, bool, str]:
    """Where a vulkan.hpp name starts, whether it says `vk::`, and the `…FlagBits` that it names."""
    match = _HPP_QUALIFIER.search(code, max(start - 200, 0), start)
    return (
        (match.start(), bool(match[1]), (match[2] or b"").decode()) if match else (start, False, "")
    )


def hover_on_name(registry: Registry, source: Source, offset: int) -> Hover | None:
    """A name from the registry needs no analysis."""
    code = source.uncommented
    start, end = word_at(code, offset)
    word = code[start:end].decode()
    _, in_namespace, bits_type = hpp_qualifier(code, start)
    if bit := registry.bits.get(word):
        return Hover((start, end), cards.bit_card(registry, bit, word), bit)
    if family := registry.family(word):
        return Hover((start, end), cards.family_card(family, word))
    if (family := registry.family(f"Vk{bits_type}")) and (bit := hpp.find_enumerator(family, word)):
        return Hover((start, end), cards.bit_card(registry, bit, f"vk::{bits_type}::{word}"), bit)
    opened = in_namespace or b"using namespace vk;" in code
    if opened and (family := registry.family(f"Vk{word}")):
        return Hover((start, end), cards.family_card(family, f"vk::{word}", in_hpp=True))
    return None


def hover_on_code(analysis: Analysis, source: Source, offset: int) -> Hover | None:
    """A flags member or parameter of Vulkan, or a constant in a flag slot."""
    start, end = word_at(source.uncommented, offset)
    offset = start if start < end else offset
    if (found := node_at(analysis, source, offset)) is None:
        return None
    facts, node = found
    if node is not None and (card := _card(facts.context, _named_member(facts.context, node))):
        return Hover((start, end), card)
    if node is not None and (card := own_card(facts.context, node)):
        return Hover((start, end), card)
    return _on_value(Watcher(analysis, source), facts, offset, is_word=start < end)


def node_at(analysis: Analysis, source: Source, offset: int) -> tuple[Facts, Node | None] | None:
    """The token at an offset, with what is known on the way to it."""
    piece = piece_at(source, offset)
    if piece is None or not source.uncommented[offset : offset + 1].strip():
        return None
    facts = analysis.facts(piece, offset - piece.offset)
    at = offset - piece.offset - facts.context.fragment.shift
    return facts, facts.context.fragment.root.descendant_for_byte_range(at, at + 1)


def _named_member(context: Context, node: Node) -> Place:
    parent = node.parent
    if node.type != "field_identifier" or parent is None:
        return NOWHERE
    if parent.type == "field_expression":
        return place_of(context, parent)
    pair = parent.parent if parent.type == "field_designator" else parent
    value = pair and field(pair, "value")
    last = pair and pair.children_by_field_name("designator")[-1:]
    if pair is None or pair.parent is None or last not in ([parent], [node]):
        return NOWHERE
    # The walk to the cursor has bound the list to its type.
    return next((b.place for b in bind(context, pair.parent, None) if b.value == value), NOWHERE)


def _card(context: Context, place: Place) -> str | None:
    if place.owner and place.member and context.registry.family(place.member.type):
        return cards.member_card(context.registry, place.owner, place.member)
    return None


def _on_value(watcher: Watcher, facts: Facts, offset: int, is_word: bool) -> Hover | None:
    found = []
    for site in facts.sites + facts.own_sites:
        parts = [each.node for each in site.operands]
        for node in (*parts, site.node):
            span = site.context.file_span(node)
            if span and span[0] <= offset < span[1]:
                if (card := _value_card(watcher, site, node, is_word)) is not None:
                    found.append(Hover(span, card))
                break
    return min(found, key=lambda hover: hover.span[1] - hover.span[0], default=None)


def _value_card(watcher: Watcher, site: Site, node: Node, is_word: bool) -> str | None:
    if site.slot is None:
        return None
    family, value = site.slot.family, watcher.constant(site.context, node)
    parts = [cards.value_card(family, value.pattern(family.width))] if value else []
    is_argument = site.place.owner is not None and site.place.owner.name.startswith("vk")
    plain = value or (is_word and node.child_count == 0)
    if is_argument and plain and isinstance(site.place.type, Flags):
        parts.append(_card(site.context, site.place) or "")
    return "\n\n".join(parts) or None
