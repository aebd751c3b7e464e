"""The masks of barriers and subpass dependencies, what they order, and what they lack."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from registry_cache import Bit, Registry, scopes
from registry_cache.scopes import Access
from registry_cache.sync import sync_table
from vkflags_lsp.flow.reading import member, options
from vkflags_lsp.flow.values import ABSENT, Call, Number, Origin, Spot, Value
from vkflags_lsp.rules.common import tracing
from vkflags_lsp.rules.common.base import Fix, Problem, Related

EVERYTHING = -1


def possible(mask: Value) -> int:
    """The bits that a mask may have."""
    found = 0
    for _, one in options(mask):
        found |= one.may if isinstance(one, Number) else 0 if one is ABSENT else EVERYTHING
    return found


def origins_in(mask: Value) -> list[Origin]:
    return tracing.origins_of(one for _, one in options(mask))


class Half(NamedTuple):
    """The source or the destination of a dependency. What is unknown may be any bit."""

    side: str  # `src` or `dst`
    stage_mask: Value
    access_mask: Value
    stages: int
    accesses: int

    def covers(self, access: Access) -> bool:
        return access.is_in(self.stages, self.accesses)


def half(side: str, staged: Value, accessing: Value) -> Half:
    """From the structs that have the two masks."""
    stages, accesses = member(staged, f"{side}StageMask"), member(accessing, f"{side}AccessMask")
    return Half(side, stages, accesses, possible(stages), possible(accesses))


class Dependency(NamedTuple):
    source: Half
    destination: Half


class Progress(NamedTuple):
    """How far the dependencies since an access have ordered it before what follows."""

    access: Access | None  # None for a layout transition, whose writes are always available
    chain: int = 0  # the stages that now wait for it
    visible: tuple[Half, ...] = ()

    def is_awaited_by(self, source: Half) -> bool:
        """A write must be made available, here or earlier in the chain. A read need only end."""
        waited = scopes.waited_for(source.stages)
        if self.chain & waited or self.access is None:
            return bool(self.chain & waited)
        return (
            source.covers(self.access) if self.access.writes else bool(self.access.stage & waited)
        )

    def after(self, batch: Iterable[tuple[Dependency, bool]]) -> "Progress":
        """Past dependencies that do not chain with each other, each with whether it is on this
        memory. One that is not still orders the execution."""
        chain, visible = self.chain, self.visible
        for (source, destination), applies in batch:
            if self.is_awaited_by(source if applies else source._replace(accesses=0)):
                chain |= scopes.held_back(destination.stages)
                visible += (destination,) * applies
        return Progress(self.access, chain, visible)

    def allows(self, later: Access) -> bool:
        if self.access is None or self.access.writes:
            return any(each.covers(later) for each in self.visible)
        return not later.writes or bool(self.chain & later.stage)


def transitioned(destinations: Sequence[Half]) -> Progress:
    chain = 0
    for each in destinations:
        chain |= scopes.held_back(each.stages)
    return Progress(None, chain, tuple(destinations))


def is_valid(registry: Registry, masks: Half) -> bool:
    """`stage-access` reports the others."""
    family, table = registry.family("VkAccessFlags2"), sync_table(registry)
    sure = (one.must for _, one in options(masks.access_mask) if isinstance(one, Number))
    return family is None or all(
        table.can_perform(masks.stages, bit.value, True)
        for each in sure
        for bit in family.decode(each)[0]
    )


def place(spot: Spot, message: str, is_use: bool = False) -> Related:
    return Related(spot.path, (spot.start, spot.end), message, is_use)


def steps(call: Call, message: str, is_use: bool = False) -> list[Related]:
    """Where the function under analysis comes to a command, and without a message the command."""
    if not call.trail:
        return [place(call.spot, message, is_use)]
    first = call.trail[0]
    said = f"{message}, through {first.function}()"
    return [place(first.spot, said, is_use), place(call.spot, "")]


def standing(problem: Problem, at: Spot, related: Iterable[Related]) -> Problem:
    """Places a problem, with one related place for each other range."""
    others: dict[object, Related] = {}
    for each in related:
        if each.path != at.path or each.span[1] <= at.start or at.end <= each.span[0]:
            others.setdefault(each[:2], each)
    return problem._replace(path=at.path, span=(at.start, at.end), related=tuple(others.values()))


class Lack(NamedTuple):
    """A bit that a mask needs."""

    name: str  # of the mask
    mask: Value
    bit: Bit


def bit_for(registry: Registry, stem: str, mask: Value, values: int) -> Bit:
    """Of those that would do, the first that the mask's own generation has."""
    types = (one.type for _, one in options(mask) if isinstance(one, Number))
    family = next(filter(None, map(registry.family, types)), None)
    family = family or registry.family(f"Vk{stem}Flags")
    assert family is not None
    if stem == "PipelineStage" and values >> 32 and family.width == 32:
        values |= scopes.TRANSFER
    return next(bit for bit in family.bits if bit.position is not None and bit.value & values)


