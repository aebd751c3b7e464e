"""How each bit of a list goes with the stages, accesses, layouts and formats beside the cursor."""

import functools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from registry_cache import Bit, Family, Registry, hpp
from registry_cache.formats import formats
from registry_cache.layouts import layout_table
from registry_cache.model import name_prefix
from registry_cache.sync import sync_table
from vkflags_lsp.features.neighbours import Entry, Neighbours
from vkflags_lsp.rules.common.requirements.clauses import aspects_of
from vkflags_lsp.rules.common.sync_vuids import is_sync2
from vkflags_lsp.sites.model import Site
from vkflags_lsp.syntax.parsing import parse_expression
from vkflags_lsp.syntax.repairs import CURSOR
from vkflags_lsp.types.constants import evaluate, origins
from vkflags_lsp.types.context import Context

STAGE, ACCESS, ASPECT = "PipelineStage", "Access", "ImageAspect"
_LAYOUT, _FORMAT = "VkImageLayout", "VkFormat"
_NAME = re.compile(rb"(?<![\w.>])\w+(?:::\w+)*")
_OPAQUE = re.compile(rb"[~,]|(?<!&)&(?!&)")  # The names in it may not be in its value.
_HPP_VALUE = re.compile(r"(\w+)::(e\w+)\Z")
_IDLE = re.compile(r"0|static_cast|(?:Vk|vk::)\w*Flag(?:s|Bits)\w*")  # adds nothing to a mask
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_SIDES = {
    **dict.fromkeys(("src", "source", "old", "prev", "before", "from"), "src"),
    **dict.fromkeys(("dst", "dest", "destination", "new", "next", "after", "to"), "dst"),
}
_TELLING = {STAGE: "stage", ACCESS: "access", _LAYOUT: "layout", _FORMAT: "format"}
_COLOR, _DEPTH_STENCIL, _PLANES = 0x1, 0x6, 0x70
_DEEPEST = 2
_MOST_NAMES = 2


class Standing(NamedTuple):
    """Of one bit in one list."""

    rank: int = 0  # The lowest comes first. Above 0, it cannot fit.
    mark: str = ""  # a word or two beside the name
    why: str = ""


NEUTRAL = Standing()
Judge = Callable[[Bit], Standing]


class _Known(NamedTuple):
    """The bits or enumerants that a neighbour names."""

    name: str
    values: dict[int, str]  # with their short names
    whole: bool  # It surely has no others.

    @property
    def mask(self) -> int:
        return functools.reduce(int.__or__, self.values, 0)

    @property
    def said(self) -> str:
        names = list(self.values.values())
        return " | ".join(names[:_MOST_NAMES] + ["…"] * (len(names) > _MOST_NAMES))


def judge_for(site: Site, family: Family, before: bytes, after: bytes, taken: int) -> Judge | None:
    """`before` and `after` are the code around the typed word, and `taken` the bits beside it."""
    if family.stem not in (STAGE, ACCESS, ASPECT) or site.slot is None:
        return None
    registry, owner = site.context.registry, site.place.owner
    reader = _Reader(site.context, Neighbours(before, after, site.place, site.slot.hpp))
    sync2 = owner is not None and is_sync2(owner.name)
    if family.stem == ASPECT:
        return _aspects(registry, reader.known(_FORMAT))
    if family.stem == STAGE:
        return _stages(registry, family, reader.known(ACCESS), taken, sync2)
    stages, layout = reader.known(STAGE), reader.known(_LAYOUT)
    if layout and not _side(reader.own):  # An image's usual layout says little of all its uses.
        layout = layout._replace(whole=False)
    return _accesses(registry, family, stages, layout, sync2) if stages or layout else None


def _accesses(
    registry: Registry, family: Family, stages: _Known | None, layout: _Known | None, sync2: bool
) -> Judge:
    sync, layouts = sync_table(registry), layout_table(registry)
    performed = {
        access.value
        for stage in (stages.values if stages else ())
        for access in _partners(registry, f"VkPipelineStageFlags{family.generation}", stage)
    }
    usual, allowed = list[Bit](), 0
    for value in layout.values if layout else ():
        usual += layouts.accesses(value, family)
        allowed |= layouts.fitting(value)

    def judge(bit: Bit) -> Standing:
        if stages and stages.whole and not sync.can_perform(stages.mask, bit.value, sync2):
            why = f"No stage in {stages.name} (`{stages.said}`) can perform it."
            return Standing(2, "wrong stage", why)
        if layout and layout.whole and bit.value & ~allowed:
            why = f"An image in `{layout.said}` has no such access."
            return Standing(1, "wrong layout", why)
        if layout and bit in usual and (bit.value in performed or not stages):
            return Standing(usual.index(bit) - 100, "", f"An access of `{layout.said}`.")
        if stages and bit.value in performed:
            return Standing(-2, "", f"`{stages.said}` can perform it.")
        return (
            Standing(-1, "", f"An access of `{layout.said}`.")
            if layout and bit in usual
            else NEUTRAL
        )

    return judge


