"""Says whether a valid usage statement is checked, and by which rule."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from registry_cache import Command, Registry, Struct
from registry_cache.model import reference_page
from registry_cache.requirements.notation import statements
from registry_cache.requirements.rows import table
from vkflags_lsp.rules.common import sync_vuids, wording
from vkflags_lsp.sites.model import is_required
from vkflags_lsp.types.model import Place

_VUID = re.compile(r"VUID-(\w+)-[\w:]+-\w+")


class Statement(NamedTuple):
    vuid: str
    rules: tuple[str, ...]
    passed_over: bool  # it has a row, whose names the registry lacks

    @property
    def url(self) -> str:
        return f"{reference_page(self.vuid.split('-')[1])}#{self.vuid}"


def statement(registry: Registry, vuid: str) -> Statement | None:
    """None for what is not shaped like a VUID."""
    parts = _VUID.fullmatch(vuid)
    if parts is None:
        return None
    if rule := statements().get(vuid):
        in_use = any(row.vuid == vuid for row in table(registry))
        return Statement(vuid, (rule,) if in_use else (), not in_use)
    owner = registry.struct(parts[1]) or registry.command(parts[1])
    cited = _cited(registry, owner) if owner else ()
    return Statement(
        vuid, tuple(dict.fromkeys(rule for each, rule in cited if each == vuid)), False
    )


def _cited(registry: Registry, owner: Struct | Command) -> Iterator[tuple[str | None, str]]:
    """The statements that come from the registry and not from the table, with their rules."""
    for member in owner.members if isinstance(owner, Struct) else owner.params:
        if isinstance(owner, Command) and member.name.endswith("MemoryBarriers"):
            for mask in ("srcAccessMask", "dstAccessMask"):
                yield sync_vuids.barrier_vuid(owner.name, member.name, mask), "stage-access"
        family, place = registry.family(member.type), Place(None, owner, member)
        if family is None:
            continue
        if family.reserved:
            yield wording.vuid(place, "zerobitmask"), "reserved-flags"
            continue
        single = "FlagBits" in member.type
        for rule in ("wrong-family", "undefined-bits", *["single-bit"] * single):
            yield wording.vuid(place, "parameter"), rule
        if is_required(owner, member):
            yield wording.vuid(place, "parameter" if single else "requiredbitmask"), "required-mask"
        for bit in family.bits if member.name.endswith("AccessMask") else ():
            yield sync_vuids.struct_vuid(owner.name, member.name, bit), "stage-access"


def markdown(registry: Registry, found: Statement) -> str:
    if found.rules:
        answer = f"is checked by {', '.join(f'`{rule}`' for rule in found.rules)}."
    elif found.passed_over:
        answer = f"is not checked, since registry {registry.version} lacks names that it uses."
    else:
        answer = "is not checked. Older validation layers may print an outdated number."
    return f"`{found.vuid}` {answer}\n\n{found.url}"


def record(found: Statement) -> dict[str, Any]:
    return {
        "vuid": found.vuid,
        "checked": bool(found.rules),
        "rules": found.rules,
        "url": found.url,
    }
