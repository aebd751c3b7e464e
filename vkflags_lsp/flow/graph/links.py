"""The nodes and edges of the value-flow graph, through which values pass between functions.

A *link* is a node: a member of a class, a global, or a function. A function's link has a *port*
for each parameter and for its result. A `Write` is an edge into a link.
"""

import zlib
from typing import NamedTuple

from vkflags_lsp.flow.values import Lost, Receiver, Value
from vkflags_lsp.types.model import Array, Container, Flags, Pointer, Scalar, Type, VulkanStruct

ANY_MEMBER = "*"
RESULT = "return"
MAY_CREATE = "(creates)"  # among names: what is unknown may be an object that the project makes
_OF_A_FUNCTION, _OF_A_CONSTRUCTOR, _OF_EVIDENCE = "()", "()new ", "::evidence of "
_PORTED = frozenset(
    """VkBuffer VkBufferView VkImage VkImageView VkSwapchainKHR VkDeviceAddress
    VkBufferCreateInfo VkImageCreateInfo VkDescriptorBufferInfo VkDescriptorImageInfo
    BufferUsage ImageUsage BufferCreate ImageCreate""".split()
)


class Port(NamedTuple):
    link: str
    name: str  # `RESULT`, or as `parameter` gives it; empty for the function itself


class Write(NamedTuple):
    link: str
    rest: tuple[str, ...]  # the port and the members below the link
    value: Value
    unconditional: bool = False  # only the device decides whether it happens
    initial: bool = False  # by the declaration
    by: str = ""  # the function under analysis
    nested: bool = False  # into one of several objects of its class, as far as that can be told
    receiver: Receiver | None = None  # where it goes through `this`
    beside: frozenset[tuple[str, str]] = frozenset()  # the members that it sets too, and to what
    asked: frozenset[str] = frozenset()  # the members that decide whether an argument is passed
    lost: Lost | None = None  # why the value is unknown
    creates: bool = False  # What is unknown may be an object that the project itself makes.


def link_of(name: str, owner: str, file: str) -> str:
    """Of a member or a global. One that every file may name has no file."""
    return f"{name}@{owner}@{file}"


def function_link(name: str, identity: str, file: str, constructs: bool = False) -> str:
    """`identity` tells it from others of its name. Only those that see `file` can call it."""
    kind = _OF_A_CONSTRUCTOR if constructs else _OF_A_FUNCTION
    return link_of(name, f"{kind}{zlib.crc32(ascii(identity).encode()):x}", file)


def evidence_link(name: str, about: str, file: str = "") -> str:
    """No part of the program, but where the roots that have the word `name` leave evidence."""
    return link_of(name, _OF_EVIDENCE + about, file)


def is_evidence(link: str) -> bool:
    return link.partition("@")[2].startswith(_OF_EVIDENCE)


def parameter(position: int, count: int) -> str:
    return f"{position} of {count}"


def name_of(link: str) -> str:
    return link.partition("@")[0]


def owner_of(link: str) -> str:
    """Its class or namespace, with the file."""
    return "@" + link.partition("@")[2]


def file_of(link: str) -> str:
    """Where it is declared. Empty for a global that any file may declare."""
    return link.split("@", 2)[2]


def is_link(key: str) -> bool:
    return "@" in key and "@?@" not in key


def is_function(link: str) -> bool:
    return link.partition("@")[2].startswith(_OF_A_FUNCTION)


def is_constructor(link: str) -> bool:
    return link.partition("@")[2].startswith(_OF_A_CONSTRUCTOR)


def has_port(of: Type | None) -> bool:
    """Whether a parameter or result of a type is a node. The members of a class are their own."""
    while type(of) is Pointer or type(of) is Array or type(of) is Container:
        of = _inner(of)
    if type(of) is Flags:
        return of.family.stem in _PORTED
    if type(of) is VulkanStruct:
        return of.struct.name in _PORTED
    return type(of) is Scalar and of.name in _PORTED


def _inner(of: Pointer | Array | Container) -> Type | None:
    if isinstance(of, Container):
        return of.arguments[-1] if of.arguments else None
    return of.to if isinstance(of, Pointer) else of.of


def is_parameter(key: str) -> bool:
    return " of " in key


def is_port(key: str) -> bool:
    return key == RESULT or is_parameter(key)
