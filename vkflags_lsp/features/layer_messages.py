"""Finds the VUID, the hazard and the masks in messages of the validation layers.

Their wording changes from release to release, so nothing here knows a whole sentence. A number is
decoded only where the name before it leads to one flags type.
"""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import Command, Family, Member, Registry, Struct
from registry_cache.summaries import summary
from registry_cache.sync import sync_table
from vkflags_lsp.features import cards, statements
from vkflags_lsp.features.hazards import Hazard, hazard_in
from vkflags_lsp.features.statements import Statement
from vkflags_lsp.sites.model import narrowest

_HEADER = re.compile(
    r"(?:(?<![\w:-])[\w:-]++\([A-Z /]+\): msgNum: -?\d+ - )?"
    r"Validation (?:Error|(?:Performance )?Warning)"
)
_COMMAND = re.compile(r"\bvk[A-Z]\w+")
# Colours, and what tells one coming of a message from the next
_NOISE = re.compile(r"\x1b\[[\d;]*m|\b(?:handle = |MessageID = )0x\w+|\b(?:seq|reset)_no: \d+")
_VUID = re.compile(r"VUID-\w+-[\w:]+-\w+")
_QUOTATION = re.compile(r"The Vulkan spec states:.*?(?:\(https?://\S*|\Z)", re.S)
_VALUE = re.compile(
    r"(?<![\w.#])0[xX][\da-fA-F]{1,16}(?![\da-fA-F])|(?<![\w.#\[-])\d{1,20}(?![\w\]]|\.\d)"
    r"|\bVK_\w+(?:\s*\|\s*VK_\w+)*"
)
_LINK = re.compile(r"(?:[\s(\[:=\"]|\b(?:is|was|are|of|param|value|bit|set|as|to)\b|i\.e\.)*\Z")
_NAME = re.compile(r"(?:\b([A-Za-z]+) )?\b((?:\w++(?:\[\d*\]|<\w+>)?(?:\.|->|::))*[A-Za-z]\w*)\Z")
_LOOK_BACK = 200
_LONGEST_LINK = 20
_DEEPEST = 4
_GENERAL = ("flags", "usage")  # Many types have members of these names.
_IN_WORDS = {
    "stage mask": "VkPipelineStageFlags",
    "access mask": "VkAccessFlags",
    "aspect mask": "VkImageAspectFlags",
    "aspects": "VkImageAspectFlags",
    "stageMask": "VkPipelineStageFlags",
}
_LIKE_THE_LAST = re.compile(
    r"\b(?:Supported (?:flag|values)|but instead|source|destination)\b[^.]*\Z"
)
_OBJECT = re.compile(r"\b(?:Vk(Image|Buffer)\b|(image|buffer)(?= (?:with|usage|was|created)))")


class Mask(NamedTuple):
    label: str  # what the message calls it; empty for bits that it only names
    family: Family
    value: int
    paired: bool = False  # an access that the message holds against stages


class Undecoded(NamedTuple):
    """A mask whose type the message does not tell."""

    label: str
    value: int


Part = Statement | Hazard | Mask | Undecoded


def parts_of(registry: Registry, text: str) -> list[Part]:
    """Of one message or of a whole log, in which a message that comes again counts once."""
    messages = dict.fromkeys(_messages(_NOISE.sub("", text)))
    found = (tuple(_parts(registry, each)) for each in messages)
    return [part for parts in dict.fromkeys(found) for part in parts]


def _messages(text: str) -> Iterator[str]:
    """Old layers, and some callbacks, print no header; then each message is one line."""
    starts = [each.start() for each in _HEADER.finditer(text)]
    if not starts:
        lines = re.finditer(r"^.*\bvk[A-Z]\w+(?:\(\))?: ", text, re.M)
        starts = [each.start() for each in lines][1:]
    for start, end in zip([0, *starts], [*starts, len(text)], strict=True):
        yield text[start:end]


def _parts(registry: Registry, message: str) -> Iterator[Part]:
    vuids = list(dict.fromkeys(_VUID.findall(message)))
    yield from filter(None, (statements.statement(registry, vuid) for vuid in vuids))
    if hazard := hazard_in(registry, message):
        yield hazard
    own = " ".join(_VUID.sub("", _QUOTATION.sub(" ", message)).split())
    names = [*(vuid.split("-")[1] for vuid in vuids), *_COMMAND.findall(own)[:1]]
    owners = [owner for name in names if (owner := registry.struct(name) or registry.command(name))]
    masks = list(dict.fromkeys(_masks(registry, own, owners)))
    paired = "not supported by" in own
    for mask in masks:
        if isinstance(mask, Mask):
            mask = mask._replace(paired=paired and mask.family.stem == "Access")
        yield mask


def _masks(
    registry: Registry, text: str, owners: list[Struct | Command]
) -> Iterator[Mask | Undecoded]:
    last: Family | None = None
    for match in _VALUE.finditer(text):
        before, word = text[max(match.start() - _LOOK_BACK, 0) : match.start()], match[0]
        link = _LINK.search(before, max(len(before) - _LONGEST_LINK, 0))
        words = before[: link.start()].rsplit(" ", 2)[-2:] if link else []
        named = _NAME.search(" ".join(words))
        lead, name = (named[1] or "", named[2]) if named else ("", "")
        label = f"{lead} {name}" if name in ("mask", "bits") or lead == "usage" else name
        is_mask = bool(re.search(r"(?:[Mm]ask|[Ff]lags|[Uu]sage|_barriers)\d?$", name))
        if word.startswith("VK_"):
            yield from _named(registry, word, label if is_mask else "")
            continue
        is_hex = word[1:2] in ("x", "X")
        # A decimal is more often an index or a count, unless it is given as a name's value.
        if not is_hex and not (is_mask and link and re.search(r"[(=]|is|was", link[0])):
            continue
        value = int(word, 16 if is_hex else 10)
        family = _family(registry, label, before, owners, text[match.end() :][:_LOOK_BACK])
        if family is None and not is_mask and _LIKE_THE_LAST.search(before[-60:]):
            family, label = (None if name.startswith("Vk") or name == "handle" else last), ""
        if family and value >> family.width and family.twin:
            family = family.twin
        if family and not value >> family.width:
            yield Mask(label, last := family, value)
        elif is_hex and label.endswith(_GENERAL) and "AHardware" not in label:
            yield Undecoded(label, value)


