"""What each command of a run does to buffers and images: its accesses and its barriers."""

import functools
import re
from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import scopes
from registry_cache.scopes import Access
from vkflags_lsp.flow.reading import element, elements, exact, member, options
from vkflags_lsp.flow.values import (
    ABSENT,
    GAP,
    UNKNOWN,
    Call,
    Choice,
    Handle,
    Items,
    Number,
    Record,
    Stored,
    Value,
)
from vkflags_lsp.rules.common.dependencies import Dependency, half
from vkflags_lsp.rules.stage_access import may_change_queues

UNDEFINED, GENERAL, PRESENT = 0, 1, 1000001002
ACQUIRES = ("vkAcquireNextImageKHR", "vkAcquireNextImage2KHR")
SUBMITS = ("vkQueueSubmit", "vkQueueSubmit2")
_ZERO, _ONE = Number(0, 0), Number(1, 1)
_TO_THE_END = (2**32 - 1, 2**64 - 1)
# After one of these, dependencies may hold that are not followed.
_ENDS = re.compile(
    r"vk(?:Queue(?!\w*Label)|Wait|DeviceWaitIdle|(?:Begin|End|Reset)CommandBuffer"
    r"|Cmd(?:WaitEvents|ExecuteCommands|\w*RenderPass|NextSubpass))"
)
_WORKS = re.compile(r"vkCmd(?!Bind|Set|Push|\w*(?:Debug|Query|Timestamp|EndRendering))")
_TRANSFER = re.compile(r"vkCmd(Copy|Blit|Resolve)(Buffer|Image)(?:To(Buffer|Image))?(2?)")
_STAGES = {"Copy": scopes.COPY, "Blit": scopes.BLIT, "Resolve": scopes.RESOLVE}
_CLEARS = ("vkCmdClearColorImage", "vkCmdClearDepthStencilImage")
_FILLS = {"vkCmdFillBuffer": ("fill", "size"), "vkCmdUpdateBuffer": ("update", "dataSize")}


class Range(NamedTuple):
    """Of bytes, levels or layers."""

    first: Value
    size: Value

    def overlaps(self, other: "Range") -> bool | None:
        if is_same(self.first, other.first):
            return True
        for one, another in ((self, other), (other, self)):
            start, count, inner = exact(one.first), exact(one.size), exact(another.first)
            if start == 0 and count in _TO_THE_END:
                return True
            if start is not None and count is not None and inner is not None and start <= inner:
                return count in _TO_THE_END or inner < start + count
        return None


class Region(NamedTuple):
    """A part of a buffer or an image."""

    handle: Value
    is_image: bool
    ranges: tuple[Range, ...] = ()  # empty if they are not known
    aspects: Value = UNKNOWN

    def overlaps(self, other: "Region") -> bool | None:
        """If the two are of one object."""
        if {exact(self.aspects), exact(other.aspects)} == {2, 4}:
            return False  # the depth and the stencil
        found = [a.overlaps(b) for a, b in zip(self.ranges, other.ranges, strict=False)]
        return False if False in found else True if found and all(found) else None


class Use(NamedTuple):
    region: Region
    access: Access
    noun: str  # for the command
    layout: int | None = None
    fills: bool = False  # It touches every texel of its levels and layers.
    is_attachment: bool = False


class Barrier(NamedTuple):
    dependency: Dependency
    region: Region | None  # None for all memory
    old: int | None = None
    new: int | None = None
    is_plain: bool = True  # It surely leaves the layout and the queue as they are.

    @property
    def transitions(self) -> bool:
        return self.leaves(self.old)

    @property
    def is_tracked(self) -> bool:
        """Whether it leads to a known layout from whichever the program has noted for the image."""
        return self.old is None and self.new is not None and not self.is_plain

    def leaves(self, layout: int | None) -> bool:
        return layout is not None and self.new is not None and layout != self.new


