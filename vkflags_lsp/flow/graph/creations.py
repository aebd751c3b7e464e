"""What an engine can create at all: the last resort for a handle that cannot be followed.

Pools, factories and ids hide which creation a handle is from. But an engine that turns flags of its
own into Vulkan's makes its objects in one folder, and none has a bit that is given nowhere there.
"""

import os
from collections.abc import Callable, Iterator, Mapping

from vkflags_lsp.flow.graph.links import Write, evidence_link, link_of, name_of
from vkflags_lsp.flow.reading import member, parts
from vkflags_lsp.flow.values import UNKNOWN, Call, Handle, Items, Number, Place, Record, Spot, Value
from vkflags_lsp.index.sketches import COMMON_USAGES, USAGE_BITS, USAGE_SHIFTS

# For each create info: the handle that it is for, and its usage.
_INFOS = {
    "VkBufferCreateInfo": ("VkBuffer", "usage"),
    "VkBufferUsageFlags2CreateInfo": ("VkBuffer", "usage"),
    "VkImageCreateInfo": ("VkImage", "usage"),
    "VkSwapchainCreateInfoKHR": ("VkImage", "imageUsage"),
}
_SETTERS = ("usage", "setUsage", "imageUsage", "setImageUsage")
_VIEWED = {"VkBufferView": "VkBuffer", "VkImageView": "VkImage"}
_LEAST_CHOICES = 3  # bits that one creation gives only under some condition
# With as many, it is the way to every kind of object, and must offer the basic kinds.
_GENERAL = {"VkBuffer": 6, "VkImage": 4}
_BASIC = {
    "VkBuffer": 0x1E0,  # storage, index, vertex and indirect
    "VkImage": 0xBC,  # sampled, storage and the three attachments
}
NOWHERE = link_of("(nowhere)", "", "")
_NULL = Number(0, 0)
_ANY = (1 << 64) - 1
_ADDED = "what it adds to a "


def _names(handle: str) -> list[str]:
    """A function that sets a usage has one of these words, and files it under that."""
    structs = [name for name, (made, _) in _INFOS.items() if made == handle]
    return [*structs, *(name[2:] for name in structs), *_SETTERS]


def links(type_name: str) -> list[str]:
    """Those under which the usages are written that a handle of a type may have."""
    handle = _VIEWED.get(type_name, type_name)
    return [evidence_link(name, handle) for name in _names(handle)] if handle in _BASIC else []


LINKS = frozenset((NOWHERE, *(link for handle in _BASIC for link in links(handle))))


def nowhere(type_name: str) -> Place:
    """The place of a handle that has none, to which nothing is ever written."""
    return (NOWHERE,) if links(type_name) else ()


def usages_in(value: Value, words: frozenset[str], by: str) -> Iterator[Write]:
    """Those of a create info, or of the arguments of a command."""
    chain = [value]
    for each in chain:
        if isinstance(each, Items):
            chain += each.items
        elif isinstance(each, Record) and each.struct in _INFOS:
            handle, usage = _INFOS[each.struct]
            chain += (link for link in parts([member(each, "pNext")]) if isinstance(link, Record))
            for name in words.intersection(_names(handle)):
                yield Write(evidence_link(name, handle), (), member(each, usage), by=by)


def unknown_usages(words: frozenset[str], by: str) -> Iterator[Write]:
    """Those of a function that was not followed to its end."""
    for handle in _BASIC:
        bit = f"VK_{handle[2:].upper()}_USAGE_", f"{handle[2:]}UsageFlagBits"
        if any(word.startswith(bit) for word in words):
            names = words.intersection(_names(handle))
            yield from (Write(evidence_link(name, handle), (), UNKNOWN, by=by) for name in names)


def offers_all_kinds(image: Value) -> bool:
    """Whether it may come from where an engine turns flags of its own into an image's usage."""
    masks = (each for each in parts([image]) if isinstance(each, Number))
    return any("ImageUsage" in e.type and _choices(e) >= _GENERAL["VkImage"] for e in masks)


def has_a_usage(handle: Value) -> bool:
    return any(isinstance(each, Record) and each.struct in _INFOS for each in parts([handle]))


def any_object(type_name: str, use: Call, usages: Callable[[str, str], list[Value]]) -> Value:
    """`usages` gives what the files in a folder write under a link."""
    handle = _VIEWED.get(type_name, type_name)
    if handle not in _VIEWED.values():
        return UNKNOWN
    folder = os.path.dirname((use.trail[0] if use.trail else use).spot.path)
    listed = [each for link in links(handle) for each in usages(folder, link)]
    masks = [each for each in listed if isinstance(each, Number) and each.may >= 0]
    widest = max(masks, key=_choices, default=_NULL)
    is_general, are_known = _choices(widest) >= _GENERAL[handle], len(masks) == len(listed)
    if not is_general and not (are_known and _choices(widest) >= _LEAST_CHOICES):
        return UNKNOWN
    may = 0 if are_known else _ANY & ~_BASIC[handle]
    near = {use.spot.path} - _files(widest)  # What the use's own file creates may be meant for it.
    for each in masks:
        is_special = is_general and _choices(each) < _LEAST_CHOICES and not near & _files(each)
        may |= each.may & ~_BASIC[handle] if is_special else each.may
    origins = tuple(each for each in widest.origins if each.bits)
    usage = widest._replace(must=0, may=may, origins=origins)
    return seen_as(_made(handle, {"usage": usage}, origins[0].whole), type_name) or UNKNOWN


def requested(handle: str, usage: Number, creator: str, spot: Spot) -> Handle:
    """What the functions of a name make of a usage, which they may add to."""
    sources = (*usage.sources, (evidence_link(creator, _ADDED + handle),))
    return _made(handle, {"usage": usage._replace(may=_ANY, sources=sources)}, spot)


def added_by(link: str, usages: Callable[[], Mapping[str, int]]) -> Write | None:
    """For a link that stands for what a creator adds. `usages` are the call graph's."""
    handle = next((each for each in _BASIC if link.endswith(f"{_ADDED}{each}@")), None)
    if handle is None:
        return None
    named = usages().get(name_of(link), USAGE_BITS) >> USAGE_SHIFTS[handle]
    return Write(link, (), Number(0, (named | ~COMMON_USAGES[handle]) & _ANY))


def seen_as(made: Handle | None, type_name: str) -> Handle | None:
    """The object or a view of it, whichever has a type."""
    if made is None or made.type == type_name:
        return made
    is_a_view = _VIEWED.get(type_name) == made.type
    return _made(type_name, {made.type[2:].lower(): made}, made.call.spot) if is_a_view else None


def _files(mask: Number) -> set[str]:
    return {each.spot.path for each in mask.origins}


def _choices(mask: Number) -> int:
    """How many of its bits are written under a condition."""
    bits = {origin.bits for origin in mask.origins if origin.path and origin.bits & ~mask.must}
    return len(bits) if mask.is_explained and not mask.sources else 0


def _made(handle: str, members: dict[str, Value], spot: Spot) -> Handle:
    info = Record(f"{handle}CreateInfo", members | {"pNext": _NULL})
    return Handle(handle, Call(f"vkCreate{handle[2:]}", {"pCreateInfo": Items((info,))}, spot, {}))
