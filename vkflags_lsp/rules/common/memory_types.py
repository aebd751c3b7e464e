"""The part of `wrong-family` about the members that number memory types, and hold no flags."""

from collections.abc import Iterator

from vkflags_lsp.rules.common import wording
from vkflags_lsp.rules.common.base import Problem, Subject
from vkflags_lsp.types.expressions import place_of

_HOLDS = {
    "memoryTypeBits": "has one bit for each memory type's index",
    "memoryTypeIndex": "is a memory type's index",
}


def check(subject: Subject) -> Iterator[Problem]:
    for site in subject.facts.sites:
        first = next((each for each in site.operands if each.bit), None)
        if first is None or first.bit is None or site.slot is None or not site.slot.inferred:
            continue
        beside = (place_of(site.context, each.node) for each in site.operands if each.masked)
        for place in (site.place, *beside):
            if place.owner and place.member and (holds := _HOLDS.get(place.member.name)):
                yield Problem(
                    site.context.file_span(first.node),
                    f"{wording.quote(first.node)} is {wording.noun(first.bit.family)} bit, "
                    f"but {wording.place_name(place)} {holds}",
                    help="look for the bit in `memoryTypes[index].propertyFlags`",
                    page=place.owner.name,
                )
                break