class Command(NamedTuple):
    call: Call
    uses: tuple[Use, ...] = ()
    barriers: tuple[Barrier, ...] = ()
    ends: bool = False  # What follows may be ordered in ways that are out of sight.
    works: bool = False  # It may access any memory.


def is_same(a: Value, b: Value) -> bool | None:
    """Of two handles or numbers. Those from different members or parameters are taken to differ."""
    a, b = (_only(each) for each in (a, b))
    if isinstance(a, Stored) and isinstance(b, Stored):
        if a.symbol == b.symbol:
            return True
        shared = min(len(a.place), len(b.place))
        is_apart = shared and a.place[-shared:] != b.place[-shared:]
        return False if is_apart and a.type.startswith("Vk") else None
    if isinstance(a, Handle) and isinstance(b, Handle):
        if a.call is b.call and a.call.command == "vkGetSwapchainImagesKHR":
            return True if a is b else None
        return a.call is b.call
    if isinstance(a, Choice) and isinstance(b, Choice) and len(a.options) == len(b.options):
        pairs = zip(a.options, b.options, strict=True)
        return all(g == h and is_same(one, other) for (g, one), (h, other) in pairs) or None
    return None if None in (exact(a), exact(b)) else exact(a) == exact(b)


def are_of_one_member(a: Value, b: Value) -> bool:
    """They may still be two of its elements, or it may have changed in between."""
    return isinstance(a, Stored) and isinstance(b, Stored) and bool(a.place) and a.place == b.place


def _only(value: Value) -> Value:
    """Null is not what a command is meant to get."""
    listed = [one for _, one in options(value)]
    kept = [one for one in listed if exact(one) != 0] if len(listed) > 1 else listed
    return kept[0] if len(kept) == 1 and not isinstance(kept[0], Number) else value


@functools.lru_cache(maxsize=2)
def commands(calls: tuple[Call, ...]) -> list[Command]:
    """Those that bear on hazards. All within a rendering counts as one command."""
    found: list[Command] = []
    start = None
    for call in calls:
        name = call.command
        if name == "vkCmdBeginRendering":
            both = list(_attachments(call))
            found.append(Command(call, tuple(load for load, _ in both if load), works=True))
            found.append(Command(call, tuple(store for _, store in both if store)))
            start = len(found)
        elif name == "vkCmdEndRendering" and start is not None:
            if call.guard >= found[start - 1].call.guard:
                del found[start:]
            start = None
        elif name.startswith("vkCmdPipelineBarrier"):
            barriers = _barriers(call)
            found.append(Command(call, barriers=barriers or (), ends=barriers is None))
        elif name == GAP or _ENDS.match(name):
            found.append(Command(call, ends=True))
        elif _WORKS.match(name):
            uses = tuple(_uses(call))
            found.append(Command(call, uses, works=not uses))
    return found


def listed(array: Value) -> list[Value] | None:
    """All the elements that there may be, or None if some are out of sight."""
    arrays = [one for _, one in options(array) if one is not ABSENT and exact(one) != 0]
    if not all(isinstance(one, Items) and one.whole for one in arrays):
        return None
    return [one for each in elements(array) for _, one in options(each) if one is not ABSENT]


def _barriers(call: Call) -> tuple[Barrier, ...] | None:
    is_wide = call.command.endswith("2")
    holder = element(call.arg("pDependencyInfo"), 0) if is_wide else Record("", call.args)
    found: list[Barrier] = []
    for kind in ("", "Buffer", "Image"):
        structs = listed(member(holder, f"p{kind}MemoryBarriers"))
        if structs is None or any(map(may_change_queues, structs)):
            return None
        found += (_barrier(each if is_wide else holder, each, kind) for each in structs)
    if not is_wide and not found:
        found.append(_barrier(holder, _ZERO, ""))
    return tuple(found)


