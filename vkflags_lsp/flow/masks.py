"""The flags members and parameters of a call, and whether Vulkan reads or ignores each."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from registry_cache import Command, Family, Member, Registry, Struct
from registry_cache.model import is_validated
from vkflags_lsp.flow.reading import chained, elements, exact, member, options
from vkflags_lsp.flow.values import ABSENT, UNKNOWN, Call, Items, Record, Value

_PIPELINE = "VkGraphicsPipelineCreateInfo"
_AFTER_RASTERIZATION = (
    "pViewportState",
    "pMultisampleState",
    "pDepthStencilState",
    "pColorBlendState",
)
_DYNAMIC = {
    "cullMode": "VK_DYNAMIC_STATE_CULL_MODE",
    "rasterizationSamples": "VK_DYNAMIC_STATE_RASTERIZATION_SAMPLES_EXT",
    "colorWriteMask": "VK_DYNAMIC_STATE_COLOR_WRITE_MASK_EXT",
}
_DEEPEST = 32


class Mask(NamedTuple):
    owner: Struct | Command
    member: Member
    family: Family
    value: Value
    holder: Value  # the struct that it is a member of
    read: bool | None  # None where that is not certain

    @property
    def single(self) -> bool:
        return "FlagBits" in self.member.type


class _Where(NamedTuple):
    read: bool | None = True
    pipeline: Value | None = None
    depth: int = 0


@functools.lru_cache(maxsize=1)
def masks(registry: Registry, call: Call) -> list[Mask]:
    """Those that are not wholly unknown. Several rules ask for those of one call in a row."""
    command = registry.command(call.command)
    if command is None:
        structs = ((registry.struct(name), value) for name, value in call.args.items())
        return [
            m
            for struct, value in structs
            if struct
            for m in _in_struct(registry, struct, value, _Where())
        ]
    return [
        mask
        for param in command.params
        for mask in _in_member(
            registry, command, param, call.arg(param.name), UNKNOWN, _Where(param.checked or None)
        )
    ]


@functools.lru_cache(maxsize=4096)
def _leading_to_flags(registry: Registry, name: str) -> list[Member]:
    struct = registry.struct(name)
    members = struct.members if struct and not struct.union and not struct.returned_only else ()
    return [
        each
        for each in members
        if each.name == "pNext"
        or registry.family(each.type)
        or (each.type != name and _leading_to_flags(registry, each.type))
    ]


def _in_struct(registry: Registry, struct: Struct, value: Value, where: _Where) -> Iterator[Mask]:
    if where.depth > _DEEPEST or value is ABSENT:
        return
    where = where._replace(
        depth=where.depth + 1, pipeline=value if struct.name == _PIPELINE else where.pipeline
    )
    for part in _leading_to_flags(registry, struct.name):
        if (inner := member(value, part.name)) is UNKNOWN:
            continue
        if part.name != "pNext":
            read = _both(where.read, _is_read(registry, struct, part, value, where.pipeline))
            yield from _in_member(registry, struct, part, inner, value, where._replace(read=read))
            continue
        for name in dict.fromkeys(o.struct for _, o in options(inner) if isinstance(o, Record)):
            if following := registry.struct(name):
                yield from _in_struct(registry, following, chained(value, name), where)


def _in_member(
    registry: Registry,
    owner: Struct | Command,
    part: Member,
    value: Value,
    holder: Value,
    where: _Where,
) -> Iterator[Mask]:
    family, struct = registry.family(part.type), registry.struct(part.type)
    if value is UNKNOWN or not (family or struct) or (part.pointers and not part.const):
        return
    listed = [
        (each, where) for each in (elements(value) if part.pointers or part.dimensions else [value])
    ]
    if isinstance(value, Items):
        listed += ((each, where._replace(read=False)) for each in value.unread)
    for item, how in listed:
        if family and item is not UNKNOWN:
            yield Mask(owner, part, family, item, holder, how.read)
        elif struct:
            yield from _in_struct(registry, struct, item, how)


def _both(a: bool | None, b: bool | None) -> bool | None:
    return False if a is False or b is False else a and b


def _is_set(value: Value) -> bool | None:
    known = {exact(option) for _, option in options(value) if option is not ABSENT}
    return None if None in known or len({bool(each) for each in known}) != 1 else bool(known.pop())


def _is_read(
    registry: Registry, struct: Struct, part: Member, value: Value, pipeline: Value | None
) -> bool | None:
    if part.replaced_by:
        links = [each for _, each in options(chained(value, part.replaced_by[0]))]
        if any(isinstance(each, Record) for each in links):
            return False
        return all(each is ABSENT for each in links) or None
    if pipeline is not None and part.name in _DYNAMIC:
        dynamic = _is_dynamic(registry, pipeline, _DYNAMIC[part.name])
        return None if dynamic is None else not dynamic
    if struct.name == _PIPELINE and part.name in (
        "pStages",
        "pRasterizationState",
        *_AFTER_RASTERIZATION,
    ):
        if any(
            o is not ABSENT
            for _, o in options(chained(value, "VkGraphicsPipelineLibraryCreateInfoEXT"))
        ):
            return None  # A library has only some of the states.
        if part.name not in _AFTER_RASTERIZATION:
            return True
        discards = _is_set(member(value, "pRasterizationState", "rasterizerDiscardEnable"))
        decided_later = _is_dynamic(registry, value, "VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE")
        return True if decided_later or discards is False else False if discards else None
    if struct.name == "VkDescriptorSetLayoutBinding":
        return _is_set(member(value, "descriptorCount"))
    is_blended = pipeline is not None and part.name == "pAttachments"
    return is_validated(struct.name, part) or is_blended or None


def _is_dynamic(registry: Registry, pipeline: Value, state: str) -> bool | None:
    """True if it is in some run."""
    enumerant = registry.enumerant(state)
    listed = member(pipeline, "pDynamicState", "pDynamicStates")
    known = {exact(o) for each in elements(listed) for _, o in options(each) if o is not ABSENT}
    if enumerant and enumerant[1] in known:
        return True
    whole = all(
        o is ABSENT or exact(o) == 0 or (isinstance(o, Items) and o.whole)
        for _, o in options(listed)
    )
    return False if whole and None not in known else None
