"""Rule `sync-hazard`."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from registry_cache import Registry, scopes
from registry_cache.scopes import Access
from vkflags_lsp.flow.guards import consistent
from vkflags_lsp.flow.reading import exact
from vkflags_lsp.flow.values import PAIRED, Call, Stored, Value
from vkflags_lsp.rules.common import dependencies
from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.rules.common.commands import (
    GENERAL,
    UNDEFINED,
    Barrier,
    Command,
    Region,
    Use,
    are_of_one_member,
    commands,
    is_same,
)
from vkflags_lsp.rules.common.dependencies import Half, Progress, steps

_FARTHEST = 64  # commands between two accesses
_FEW_CALLS = 12  # With more, a suspicion is not worth an ordered run.
_TRANSITION = "layout transition"
_ANY_TRANSFER = scopes.expanded(scopes.TRANSFER)
_READ, _WRITTEN = (
    Access(_ANY_TRANSFER, scopes.TRANSFER_READ),
    Access(_ANY_TRANSFER, scopes.TRANSFER_WRITE),
)
_IN_LAYOUT: dict[int | None, Access] = {6: _READ, 7: _WRITTEN}  # `TRANSFER_SRC` and `TRANSFER_DST`


class _Earlier(NamedTuple):
    """An access or a layout transition, which what follows must not overtake."""

    call: Call
    use: Use | None  # None for what a barrier does, or says was done before it
    region: Region
    layout: int | None
    noun: str
    progress: Progress
    barrier: Barrier | None = None


class _Seen(NamedTuple):
    """A barrier that is meant to order it."""

    call: Call
    barrier: Barrier
    awaits: bool


def check_order(registry: Registry, calls: list[Call], whole: bool) -> Iterator[Problem]:
    is_short_slice = not whole and len(calls) <= _FEW_CALLS
    has_masks = is_short_slice and any(each.command == PAIRED for each in calls)
    if not (has_masks or any(each.command.startswith("vkCmdPipelineBarrier") for each in calls)):
        return
    listed = commands(tuple(calls))
    if has_masks and any(each.uses for each in listed):
        yield Problem(None, "The slice may lack the helper with the barrier.")
    for at, command in enumerate(listed):
        if is_short_slice and any(_looks_open(listed, at, each) for each in command.barriers):
            yield Problem(None, "The slice may lack the helper with the access.")
        for earlier in _accesses(listed, at) if command.call.sure or command.call.deferred else ():
            search = _Search(registry, earlier, whole)
            yield from search.through(islice(listed, at + 1, at + 1 + _FARTHEST))
            if following := _next_round(listed, at, earlier):
                yield from _Search(registry, earlier, whole, True).through(iter(following))


def _looks_open(listed: list[Command], at: int, barrier: Barrier) -> bool:
    """Whether a barrier suggests a hazard with a transfer that is not among the commands."""
    call, (source, destination) = listed[at].call, barrier.dependency
    if not call.sure or len(call.trail) > 1:
        return False
    if barrier.transitions or barrier.is_tracked:
        before, after = _IN_LAYOUT.get(barrier.old), _IN_LAYOUT.get(barrier.new)
        if barrier.is_tracked and _is_for_transfers(source) and not source.accesses:
            before = _WRITTEN
        if before and not Progress(before).is_awaited_by(source):
            return True
        return after is not None and not destination.covers(after)
    if (source.stages | destination.stages) & scopes.ALL_COMMANDS:
        return False
    is_preceded = any(each.uses for each in listed[:at])
    following = next((each.uses for each in listed[at:] if each.uses), ())
    if not following and _READ.is_in_stages(destination.stages):
        if source.accesses & scopes.WRITES:
            return not destination.covers(_READ)
        return is_preceded and not source.accesses
    if is_preceded:
        return False
    if source.covers(_WRITTEN):
        return any(not destination.covers(each.access) for each in following[:1])
    if _READ.is_in_stages(source.stages):
        return not destination.accesses & scopes.WRITES
    return source.stages == scopes.TOP_OF_PIPE and any(each.access.writes for each in following)


def _accesses(listed: list[Command], at: int) -> Iterator[_Earlier]:
    call, uses, barriers, *_ = listed[at]
    for use in uses:
        yield _Earlier(call, use, use.region, use.layout, use.noun, Progress(use.access))
    for barrier in barriers:
        region, destination = barrier.region, barrier.dependency.destination
        if region and (barrier.transitions or barrier.is_tracked):
            progress = dependencies.transitioned([destination])
            yield _Earlier(call, None, region, barrier.new, _TRANSITION, progress, barrier)
        elif region and barrier.is_plain and _follows_a_shader(listed, at, barrier):
            beside = [b.dependency.destination for b in barriers if _may_concern(b, region)]
            progress = dependencies.transitioned(beside)
            yield _Earlier(call, None, region, barrier.new, "shader's write", progress, barrier)


def _follows_a_shader(listed: list[Command], at: int, barrier: Barrier) -> bool:
    """Descriptors are not followed, so it takes a barrier that says a shader has just written."""
    source, destination = barrier.dependency
    says = source.accesses > 0 and source.accesses & (scopes.SHADER_WRITE | scopes.STORAGE_WRITE)
    if at and not listed[at - 1].ends:
        return bool(says and listed[at - 1].works)
    # The shader is out of sight, but the barrier is for transfers alone.
    return bool(says) and _is_for_transfers(destination)


def _is_for_transfers(masks: Half) -> bool:
    return bool(masks.stages) and not scopes.expanded(masks.stages) & ~_ANY_TRANSFER


def _may_concern(barrier: Barrier, region: Region) -> bool:
    return barrier.region is None or is_same(barrier.region.handle, region.handle) is not False


def _next_round(listed: list[Command], at: int, earlier: _Earlier) -> list[Command]:
    """In a chain of mip levels, what one round writes the next one turns into a source."""
    call, use, uses = earlier.call, earlier.use, listed[at].uses
    if not (call.loops and use and use.access.writes and use.region.is_image and len(uses) > 1):
        return []
    if use.is_attachment or not is_same(uses[0].region.handle, use.region.handle):
        return []
    inside = [n for n, each in enumerate(listed) if call.loops[-1] in each.call.loops]
    return [*listed[at + 1 : inside[-1] + 1], *listed[inside[0] : at]]


class _Search:
    """Follows one access through the commands after it, up to the first that depends on it."""

    def __init__(
        self, registry: Registry, earlier: _Earlier, whole: bool, repeats: bool = False
    ) -> None:
        """Unless the run is `whole`, what may be the same is. `repeats`: it goes round a loop."""
        self._registry = registry
        self._earlier = earlier
        self._whole = whole
        self._repeats = repeats
        self._progress = earlier.progress
        self._seen = [_Seen(earlier.call, earlier.barrier, True)] if earlier.barrier else []
        self._ended = False

    def through(self, following: Iterator[Command]) -> Iterator[Problem]:
        first = self._earlier.call
        for command in following:
            call = command.call
            if not (call.guard >= first.guard or consistent(first.guard | call.guard)):
                continue
            buffers = first.arg("commandBuffer"), call.arg("commandBuffer")
            is_beside = are_of_one_member(*buffers) or self._is_same(*buffers)
            if is_beside is False:
                continue
            if command.ends:
                return
            is_sure = bool(is_beside) and self._follows(call)
            if command.barriers:
                problem = self._at_barriers(command, is_sure)
            else:
                problem = self._at_uses(command, is_sure)
            if problem:
                yield problem
            if self._ended:
                return

    def _follows(self, call: Call) -> bool:
        """Whether one of the two commands surely comes with the other."""
        first = self._earlier.call
        nested = first.guard <= call.guard or call.own <= first.guard
        return nested and (call.sure or call.deferred)

    def _is_same(self, a: Value, b: Value) -> bool | None:
        same = is_same(a, b)
        if same is None and not self._whole:
            return True if are_of_one_member(a, b) or not isinstance(a, Stored) else None
        return same

    def _meets(self, region: Region, layout: int | None, is_attachment: bool) -> bool | None:
        """Whether something is on the same memory. Where that is not known, the layouts tell."""
        earlier = self._earlier
        if region.is_image != earlier.region.is_image:
            return False
        same = self._is_same(earlier.region.handle, region.handle)
        overlaps = None if self._repeats else earlier.region.overlaps(region)
        are_told = (
            region.is_image and earlier.layout is not None and layout not in (None, UNDEFINED)
        )
        if same is False or overlaps is False or (are_told and layout != earlier.layout):
            return False
        is_telling = are_told and layout != GENERAL
        if is_attachment or (earlier.use and earlier.use.is_attachment):
            return True if is_telling or (same and overlaps) else None  # Few views are in sight.
        same = same or (is_telling and are_of_one_member(earlier.region.handle, region.handle))
        return True if same and (overlaps or is_telling or not self._whole) else None

    def _at_barriers(self, command: Command, is_sure: bool) -> Problem | None:
        earlier, progress, batch = self._earlier, self._progress, []
        for barrier in command.barriers:
            region, source = barrier.region, barrier.dependency.source
            meets = self._meets(region, barrier.old, False) if region else True
            awaits = progress.is_awaited_by(source)
            is_same_object = region and self._is_same(region.handle, earlier.region.handle)
            if meets is not False and not barrier.is_plain and (meets or is_same_object):
                # Each attachment has a barrier of its own, and any of those may be this one's.
                self._ended |= bool(is_same_object) or not (
                    earlier.use and earlier.use.is_attachment
                )
                leaves = barrier.leaves(earlier.layout if barrier.is_tracked else barrier.old)
                if meets and is_sure and leaves and earlier.use and not awaits:
                    self._ended = True
                    seen = _Seen(command.call, barrier, False)
                    return self._problem(seen, source, earlier.use.access, _TRANSITION, None)
                if not self._ended and meets:
                    continue
            if is_sure and (meets or is_same_object) and meets is not False:
                self._seen.append(_Seen(command.call, barrier, awaits))
            batch.append((barrier.dependency, meets is not False))
        self._progress = progress.after(batch)
        return None

    def _at_uses(self, command: Command, is_sure: bool) -> Problem | None:
        earlier, failing = self._earlier, []
        if command.call is earlier.call:
            return None
        for use in command.uses:
            meets = self._meets(use.region, use.layout, use.is_attachment)
            if meets is None and self._is_named(use):
                meets = True
            if meets is False:
                continue
            if self._progress.allows(use.access):
                if use.is_attachment:  # It may be the one, of several in that layout.
                    self._ended = True
                    return None
                self._ended |= use.access.writes or (earlier.use is None and bool(meets))
            elif meets and is_sure and not self._repeats and self._collides(use):
                failing.append(use)
        # A shader that it was made visible to may read it, and so take its place.
        self._ended |= command.works and bool(self._progress.chain)
        if not failing or not self._seen:
            return None
        self._ended = True
        return self._between(command.call, failing[0])

    def _is_named(self, use: Use) -> bool:
        """A barrier on a buffer, between a write and a read of it, says that the two meet."""
        if use.region.is_image or use.access.writes:
            return False
        same = self._is_same(use.region.handle, self._earlier.region.handle)
        return bool(same) and any(each.barrier.region for each in self._seen)

    def _collides(self, use: Use) -> bool:
        """Two copies into one level often fill different parts of it."""
        before = self._earlier.use
        if before is None or not use.region.is_image or use.fills or before.fills:
            return True
        return before.access.writes != use.access.writes and before.access.writes

    def _between(self, call: Call, later: Use) -> Problem | None:
        before = self._earlier.use
        named = [each for each in self._seen if each.barrier.region] or self._seen
        awaiting = [each for each in self._seen if each.awaits]
        if before and not awaiting:
            source = named[0].barrier.dependency.source
            return self._problem(named[0], source, before.access, later.noun, call)
        seen = next((each for each in reversed(named) if each.awaits), awaiting[-1])
        return self._problem(
            seen, seen.barrier.dependency.destination, later.access, later.noun, call
        )

    def _problem(
        self, seen: _Seen, masks: Half, access: Access, noun: str, call: Call | None
    ) -> Problem | None:
        """`noun` and `call` are of the later of the two, unless that is the barrier's own."""
        registry, earlier = self._registry, self._earlier
        if not dependencies.is_valid(registry, masks) or exact(earlier.region.handle) == 0:
            return None
        was_read = earlier.use is not None and not earlier.use.access.writes
        kind = "image" if earlier.region.is_image else "buffer"
        if masks.side == "src":
            what = f"this barrier does not wait for the {earlier.noun}, so the "
            what += f"{noun} can overwrite the {kind} while it is being read" * was_read
            what += f"{noun} races with that write" * (not was_read)
        else:
            what = (
                f"this barrier does not hold the {noun} back, so it races with the {earlier.noun}"
            )
        related = steps(seen.call, "the barrier is recorded here", True)
        if earlier.use:
            verb = "reads" if was_read else "writes"
            related = steps(earlier.call, f"the {earlier.noun} {verb} the {kind} here") + related
        if call:
            related += steps(call, f"the {noun} follows here")
        missing = dependencies.lacks(registry, masks, access, not was_read)
        return dependencies.mending(missing, what, seen.call.command, related, masks.stage_mask)