def lacks(registry: Registry, masks: Half, access: Access, in_memory: bool = True) -> list[Lack]:
    """What keeps an access out of a half. For an execution dependency, the stage is enough."""
    found = []
    if not access.is_in_stages(masks.stages):
        bit = bit_for(registry, "PipelineStage", masks.stage_mask, access.stage)
        found.append(Lack(f"{masks.side}StageMask", masks.stage_mask, bit))
    if in_memory and not access.is_in_accesses(masks.accesses):
        wide = bit_for(registry, "PipelineStage", masks.stage_mask, access.stage).family.generation
        family = registry.family(f"VkAccessFlags{wide}")
        bit = bit_for(registry, "Access", masks.access_mask, access.access)
        bit = family.by_value[bit.value] if family else bit
        found.append(Lack(f"{masks.side}AccessMask", masks.access_mask, bit))
    return found


def mending(
    missing: Sequence[Lack],
    what: str,
    page: str,
    related: Iterable[Related],
    beside: Value = ABSENT,
) -> Problem | None:
    """Stands where the first mask was written. `beside` is another mask of the same dialect."""
    firsts = [tracing.outermost(origins_in(each.mask)) for each in missing]
    origins = [each for each in firsts if each]
    if not origins or len(origins) < len(missing):
        return None
    known = (o for mask in (*(each.mask for each in missing), beside) for o in origins_in(mask))
    like = next((each for each in known if "::e" in each.spelling), origins[0])
    named = [(each.name, tracing.spelled(each.bit, like)) for each in missing]
    at = origins[0].whole
    fixes = [_addition(each, origin, like) for each, origin in zip(missing, origins, strict=True)]
    edits = tuple(edit for fix in fixes if fix for edit in fix.edits)
    is_whole = all(fixes) and all(each.spot.path == at.path for each in origins)
    title = "Add " + " and ".join(bit for _, bit in named)
    problem = Problem(
        None,
        what,
        label=f"{missing[0].name} lacks {missing[0].bit.name}",
        help="add " + ", and ".join(f"{bit} to {name}" for name, bit in named),
        page=page,
        fix=Fix(title, edits, False) if is_whole else None,
    )
    others = (
        place(origin.whole, f"{each.name} lacks {each.bit.name}")
        for origin, each in zip(origins, missing, strict=True)
    )
    return standing(problem, at, (*others, *related))


def _addition(lack: Lack, first: Origin, like: Origin) -> Fix | None:
    """At the end of a `|` chain. It takes the place of a value that stands for no stage."""
    chain = [each for each in origins_in(lack.mask) if each.whole == first.whole and each.spelling]
    last = max(chain, key=lambda each: each.spot.start, default=first)
    ends = scopes.TOP_OF_PIPE if lack.name.startswith("src") else scopes.BOTTOM_OF_PIPE
    is_empty = not last.bits or (lack.bit.family.stem == "PipelineStage" and last.bits == ends)
    if last.spelling in ("", "{}"):  # The braces may be those of a cast.
        return None
    styled = last._replace(spelling=like.spelling if "::e" in like.spelling else lack.bit.name)
    return (tracing.replacing if is_empty else tracing.adding)(styled, lack.bit)
