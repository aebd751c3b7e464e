"""Which of Vulkan's types can say something about how an object may be used."""

import functools
import re

_IDLE = re.compile(
    r"Vk(?:Instance|(?:Physical)?Device(?:Size)?|Queue|Result|Fence|Semaphore|Pipeline(?:Cache)?"
    r"|Sampler|ShaderModule|SurfaceKHR|StructureType|SampleMask|Bool32|(?:Offset|Extent|Rect)[23]D"
    r"|Viewport|Clear\w*Value|BufferCopy2?|AllocationCallbacks|Debug(?:Utils|Marker)(?!Messenger)\w+"
    r"|ObjectType|(?:Compare|Stencil|Logic|Blend)Op|BlendFactor|Component(?:Swizzle|Mapping))"
)
_ANSWER = re.compile(r"Vk\w*(?:Properties|Features|Capabilities|Limits|Requirements)\w*")
_FOLLOWED = re.compile(
    r"(?:Buffer|Image|View|Address|Memory|Pool|Set|SetLayout|PipelineLayout|RenderPass|Framebuffer|Swapchain|Info|UsageFlags2?)(?:KHR)?$"
)
_TYPE = re.compile(rb"\b(?:Vk|vk::(?:raii::|Unique|Shared)?)([A-Z]\w+)")


@functools.cache
def is_telling(name: str) -> bool:
    """`name` is that of a type in C."""
    return name[:2] == "Vk" and not _IDLE.fullmatch(name)


def declares_a_carrier(declaration: bytes) -> bool:
    """Whether the type of a member or global can carry a value on its way to Vulkan."""
    names = (f"Vk{name.decode()}" for name in _TYPE.findall(declaration))
    return any(is_telling(name) and not _ANSWER.fullmatch(name) for name in names)


def is_followed(declaration: bytes) -> bool:
    """Whether it holds a handle, a usage or a struct, as opposed to some other enum or mask."""
    names = (f"Vk{name.decode()}" for name in _TYPE.findall(declaration))
    return any(is_telling(name) and _FOLLOWED.search(name) for name in names)


def aliased(declaration: bytes) -> str:
    """The type of Vulkan to which a `typedef` or `using` gives another name, by its name in C."""
    found = None if b"(" in declaration or b"<" in declaration else _TYPE.search(declaration)
    return f"Vk{found[1].decode()}" if found else ""