_EXAMPLE = """\
void upload(VkCommandBuffer commands, VkBuffer staging, VkImage image, VkBufferImageCopy *part) {
    vkCmdCopyBufferToImage(commands, staging, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, part);
    VkImageMemoryBarrier done = {
        .srcAccessMask = %s,
        .dstAccessMask = VK_ACCESS_SHADER_READ_BIT,
        .oldLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
        .newLayout = VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
        .image = image,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT,
                         VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, 0, 0, NULL, 0, NULL, 1, &done);
}"""

RULE = Rule(
    name="sync-hazard",
    severity="warning",
    summary="A barrier's masks leave two accesses to one buffer or image unordered",
    explanation="""\
The rule follows the commands of a function and its helpers in order, as synchronization validation
does. It knows copies, blits, resolves, fills, clears, layout transitions, and the loads and stores
of `vkCmdBeginRendering`. Where two of them meet and the barriers between them leave them unordered,
it marks the mask that lacks a bit. Barriers of both generations count, and so do chains of them.

Where it cannot tell which mip level or view is meant, it goes by the layouts: a barrier from
`TRANSFER_DST_OPTIMAL` is taken to be for what was last written in that layout. One from a layout
that the program keeps in a variable counts as a transition.

It is silent where there is no barrier to mend, and past code out of sight, a submit, an event, a
render pass object or a transfer of queue ownership. It does not know what shaders access.""",
    bad=_EXAMPLE % "0",
    good=_EXAMPLE % "VK_ACCESS_TRANSFER_WRITE_BIT",
    check_order=check_order,
    fix="Adds the stage and the access that are missing. Unsafe.",
)