def _stages(
    registry: Registry, family: Family, accesses: _Known | None, taken: int, sync2: bool
) -> Judge | None:
    """Only an access that no stage of the mask can perform yet asks for one."""
    sync, type_name = sync_table(registry), f"VkAccessFlags{family.generation}"
    values = accesses.values if accesses else {}
    unserved = [each for each in values if not sync.can_perform(taken, each, sync2)]
    if accesses is None or not unserved:
        return None
    partners = {each: _partners(registry, type_name, each) for each in unserved}

    def judge(bit: Bit) -> Standing:
        served = [each for each in unserved if sync.can_perform(bit.value, each, sync2)]
        if served:
            # A group such as ALL_COMMANDS can do anything, and is seldom the best.
            own = sum(bit in partners[each] for each in served)
            names = accesses._replace(values={each: values[each] for each in served}).said
            return Standing(-1 - own, "", f"It can perform `{names}`.")
        if accesses.whole and not any(
            each and sync.can_perform(bit.value, each, sync2) for each in values
        ):
            why = f"It can perform nothing in {accesses.name} (`{accesses.said}`)."
            return Standing(1, "wrong access", why)
        return NEUTRAL

    return judge


def _aspects(registry: Registry, format_: _Known | None) -> Judge | None:
    known = [formats(registry).get(value) for value in (format_.values if format_ else ())]
    if format_ is None or not all(known):
        return None
    own = aspects_of(frozenset().union(*(each.traits for each in known if each)))
    # A view of one plane has a plain colour format.
    foreign = (_COLOR | _DEPTH_STENCIL | _PLANES * (own != _COLOR)) & ~own

    def judge(bit: Bit) -> Standing:
        if bit.value & own:
            return Standing(-1, "", f"An aspect of `{format_.said}`.")
        if bit.value & foreign and format_.whole:
            return Standing(1, "wrong format", f"`{format_.said}` has no such aspect.")
        return NEUTRAL

    return judge


@functools.lru_cache(maxsize=512)
def _partners(registry: Registry, type_name: str, value: int) -> list[Bit]:
    family = registry.family(type_name)
    bit = family.by_value.get(value) if family else None
    return sync_table(registry).partners(bit) if bit else []


def _side(name: str) -> str:
    return next(filter(None, (_SIDES.get(word.lower()) for word in _WORD.findall(name))), "")


class _Reader:
    def __init__(self, context: Context, neighbours: Neighbours) -> None:
        self._context = context
        self._neighbours = neighbours
        self.own = neighbours.name

    def known(self, kind: str) -> _Known | None:
        """The one neighbour of a kind that is on the cursor's side of the barrier."""
        found: dict[str, _Known] = {}
        for entry in self._neighbours.entries:
            sided = kind == _FORMAT or (entry.name and _side(entry.name) == _side(self.own))
            # Looking up a name costs, so it is done only where one of this kind is likely.
            telling = _TELLING[kind] in f"{entry.name} {entry.value!r}".lower()
            if not (sided and telling) or CURSOR in entry.value:
                continue
            before = found.get(entry.name, _Known(entry.name, {}, True))
            values, whole = dict(before.values), before.whole
            for each in self._values(entry, kind, _DEEPEST):
                values.update([each] if each else [])
                whole &= each is not None
            found[entry.name] = _Known(entry.name, values, whole)
        named = [each for each in found.values() if each.values]
        if len({each.mask for each in named}) != 1:
            return None
        return named[0] if named[0].name or len(named[0].values) == 1 else None

    def _values(self, entry: Entry, kind: str, depth: int) -> Iterator[tuple[int, str] | None]:
        """None stands for what is not known."""
        is_opaque = _OPAQUE.search(entry.value)
        if is_opaque or not entry.sure or re.search(rb"[.^]|->", entry.value):
            yield None
        for word in () if is_opaque else _NAME.findall(entry.value):
            name = word.decode(errors="replace")
            if named := _constant(self._context.registry, name):
                yield named[1:] if named[0] == kind else None
            elif _IDLE.fullmatch(name):
                continue
            elif depth and not name[0].isdigit() and (entries := self._meaning(word)):
                for each in entries:
                    yield from self._values(each, kind, depth - 1)
            else:
                yield None

    def _meaning(self, name: bytes) -> list[Entry]:
        """What a variable is given in this function, or what a constant or macro stands for."""
        if entries := self._neighbours.variable(name):
            return entries
        context, fragment = self._context, parse_expression(name, self._context.is_c)
        if (
            fragment is None
            or fragment.node is None
            or context.named(name.decode(errors="replace"))
        ):
            return []
        alone = Context(context.resolver, fragment, context.scope, context.is_c)
        sure = evaluate(alone, fragment.node) is not None
        return [Entry("", node.text or b"", sure) for _, node in origins(alone, fragment.node)[1:2]]


@functools.lru_cache(maxsize=4096)
def _constant(registry: Registry, name: str) -> tuple[str, int, str] | None:
    """The kind, value and short name of a bit or an enumerant, in C or vulkan.hpp."""
    bit = registry.bits.get(name)
    if in_hpp := _HPP_VALUE.search(name):
        enum, enumerator = f"Vk{in_hpp[1]}", in_hpp[2]
        if family := registry.family(enum):
            bit = hpp.find_enumerator(family, enumerator)
        elif enum in (_LAYOUT, _FORMAT):
            name = _hpp_enumerants(registry, enum).get(enumerator[1:].upper(), "")
    if bit:
        return bit.family.stem, bit.value, short_name(bit)
    if enumerant := registry.enumerant(name):
        return *enumerant, re.sub(r"^VK_(?:IMAGE_LAYOUT|FORMAT)_", "", name)
    return None


@functools.lru_cache(maxsize=8)
def _hpp_enumerants(registry: Registry, enum: str) -> dict[str, str]:
    names = registry.enumerant_names(enum)
    return {name.replace("_", "").upper()[len(enum) :]: name for name in names}


def short_name(bit: Bit) -> str:
    return re.sub(r"_BIT(?=_|$)", "", bit.name.removeprefix(name_prefix(bit.family)))
