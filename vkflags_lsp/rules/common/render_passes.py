"""A render pass's description, as far as it is known: who uses each attachment, and after what."""

from collections.abc import Iterator
from typing import NamedTuple

from vkflags_lsp.flow.reading import chained, element, elements, exact, member, options
from vkflags_lsp.flow.values import ABSENT, UNKNOWN, Call, Items, Record, Value
from vkflags_lsp.rules.common.commands import listed
from vkflags_lsp.rules.common.dependencies import Dependency, half

CREATIONS = ("vkCreateRenderPass", "vkCreateRenderPass2")
EXTERNAL = _UNUSED = 2**32 - 1
COLOR, RESOLVE, DEPTH, INPUT = "colour", "resolve", "depth", "input"
_ROLES = {
    "pColorAttachments": COLOR,
    "pResolveAttachments": RESOLVE,
    "pDepthStencilAttachment": DEPTH,
    "pInputAttachments": INPUT,
}


class Reference(NamedTuple):
    subpass: int
    role: str
    layout: int | None


class Attachment(NamedTuple):
    description: Value
    references: list[Reference]  # in the order of the subpasses

    def number(self, name: str) -> int | None:
        return exact(member(self.description, name))


class Edge(NamedTuple):
    """A subpass dependency. A subpass that is not known may be any."""

    start: int | None
    end: int | None
    dependency: Dependency


class RenderPass(NamedTuple):
    attachments: list[Attachment]
    edges: list[Edge]

    def between(self, start: int, end: int) -> list[Dependency]:
        return [
            e.dependency for e in self.edges if e.start in (start, None) and e.end in (end, None)
        ]


def described(call: Call) -> RenderPass | None:
    """None unless all its subpasses and dependencies are in sight."""
    info = element(call.arg("pCreateInfo"), 0) if call.command in CREATIONS else UNKNOWN
    subpasses, structs = member(info, "pSubpasses"), listed(member(info, "pDependencies"))
    if structs is None or not (
        isinstance(subpasses, Items) and subpasses.whole and subpasses.placed
    ):
        return None
    references: dict[int, list[Reference]] = {}
    for number, subpass in enumerate(subpasses.items):
        for index, reference in _references(number, subpass):
            if index is not None:
                references.setdefault(index, []).append(reference)
            elif len(subpasses.items) > 1:  # It may be an earlier or a later use of any.
                return None
    descriptions = member(info, "pAttachments")
    attachments = [
        Attachment(element(descriptions, index), own)
        for index, own in references.items()
        if index != _UNUSED
    ]
    return RenderPass(attachments, list(map(_edge, structs)))


def _references(number: int, subpass: Value) -> Iterator[tuple[int | None, Reference]]:
    for name, role in _ROLES.items():
        array = member(subpass, name)
        if listed(array) is None:
            yield None, Reference(number, role, None)
        for each in elements(array):
            ones = [one for _, one in options(each) if one is not ABSENT]
            one = ones[0] if len(ones) == 1 else each
            yield (
                exact(member(one, "attachment")),
                Reference(number, role, exact(member(one, "layout"))),
            )


def _edge(struct: Value) -> Edge:
    """A VkMemoryBarrier2 in its chain replaces its masks."""
    is_extensible = isinstance(struct, Record) and struct.struct == "VkSubpassDependency2"
    wide = chained(struct, "VkMemoryBarrier2") if is_extensible else ABSENT
    masks = struct if wide is ABSENT else wide if isinstance(wide, Record) else UNKNOWN
    start, end = (exact(member(struct, f"{side}Subpass")) for side in ("src", "dst"))
    return Edge(start, end, Dependency(half("src", masks, masks), half("dst", masks, masks)))
