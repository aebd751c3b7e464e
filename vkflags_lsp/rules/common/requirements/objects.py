"""What Vulkan makes of an object's creation: a swapchain's images, inherited and replaced flags."""

import functools
from collections.abc import Callable

from registry_cache import Registry
from registry_cache.requirements.rows import WORD
from vkflags_lsp.flow.reading import chained, created, each, effective, element, exact, member
from vkflags_lsp.flow.values import ABSENT, UNKNOWN, Handle, Items, Number, Origin, Record, Value

_INFOS = ("pCreateInfo", "pAllocateInfo", "pCreateInfos")
_COLOR_ATTACHMENT, _DEPTH_STENCIL_ATTACHMENT = 0x10, 0x20
_DEPTH, _STENCIL = 0x2, 0x4
_IMAGELESS = 0x1
# An image's usage or its swapchain tells the kind of a format that is not known. Such a format is
# a number that may be any, and has one of these above its 32 bits.
SOME_COLOR, SOME_DEPTH_STENCIL = 1, 2


def _some_format(kind: int, origins: tuple[Origin, ...]) -> Number:
    return Number(0, kind << 32 | WORD, "VkFormat", origins)


def format_kind(value: Value) -> int:
    """Of a format that is known by its kind alone. Zero for any other value."""
    kind = value.may >> 32 if isinstance(value, Number) and value.type == "VkFormat" else 0
    return kind if kind in (SOME_COLOR, SOME_DEPTH_STENCIL) else 0


def made_with(registry: Registry, handle: Value) -> Value:
    """The struct that describes an object."""
    return each(created(handle), lambda one: _made_with(registry, one))


def _made_with(registry: Registry, handle: Value) -> Value:
    if not isinstance(handle, Handle):
        return ABSENT if handle is ABSENT else UNKNOWN
    call = handle.call
    if call.command.startswith("vkGetBufferDeviceAddress"):
        return made_with(registry, member(call.arg("pInfo"), "buffer"))
    if call.command == "vkGetSwapchainImagesKHR":
        where = Origin(call.spot, call.spot, 0, written=False)
        swapchain = made_with(registry, call.arg("swapchain"))
        return each(swapchain, lambda info: _swapchain_image(registry, info, where))
    info = _only(next((call.args[name] for name in _INFOS if name in call.args), UNKNOWN))
    if "asked" not in call.args:
        return info
    return each(info, lambda one: _with(one, properties=call.args["asked"]))


def source_of(handle: Handle) -> Handle | None:
    """The one object whose usage a view, an address or a swapchain's image has."""
    call = handle.call
    info = _only(call.args.get("pCreateInfo") or call.arg("pInfo"))
    sources = (call.arg("swapchain"), member(info, "image"), member(info, "buffer"))
    return next((one for one in map(created, sources) if isinstance(one, Handle)), None)


def _only(pointer: Value) -> Value:
    """Of several objects that one call makes, a handle does not say which it is."""

    def first(one: Value) -> Value:
        if isinstance(one, Items):
            return element(one, 0) if one.whole and len(one.items) == 1 else UNKNOWN
        return one if isinstance(one, Record) else UNKNOWN

    return each(pointer, first)


def _with(info: Value, **members: Value) -> Value:
    if isinstance(info, Record):
        return Record(info.struct, info.members | members, info.rest)
    return Record("", members)


def _swapchain_image(registry: Registry, info: Value, where: Origin) -> Value:
    def constant(name: str) -> Value:
        type_name, value = registry.enumerant(name) or ("", 0)
        return Number(value, value, type_name)

    some = _some_format(SOME_COLOR, (where,))
    members: dict[str, Value] = {
        "pNext": Number(0, 0),
        "format": each(member(info, "imageFormat"), lambda one: one if exact(one) else some),
        "usage": effective(registry, "VkSwapchainCreateInfoKHR", info, "imageUsage"),
        "samples": Number(1, 1, "VkSampleCountFlags"),
        "imageType": constant("VK_IMAGE_TYPE_2D"),
        "tiling": constant("VK_IMAGE_TILING_OPTIMAL"),
    }
    return Record("VkImageCreateInfo", members)


def union(first: Value, second: Value) -> Value:
    """The bits of two masks. One that is absent adds none."""

    def joined(one: Value, other: Value) -> Value:
        if isinstance(one, Number) and isinstance(other, Number):
            origins, via = one.origins + other.origins, one.via + other.via
            return Number(one.must | other.must, one.may | other.may, one.type, origins, via)
        return one if other is ABSENT else other if one is ABSENT else UNKNOWN

    return each(first, lambda one: each(second, lambda other: joined(one, other)))


def _replaced(info: Value, struct: str, name: str, otherwise: Value) -> Value:
    return each(
        chained(info, struct), lambda one: otherwise if one is ABSENT else member(one, name)
    )


def _depth_usage(registry: Registry, info: Value) -> Value:
    return effective(registry, "VkImageCreateInfo", info, "usage")


def _stencil_usage(_: Registry, info: Value) -> Value:
    """Absent unless the stencil aspect has a usage of its own."""
    wide = _replaced(info, "VkImageStencilUsage2CreateInfoKHR", "stencilUsage", ABSENT)
    return _replaced(info, "VkImageStencilUsageCreateInfo", "stencilUsage", wide)


