"""Short cards for Vulkan's commands, structs and the enums that are no flags."""

import re

from registry_cache import Command, Member, Registry, Struct
from registry_cache.model import Provider
from vkflags_lsp.features import cards, demands
from vkflags_lsp.features.hover import Hover, node_at
from vkflags_lsp.sites.cursor import word_at
from vkflags_lsp.sites.model import is_required
from vkflags_lsp.sites.units import Analysis
from vkflags_lsp.syntax.source import Source
from vkflags_lsp.types.expressions import receiver
from vkflags_lsp.types.model import Scalar
from vkflags_lsp.types.vulkan_types import hpp_command

_HPP_SCOPE = re.compile(rb"(\b(?:vk|VULKAN_HPP_NAMESPACE)\s*::\s*)?(?:\b(\w+)\s*::\s*)?\Z")


def hover_on_api(analysis: Analysis, source: Source, offset: int) -> Hover | None:
    registry, text = analysis.registry, source.uncommented
    start, end = word_at(text, offset)
    if start == end:
        return None
    word = text[start:end].decode()
    card = (
        _card(registry, word, word)
        or _hpp_card(registry, text, start, word)
        or _method_card(analysis, source, start, word)
    )
    return Hover((start, end), card) if card else None


def _hpp_card(registry: Registry, text: bytes, start: int, word: str) -> str | None:
    scope = _HPP_SCOPE.search(text, max(start - 200, 0), start)
    if scope is None or not scope[1]:
        return None
    if not scope[2]:
        name = f"Vk{word}" if word[0].isupper() else f"vk{word[0].upper()}{word[1:]}"
        return _card(registry, name, f"vk::{word}")
    enum = scope[2].decode()
    name = _enumerant(registry, f"Vk{enum}", word) if registry.is_enum(f"Vk{enum}") else ""
    return _card(registry, name, f"vk::{enum}::{word}")


def _enumerant(registry: Registry, enum: str, enumerator: str) -> str:
    """The name in C that ends as vulkan.hpp's does, with or without the enum's vendor."""
    vendor = re.sub(r".*[a-z\d]", "", enum)
    endings = {enumerator[1:].upper() + each for each in ("", vendor)}

    def fits(name: str) -> bool:
        words = name.split("_")
        return any("".join(words[count:]).upper() in endings for count in range(1, len(words)))

    names = list(filter(fits, registry.enumerant_names(enum))) if enumerator[0] == "e" else []
    # The shortest has no words to spare, but may be a misspelt alias of one before it.
    meant = registry.enumerant(min(names, key=len, default=""))
    return next((name for name in names if registry.enumerant(name) == meant), "")


def _method_card(analysis: Analysis, source: Source, start: int, word: str) -> str | None:
    """`cmd.pipelineBarrier`, on one of vulkan.hpp's handles."""
    if not source.uncommented[max(start - 80, 0) : start].rstrip().endswith((b".", b"->")):
        return None
    facts, node = node_at(analysis, source, start) or (None, None)
    if not facts or not node or not node.parent or node.parent.type != "field_expression":
        return None
    handle = receiver(facts.context, node.parent)
    if not (isinstance(handle, Scalar) and handle.hpp):
        return None
    command = hpp_command(analysis.registry, handle.name, word)
    return _card(analysis.registry, command.name, word) if command else None


def _card(registry: Registry, name: str, spelled: str) -> str | None:
    if not name.startswith(("vk", "Vk", "VK_")):
        return None
    providers, current = registry.providers(name), registry.current_name(name)
    page, slots, asked = current, [], []
    if owner := registry.command(name) or registry.struct(name):
        members = owner.params if isinstance(owner, Command) else owner.members
        slots = [_slot(registry, owner, each) for each in members if registry.family(each.type)]
        what, asked = f": a {_kind(owner)}", demands.of_owner(registry, owner)
    elif registry.is_enum(name):
        what = ": an enum, whose values are not bits"
    elif enumerant := registry.enumerant(name):
        page, value = enumerant
        providers = providers or registry.providers(page)
        what = f" = `{value}`, of `{page}`"
        asked = demands.of_layout(registry, value) if page == "VkImageLayout" else []
    else:
        return None
    facts = cards.spelling_of(current, spelled)
    facts += [cards.provided_by(_core_first(providers))] if providers else []
    summary = cards.spec_text_of(page)
    return cards.paragraphs(
        f"**`{spelled}`**{what}",
        summary and (summary if page == current else f"`{page}`: {summary}"),
        cards.bullets(asked + facts + slots),
        cards.foot(page, bool(summary)),
    )


def _kind(owner: Struct | Command) -> str:
    if isinstance(owner, Command):
        return "command"
    return (
        "union"
        if owner.union
        else "struct that Vulkan fills in"
        if owner.returned_only
        else "struct"
    )


def _core_first(providers: list[Provider]) -> list[Provider]:
    return sorted(providers, key=lambda provider: not provider.name.startswith("VK_VERSION_"))


def _slot(registry: Registry, owner: Struct | Command, member: Member) -> str:
    family, note = registry.family(member.type), ""
    if cards.is_output(owner, member):
        note = ", an output" * isinstance(owner, Command)
    elif family and family.reserved:
        note = ", must be 0"
    elif "FlagBits" in member.type:
        note = ", one bit"
    elif is_required(owner, member):
        note = ", not 0"
    return f"`{member.name}`: `{member.type}{'*' * member.pointers}`{note}"
