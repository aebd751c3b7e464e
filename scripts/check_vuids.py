"""Checks that every VUID that vkflags can print exists in a copy of KhronosGroup/Vulkan-Docs.

To cover a new table of VUIDs, add a function that lists them to `SOURCES`.
"""

import argparse
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

from registry_cache import Command, Registry, RegistryError, Struct, load_registry
from registry_cache.requirements.notation import statements
from vkflags_lsp import rules
from vkflags_lsp.rules.common import sync_vuids, wording
from vkflags_lsp.sites.model import is_required
from vkflags_lsp.types.model import Place

_STATEMENT = re.compile(
    r"^:(?P<name>\w+): *(?P<value>.*)"
    r"|^include::\{chapters\}/(?P<common>commonvalidity/[^[]+)"
    r"|^include::\{generated\}/validity/\w+/(?P<generated>\w+)"
    r"|\[\[(?P<vuid>VUID-[^]]+)\]\]",
    re.MULTILINE,
)
_ACCESS_MASKS = ("srcAccessMask", "dstAccessMask")


def _owners(registry: Registry) -> Iterator[Struct | Command]:
    yield from filter(None, map(registry.struct, registry.struct_names()))
    yield from filter(None, map(registry.command, registry.command_names()))


def of_barriers(registry: Registry) -> Iterator[str | None]:
    for owner, name in product(_owners(registry), _ACCESS_MASKS):
        if isinstance(owner, Command):
            arrays = [p.name for p in owner.params if p.name.endswith("MemoryBarriers")]
            yield from (sync_vuids.barrier_vuid(owner.name, array, name) for array in arrays)
        elif (member := owner.member(name)) and (family := registry.family(member.type)):
            yield from (sync_vuids.struct_vuid(owner.name, name, bit) for bit in family.bits)


def of_members(registry: Registry) -> Iterator[str | None]:
    for owner in _owners(registry):
        for member in owner.members if isinstance(owner, Struct) else owner.params:
            if family := registry.family(member.type):
                place = Place(None, owner, member)
                yield wording.vuid(place, "zerobitmask" if family.reserved else "parameter")
                if is_required(owner, member) and "FlagBits" not in member.type and family.bits:
                    yield wording.vuid(place, "requiredbitmask")


def of_requirements(_: Registry) -> Iterable[str]:
    return statements()


def spelled_out(_: Registry) -> Iterator[str]:
    """The numbered VUIDs that stand whole in the rules' files."""
    for path in Path(rules.__file__).parent.rglob("*.py"):
        yield from re.findall(r"VUID-\w+-[\w:]+-\d{5}", path.read_text("utf-8"))


SOURCES: list[Callable[[Registry], Iterable[str | None]]] = [
    of_barriers,
    of_members,
    of_requirements,
    spelled_out,
]


def _written(chapters: Path, path: Path, attributes: dict[str, str]) -> Iterator[str]:
    """A file's VUIDs, and the names of the structs and commands that get implicit ones there."""
    for found in _STATEMENT.finditer(path.read_text("utf-8")):
        if found["name"]:
            attributes[found["name"]] = found["value"].strip()
        elif found["common"]:
            yield from _written(chapters, chapters / found["common"], attributes)
        else:
            name = found["vuid"] or found["generated"]
            yield re.sub(r"\{(\w+)\}", lambda use: attributes.get(use[1], use[0]), name)


def _implicit(xml: Path, owners: set[str]) -> Iterator[str]:
    """The specification's build makes these from vk.xml, so they stand in no source file."""
    root = ElementTree.parse(xml).getroot()
    masks = root.iterfind("types/type[@category='bitmask']")
    bits = {each.findtext("name"): each.get("requires") or each.get("bitvalues") for each in masks}
    for owner in (*root.iterfind("types/type"), *root.iterfind("commands/command")):
        name = owner.get("name") or owner.findtext("proto/name")
        if name not in owners or owner.get("returnedonly"):
            continue
        for member in (*owner.iterfind("member"), *owner.iterfind("param")):
            if member.get("noautovalidity"):
                continue
            start, kind = f"VUID-{name}-{member.findtext('name')}", member.findtext("type")
            yield f"{start}-parameter"
            if kind in bits:
                yield f"{start}-zerobitmask"
                if member.get("optional") != "true":
                    yield f"{start}-requiredbitmask"


def existing(docs: Path) -> set[str]:
    chapters = docs / "chapters"
    files = (path for path in chapters.rglob("*.adoc") if path.parent.name != "commonvalidity")
    found = {name for path in files for name in _written(chapters, path, {})}
    return found | set(_implicit(docs / "xml" / "vk.xml", found))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("docs", type=Path, help="the folder that holds chapters/ and xml/vk.xml")
    docs = parser.parse_args().docs
    try:
        known, registry = existing(docs), load_registry(str(docs / "xml" / "vk.xml"))
    except (OSError, ElementTree.ParseError, RegistryError) as error:
        parser.error(f"{docs} is not a usable copy of Vulkan-Docs: {error}")
    printed = {vuid for source in SOURCES for vuid in source(registry) if vuid}
    missing = sorted(printed - known)
    print(*missing, f"{len(missing)} of {len(printed)} VUIDs do not exist.", sep="\n")
    return int(bool(missing))


if __name__ == "__main__":
    sys.exit(main())