def _image_usage(registry: Registry, info: Value) -> Value:
    """With a separate stencil usage, what either aspect may do."""
    return union(_depth_usage(registry, info), _stencil_usage(registry, info))


def _inherited_usage(registry: Registry, info: Value, aspects: int | None) -> Value:
    """What a view gets from its image, or more where that is not known."""

    def inherited(depth: Value, stencil: Value) -> Value:
        if aspects == _DEPTH:
            return depth
        if aspects == _STENCIL and stencil is not ABSENT:
            return stencil
        if aspects == _DEPTH | _STENCIL:  # What both allow. A finding must stand on one of them.
            for less, more in ((depth, stencil), (stencil, depth)):
                if isinstance(less, Number) and isinstance(more, Number):
                    if not less.may & ~more.must:
                        return less
        return union(depth, stencil)

    usages = _stencil_usage(registry, info)
    return each(
        _depth_usage(registry, info), lambda one: each(usages, lambda other: inherited(one, other))
    )


def _image_format(registry: Registry, info: Value) -> Value:
    def by_usage(usage: Value) -> Value:
        if isinstance(usage, Number):
            kind = usage.must & (_COLOR_ATTACHMENT | _DEPTH_STENCIL_ATTACHMENT)
            if kind == _COLOR_ATTACHMENT:
                return _some_format(SOME_COLOR, usage.origins)
            if kind == _DEPTH_STENCIL_ATTACHMENT:
                return _some_format(SOME_DEPTH_STENCIL, usage.origins)
        return UNKNOWN

    def known(one: Value) -> Value:
        if one is ABSENT or format_kind(one) or exact(one) is not None:
            return one
        return each(effective(registry, "VkImageCreateInfo", info, "usage"), by_usage)

    return each(member(info, "format"), known)


def _view_usage(registry: Registry, info: Value) -> Value:
    image = made_with(registry, member(info, "image"))
    aspects = exact(member(info, "subresourceRange", "aspectMask"))
    usage = each(image, lambda one: _inherited_usage(registry, one, aspects))
    for struct in ("VkImageViewUsageCreateInfo", "VkImageViewUsage2CreateInfoKHR"):
        usage = _replaced(info, struct, "usage", usage)
    return usage


def _buffer_view_usage(registry: Registry, info: Value) -> Value:
    buffer = made_with(registry, member(info, "buffer"))
    usage = effective(registry, "VkBufferCreateInfo", buffer, "usage")
    wide = registry.struct("VkBufferUsageFlags2CreateInfoKHR")
    return _replaced(info, wide.name, "usage", usage) if wide else usage


def _attachments(_: Registry, info: Value) -> Value:
    """An imageless framebuffer ignores its own."""

    def unless_imageless(flags: Value) -> Value:
        if isinstance(flags, Number) and not flags.may & _IMAGELESS:
            return member(info, "pAttachments")
        return ABSENT if isinstance(flags, Number) and flags.must & _IMAGELESS else UNKNOWN

    return each(member(info, "flags"), unless_imageless)


def _memory_flags(_: Registry, info: Value) -> Value:
    return _replaced(info, "VkMemoryAllocateFlagsInfo", "flags", Number(0, 0))


def _memory_properties(_: Registry, info: Value) -> Value:
    return info.members.get("properties", UNKNOWN) if isinstance(info, Record) else UNKNOWN


_OF_OBJECTS: dict[tuple[str, str], Callable[[Registry, Value], Value]] = {
    ("VkImageCreateInfo", "usage"): _image_usage,
    ("VkImageCreateInfo", "depthUsage"): _depth_usage,
    ("VkImageCreateInfo", "stencilUsage"): _stencil_usage,
    ("VkImageCreateInfo", "format"): _image_format,
    ("VkImageViewCreateInfo", "usage"): _view_usage,
    ("VkBufferViewCreateInfo", "usage"): _buffer_view_usage,
    ("VkFramebufferCreateInfo", "pAttachments"): _attachments,
    ("VkMemoryAllocateInfo", "flags"): _memory_flags,
    ("VkMemoryAllocateInfo", "properties"): _memory_properties,
    ("VkDescriptorSetAllocateInfo", "layout"): lambda _, info: _only(member(info, "pSetLayouts")),
}


@functools.lru_cache(maxsize=2048)  # Many calls use the same few objects.
def _implied(registry: Registry, struct: str, name: str, info: Record) -> Value:
    return _OF_OBJECTS[struct, name](registry, info)


def member_of(registry: Registry, struct: str, info: Value, name: str, made: bool) -> Value:
    """A member as it takes effect. `made` says that the struct was reached through a handle."""
    if made and (struct, name) in _OF_OBJECTS:
        return each(
            info,
            lambda one: _implied(registry, struct, name, one) if isinstance(one, Record) else one,
        )
    if struct == "VkSubpassDependency2" and name.endswith("StageMask"):
        return _replaced(info, "VkMemoryBarrier2", name, member(info, name))
    return effective(registry, struct, info, name)
