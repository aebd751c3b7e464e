"""Explains the `SYNC-HAZARD` messages of synchronization validation."""

import functools
import re
from typing import Any, NamedTuple

from registry_cache import Bit, Registry
from vkflags_lsp.features import cards

_KIND = re.compile(
    r"\b(?:SYNC-HAZARD-|(?=\w+ hazard detected)|Hazard )"
    r"((?:READ|WRITE|PRESENT)[-_](?:AFTER|RACING)[-_](?:READ|WRITE|PRESENT))"
)
_FIELD = re.compile(r"\b(\w*usage|\w+_barriers): (SYNC_\w+(?:\s*\|\s*SYNC_\w+)*)")
_NOISE = re.compile(r"_(?:BIT|KHR|EXT|NV|HUAWEI|ARM|QCOM)(?=_|$)")
_TRANSITION = "SYNC_IMAGE_LAYOUT_TRANSITION"
_LABELS = {
    "usage": "This access",
    "submitted_usage": "This access",
    "prior_usage": "The earlier access",
    "write_barriers": "Barriers so far allow",
}
_MOST_ACCESSES = 6


class Access(NamedTuple):
    """One of the layers' names for an access in a stage: `SYNC_COPY_TRANSFER_WRITE`."""

    field: str
    name: str
    stage: Bit | None
    access: Bit | None


class Hazard(NamedTuple):
    kind: str  # READ-AFTER-WRITE
    accesses: tuple[Access, ...]  # Newer layers name the bits themselves.


def hazard_in(registry: Registry, message: str) -> Hazard | None:
    if (kind := _KIND.search(message)) is None:
        return None
    accesses = (
        Access(field, name, *_pairs(registry).get(_NOISE.sub("", name), (None, None)))
        for field, names in _FIELD.findall(message)
        for name in re.findall(r"\w+", names)
    )
    return Hazard(kind[1].replace("_", "-"), tuple(dict.fromkeys(accesses)))


@functools.lru_cache(maxsize=2)
def _pairs(registry: Registry) -> dict[str, tuple[Bit, Bit]]:
    """By the layers' name for the two, less vendors, which change from release to release."""

    def named(prefix: str) -> list[tuple[str, Bit]]:
        found = ((name, bit) for name, bit in registry.bits.items() if name.startswith(prefix))
        return [(_NOISE.sub("", name.removeprefix(prefix)), bit) for name, bit in found]

    accesses = named("VK_ACCESS_2_")
    return {
        f"SYNC_{stage_name}_{access_name}": (stage, access)
        for stage_name, stage in named("VK_PIPELINE_STAGE_2_")
        for access_name, access in accesses
    }


def _meaning(hazard: Hazard) -> str:
    later, order, earlier = hazard.kind.lower().split("-")
    if order == "racing":
        return (
            f"A {later} and a {earlier} of the same memory stand in subpasses or queues that "
            "nothing puts in order. They need a subpass dependency or a semaphore."
        )
    said = f"A {later} may overtake an earlier {earlier} of the same memory."
    if "present" in (later, earlier):
        return f"{said} A semaphore must put them in order."
    transitions = {each.field for each in hazard.accesses if each.name == _TRANSITION}
    if "prior_usage" in transitions:
        return (
            f"{said} The transition's barrier needs the later stage and access as its destination."
        )
    if transitions & {"usage", "submitted_usage"}:
        needed = "stage" if earlier == "read" else "stage and access"
        return f"{said} The transition's barrier needs the earlier {needed} as its source."
    if earlier == "read":
        return f"{said} A barrier between them needs the stages of both, and no access masks."
    return (
        f"{said} A barrier between them needs the earlier stage and access in its source masks, "
        "and the later ones in its destination masks."
    )


def _said(access: Access) -> str:
    if access.stage and access.access:
        return f"`{access.access.name}` in `{access.stage.name}`"
    if access.name == _TRANSITION:
        return "a layout transition, which is a write between the two halves of its own barrier"
    return f"`{access.name}`"


def markdown(hazard: Hazard) -> str:
    facts = []
    for field in dict.fromkeys(each.field for each in hazard.accesses):
        said = [_said(each) for each in hazard.accesses if each.field == field]
        more = len(said) - _MOST_ACCESSES
        listed = ", ".join(said[:_MOST_ACCESSES]) + f" and {more} more" * (more > 0)
        facts.append(f"{_LABELS.get(field, field)}: {listed}")
    head = f"**`SYNC-HAZARD-{hazard.kind}`**: {_meaning(hazard)}"
    return cards.paragraphs(head, cards.bullets(facts))


def record(hazard: Hazard) -> dict[str, Any]:
    return {
        "hazard": f"SYNC-HAZARD-{hazard.kind}",
        "summary": _meaning(hazard),
        "accesses": [
            {
                "label": each.field,
                "name": each.name,
                "stage": each.stage and each.stage.name,
                "access": each.access and each.access.name,
            }
            for each in hazard.accesses
        ],
    }