def _barrier(staged: Value, struct: Value, kind: str) -> Barrier:
    dependency = Dependency(half("src", staged, struct), half("dst", staged, struct))
    if kind == "Buffer":
        span = Range(member(struct, "offset"), member(struct, "size"))
        return Barrier(dependency, Region(member(struct, "buffer"), False, (span,)))
    if not kind:
        return Barrier(dependency, None)
    old, new = member(struct, "oldLayout"), member(struct, "newLayout")
    region = _subresources(member(struct, "image"), member(struct, "subresourceRange"))
    return Barrier(dependency, region, exact(old), exact(new), bool(is_same(old, new)))


def _subresources(image: Value, part: Value, one_level: bool = False) -> Region:
    if one_level:
        levels = Range(member(part, "mipLevel"), _ONE)
    else:
        levels = Range(member(part, "baseMipLevel"), member(part, "levelCount"))
    layers = Range(member(part, "baseArrayLayer"), member(part, "layerCount"))
    return Region(image, True, (levels, layers), member(part, "aspectMask"))


def _uses(call: Call) -> Iterator[Use]:
    name = call.command
    if name in _CLEARS:
        access, layout = Access(scopes.CLEAR, scopes.TRANSFER_WRITE), call.arg("imageLayout")
        for part in elements(call.arg("pRanges")) or [UNKNOWN]:
            yield Use(_subresources(call.arg("image"), part), access, "clear", exact(layout), True)
    elif name in _FILLS:
        noun, size = _FILLS[name]
        region = Region(
            call.arg("dstBuffer"), False, (Range(call.arg("dstOffset"), call.arg(size)),)
        )
        # The specification has moved these two from the one stage to the other.
        yield Use(region, Access(scopes.CLEAR | scopes.COPY, scopes.TRANSFER_WRITE), noun)
    elif match := _TRANSFER.fullmatch(name):
        verb, source, target, is_wide = match.groups()
        info = call.arg(f"p{name[5:-1]}Info") if is_wide else Record("", call.args)
        sides = (
            ("src", source, scopes.TRANSFER_READ),
            ("dst", target or source, scopes.TRANSFER_WRITE),
        )
        for side, kind, bit in sides:
            handle, layout = member(info, side + kind), member(info, f"{side}ImageLayout")
            for part in elements(member(info, "pRegions"))[:4] or [UNKNOWN]:
                region = _region(handle, kind, part, "" if target else side)
                yield Use(region, Access(_STAGES[verb], bit), verb.lower(), exact(layout))


def _region(handle: Value, kind: str, part: Value, side: str) -> Region:
    """Without a side, of a copy between a buffer and an image."""
    if kind == "Image":
        return _subresources(handle, member(part, f"{side or 'image'}Subresource"), True)
    first = member(part, f"{side or 'buffer'}Offset")
    return Region(handle, False, (Range(first, member(part, "size") if side else UNKNOWN),))


def _attachments(call: Call) -> Iterator[tuple[Use | None, Use | None]]:
    """The load and the store of each. A rendering that is resumed or suspended has neither."""
    info = call.arg("pRenderingInfo")
    if exact(member(info, "flags")) not in (0, 1):
        return
    for name, depth in (("pColorAttachments", False), ("pDepthAttachment", True)):
        for each in elements(member(info, name)):
            view, layout = member(each, "imageView"), exact(member(each, "imageLayout"))
            if exact(view) == 0 or layout is None:
                continue
            made = view.call.arg("pCreateInfo") if isinstance(view, Handle) else UNKNOWN
            region = _subresources(member(made, "image"), member(made, "subresourceRange"))
            kind = "depth" if depth else "colour"
            load = scopes.load(exact(member(each, "loadOp")), depth)
            store = scopes.store(exact(member(each, "storeOp")), depth)
            verb = "clear" if load and load.writes else "load"
            yield (
                load and Use(region, load, f"{kind} attachment's {verb}", layout, True, True),
                store and Use(region, store, f"{kind} attachment's store", layout, True, True),
            )