def _named(registry: Registry, chain: str, label: str) -> Iterator[Mask]:
    values: dict[Family, int] = {}
    for bit in filter(None, map(registry.bits.get, re.findall(r"\w+", chain))):
        values[bit.family] = values.get(bit.family, 0) | bit.value
    return (Mask(label, family, value) for family, value in values.items())


def _family(
    registry: Registry, label: str, before: str, owners: list[Struct | Command], after: str
) -> Family | None:
    if label == "flag bits":
        foreign = re.match(r"[^.]*members of (Vk\w+)", after)
        return registry.family(foreign[1]) if foreign else None
    if family := registry.family(label):
        return family
    *way, name = re.findall(r"[A-Za-z_]\w*", label.removesuffix(" flags")) or [""]
    types = [each for each in way if registry.struct(each)]
    if types:
        owners, way = [*filter(None, [registry.struct(types[-1])])], way[way.index(types[-1]) + 1 :]
    elif name in _GENERAL and not way:
        # `flags` alone may be those of any object that the message speaks of.
        if objects := _OBJECT.findall(before):
            owners = [
                *filter(None, [registry.struct(f"Vk{''.join(objects[-1]).title()}CreateInfo")])
            ]
        elif re.search(r"\b(?:created|allocated|begun|Vk\w+ 0x)", before.rpartition("|")[2]):
            return None
    for owner in owners:
        slots = [(path, of) for path, of in _slots(registry, owner) if path[-1] == name]
        exact = [of for path, of in slots if list(path[-len(way) - 1 : -1]) == way]
        if not way and name in _GENERAL:
            exact = [of for path, of in slots if len(path) == len(slots[0][0])]
        if family := _one(exact):
            return family
    if owners and way and _is_root(owners[0], way) and (family := _own(registry, owners[0], name)):
        return family
    return registry.family(_IN_WORDS.get(label, "")) or _everywhere(registry).get(name)


def _is_root(owner: Struct | Command, way: list[str]) -> bool:
    """Older layers call a struct `pCreateInfo` even where it is one of `pCreateInfos`."""
    return isinstance(owner, Struct) and len(way) == 1 and bool(re.match(r"p[A-Z]", way[0]))


def _own(registry: Registry, owner: Struct | Command, name: str) -> Family | None:
    return next((of for path, of in _slots(registry, owner) if path == (name,)), None)


def _members(owner: Struct | Command) -> tuple[Member, ...]:
    return owner.members if isinstance(owner, Struct) else owner.params


@functools.lru_cache(maxsize=64)
def _slots(registry: Registry, owner: Struct | Command) -> list[tuple[tuple[str, ...], Family]]:
    """The ways from a command or a struct to its flags, the shortest first."""
    found = []
    waiting: list[tuple[tuple[str, ...], Struct | Command]] = [((), owner)]
    for path, holder in waiting:
        for member in _members(holder):
            if family := registry.family(member.type):
                found.append(((*path, member.name), family))
            elif len(path) < _DEEPEST and (inner := registry.struct(member.type)):
                waiting.append(((*path, member.name), inner))
    return found


def _one(families: list[Family]) -> Family | None:
    """Twins agree, and the narrow one stands for both."""
    if len(set(families)) == 1:
        return families[0]
    return narrowest(families[0]) if len(set(map(narrowest, families))) == 1 else None


@functools.lru_cache(maxsize=2)
def _everywhere(registry: Registry) -> dict[str, Family | None]:
    """The type of each name that means the same flags in all of Vulkan, as `aspectMask` does."""
    types: dict[str, set[str]] = {}
    for name in (*registry.struct_names(), *registry.command_names()):
        owner = registry.struct(name) or registry.command(name)
        for member in _members(owner) if owner else ():
            types.setdefault(member.name, set()).add(member.type)
    return {
        name: _one([*filter(None, map(registry.family, each))])
        for name, each in types.items()
        if not name.islower() and all(map(registry.family, each))
    }


def markdown(registry: Registry, part: Mask | Undecoded) -> str:
    if isinstance(part, Undecoded):
        return (
            f"**`{part.label}`** = `{part.value:#x}`: the message does not tell its type. "
            f"Name that, as in `VkImageUsageFlags {part.value:#x}`."
        )
    bits, left = part.family.decode(part.value)
    rows = []
    for bit in bits:
        about = summary(bit)
        rows.append(f"`{bit.name}` (`{bit.value:#x}`)" + f": {about}" * bool(about))
        if part.paired and sync_table(registry).partners(bit):
            rows[-1] += f"\n  - {cards.partners(registry, bit)[0]}"
    rows += [f"**undefined**: `{left:#x}`"] * bool(left)
    head = f"**`{part.label}`** = `{part.value:#x}`" if part.label else f"**`{part.value:#x}`**"
    return cards.paragraphs(
        f"{head} as `{part.family.name}`" + ": no bits" * (not rows), cards.bullets(rows)
    )
