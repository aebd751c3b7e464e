"""Explains a bit, a type or its value, a member, a VUID, or a message of the validation layers."""

import re
from typing import Any, NamedTuple

from registry_cache import Bit, Command, Family, Member, Registry, Struct, hpp
from registry_cache.model import reference_page
from registry_cache.summaries import summary
from vkflags_lsp.features import cards, hazards, layer_messages, statements
from vkflags_lsp.features.hazards import Hazard
from vkflags_lsp.features.layer_messages import Mask, Part, Undecoded
from vkflags_lsp.features.statements import Statement
from vkflags_lsp.sites.model import is_required
from vkflags_lsp.suggest import nearest
from vkflags_lsp.types.integers import literal

_PUNCTUATION = re.compile(r"[()\[\]|=,]|\w:\s|SYNC-HAZARD")
_PROSE = re.compile(r"(?!vk)[a-z]")


class ExplainError(Exception):
    """One line, with suggestions where there are any."""


class Topic(NamedTuple):
    name: str
    family: Family
    bit: Bit | None = None
    slot: tuple[Struct | Command, Member] | None = None
    value: int | None = None


def topics(registry: Registry, given: list[str]) -> list[Topic | Part]:
    """Takes names and numbers, or the text of messages, whole or word by word."""
    text = " ".join(given)
    words = text.split()
    if not words:
        raise ExplainError("give a name, or a message of the validation layers")
    is_message = len(words) > 3 and sum(bool(_PROSE.match(word)) for word in words) > 1
    if is_message or _PUNCTUATION.search(text):
        if parts := layer_messages.parts_of(registry, text):
            return [*parts]
        raise ExplainError("found no VUID, hazard, bit or mask of a known type in this text")
    try:
        return [*_by_name(registry, words)]
    except ExplainError:
        parts = layer_messages.parts_of(registry, text) if _PROSE.match(text) else []
        if not any(isinstance(part, Mask) and part.label for part in parts):
            raise
        return [*parts]  # `aspectMask 0x6`


def _by_name(registry: Registry, words: list[str]) -> list[Topic | Statement]:
    """A number applies to the type, member or bit before it."""
    found: list[Topic | Statement] = []
    for word in words:
        if word.startswith("VUID"):
            found.append(_statement(registry, word))
            continue
        if not re.match(r"-?\d", word):
            found += _topic(registry, word)
            continue
        last = found[-1] if found else None
        if not isinstance(last, Topic):
            raise ExplainError(f"name a flags type before the number: VkImageUsageFlags {word}")
        if last.value is None:
            found.pop()
        found.append(Topic(last.name, last.family, value=_number(word, last.family)))
    return found


def _statement(registry: Registry, word: str) -> Statement:
    if found := statements.statement(registry, word):
        return found
    raise ExplainError(f"`{word}` is not a whole VUID, as in VUID-vkCmdCopyBuffer-dstBuffer-00120")


def _number(word: str, family: Family) -> int:
    # Logs pad numbers with zeros, and debuggers print 64-bit decimals without a suffix.
    constant = literal(
        f"{int(word)}u" if word.isascii() and word.isdecimal() and len(word) < 40 else word
    )
    if constant is None:
        raise ExplainError(f"`{word}` is not a number; write it as 151, 0x97 or 0b10010111")
    if not -(1 << (family.width - 1)) <= constant.value < 1 << family.width:
        wider = f"; {family.twin.name} has 64" if family.twin and family.width == 32 else ""
        raise ExplainError(f"{word} does not fit the {family.width} bits of {family.name}{wider}")
    return constant.pattern(family.width)


def _topic(registry: Registry, word: str) -> list[Topic]:
    name = re.sub(r"^vk::", "Vk", word)
    if bit := registry.bits.get(name):
        return [Topic(word, bit.family, bit)]
    if family := registry.family(name):
        return [Topic(word, family)]
    head, _, part = name.replace("::", ".").partition(".")
    if (family := registry.family(head)) and (bit := hpp.find_enumerator(family, part)):
        return [Topic(word, family, bit)]
    if owner := registry.struct(head) or registry.command(head):
        members = owner.members if isinstance(owner, Struct) else owner.params
        slots = [
            Topic(f"{head}.{m.name}", f, None, (owner, m))
            for m in members
            if (f := registry.family(m.type))
        ]
        if wanted := [each for each in slots if each.slot and part in ("", each.slot[1].name)]:
            return wanted
        others = f"; it has {', '.join(each.name for each in slots)}" if slots else ""
        raise ExplainError(f"{head} has no flags{f' named `{part}`' if part else ''}{others}")
    known = [*registry.bits, *registry.type_names()]
    close = nearest(
        head[:200], [*registry.struct_names(), *registry.command_names()] if part else known, 3, 0.7
    )
    close = [f"{each}.{part}" if part else each for each in close]
    close = close or [each for each in known if head.lower() in each.lower()][:5]
    hint = f"; did you mean {' or '.join(close)}?" if close else ""
    raise ExplainError(f"`{word}` is not in registry {registry.version}{hint}")


def markdown(registry: Registry, topic: Topic | Part) -> str:
    if isinstance(topic, Hazard):
        return hazards.markdown(topic)
    if isinstance(topic, Mask | Undecoded):
        return layer_messages.markdown(registry, topic)
    if isinstance(topic, Statement):
        return statements.markdown(registry, topic)
    if topic.value is not None:
        return cards.value_card(topic.family, topic.value)
    if topic.bit:
        return cards.bit_card(registry, topic.bit, topic.name)
    if topic.slot:
        return cards.member_card(registry, *topic.slot)
    return cards.family_card(topic.family, topic.name, whole=True)


def records(topic: Topic | Part) -> list[dict[str, Any]]:
    """One for each bit that a topic covers. A member's bits say whose they are."""
    if isinstance(topic, Statement):
        return [statements.record(topic)]
    if isinstance(topic, Hazard):
        return [hazards.record(topic)]
    if isinstance(topic, Undecoded):
        return []
    if isinstance(topic, Mask):
        bare = records(Topic("", topic.family, value=topic.value))
        return [each | {"label": topic.label or None} for each in bare]
    family, left = topic.family, 0
    bits = [topic.bit] if topic.bit else list(family.bits)
    if topic.value is not None:
        bits, left = family.decode(topic.value)
    found = [_record(family, bit, bit.value) for bit in bits]
    found += [_record(family, None, 1 << at) for at in range(left.bit_length()) if left >> at & 1]
    if topic.bit and topic.name in topic.bit.aliases:
        found[0]["name"] = topic.name
    for record in found if topic.slot else ():
        record |= {"slot": topic.name, "required": bool(topic.slot and is_required(*topic.slot))}
    return found


def _record(family: Family, bit: Bit | None, value: int) -> dict[str, Any]:
    return {
        "name": bit and bit.name,
        "current_name": bit and bit.name,
        "value": value,
        "family": family.bits_name,
        "flags_type": family.name,
        "width": family.width,
        "summary": bit and summary(bit),
        "spec_text": bit and cards.spec_text(bit),
        "aliases": list(bit.aliases) if bit else [],
        "provided_by": list(map(str, bit.providers)) if bit else [],
        "twin": bit and bit.twin and bit.twin.name,
        "url": reference_page(family.bits_name or family.name),
    }
