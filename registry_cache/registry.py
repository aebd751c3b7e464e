"""Look-ups in an indexed registry."""

import re
from functools import cached_property
from pathlib import Path
from typing import Any

from registry_cache.model import Bit, Command, Family, Member, Provider, Struct

_MAX_ENUM = re.compile(r"VK_(\w+)_FLAG_BITS_MAX_ENUM(?:_([A-Z]+))?")


class Registry:
    """Every look-up takes aliases too. Structs and commands are built when first asked for."""

    def __init__(self, index: dict[str, Any], path: Path, key: str = "") -> None:
        self.path = path
        self.key = key  # differs for any two contents of the file
        self.version: str = index["version"]
        self.families: list[Family] = []
        self.bits: dict[str, Bit] = {}
        self.deprecated: frozenset[str] = frozenset(index["deprecated"])
        self.extensions: dict[str, list[str]] = index["extensions"]  # depends, promoted to
        self.core_versions: list[str] = index["core_versions"]
        self.sync: dict[str, dict[str, list[str]]] = index["sync"]
        self.formats: dict[str, str] = index["formats"]  # the traits of each, as words
        self._index = index
        self._aliases: dict[str, str] = index["aliases"]
        self._families: dict[str, Family] = {}
        self._structs: dict[str, Struct] = {}
        self._commands: dict[str, Command] = {}
        for name, bits_name, width, aliases, bits in index["families"]:
            family = Family(name, bits_name, width, aliases)
            family.bits = tuple(Bit(family, *bit) for bit in bits)
            self.families.append(family)
            for spelling in filter(None, (name, bits_name, *aliases)):
                self._families[spelling] = family
            for bit in family.bits:
                self.bits.update(dict.fromkeys((bit.name, *bit.aliases), bit))
        for narrow, wide in index["twins"]:
            self._families[narrow].twin = self._families[wide]
            self._families[wide].twin = self._families[narrow]

    def family(self, type_name: str) -> Family | None:
        """The family of a `Vk*Flags*` or `Vk*FlagBits*` name."""
        return self._families.get(type_name)

    def family_of_max_enum(self, name: str) -> Family | None:
        """The family that a `VK_…_FLAG_BITS_MAX_ENUM` closes. Only the headers have these."""
        parts = _MAX_ENUM.fullmatch(name)
        if parts is None:
            return None
        return self._folded.get(f"VK{parts[1].replace('_', '')}FLAGBITS{parts[2] or ''}")

    def enumerant(self, name: str) -> tuple[str, int] | None:
        """The type and value of an enumerant that is no flag."""
        found = self._index["enumerants"].get(name)
        return (self._index["enums"][found[0]], found[1]) if found else None

    def is_enum(self, type_name: str) -> bool:
        """Whether this is an enum whose enumerants are no flags."""
        return self._aliases.get(type_name, type_name) in self._index["enums"]

    def is_scalar(self, type_name: str) -> bool:
        """Whether this is a Vulkan enum, handle or basic type: something that holds no flags."""
        return self._aliases.get(type_name, type_name) in self._scalars

    def struct(self, name: str) -> Struct | None:
        name = self._aliases.get(name, name)
        if name not in self._structs and name in self._index["structs"]:
            members, returned_only, union = self._index["structs"][name]
            self._structs[name] = Struct(name, _members(members), returned_only, union)
        return self._structs.get(name)

    def command(self, name: str) -> Command | None:
        """A command by its name, or a callback by its `PFN_` name."""
        name = self._aliases.get(name, name)
        if name not in self._commands and name in self._index["commands"]:
            returns, params = self._index["commands"][name]
            self._commands[name] = Command(name, returns, _members(params))
        return self._commands.get(name)

    def current_name(self, name: str) -> str:
        """Of a type or a command."""
        return self._aliases.get(name, name)

    def providers(self, name: str) -> list[Provider]:
        """Those of just this spelling. None for an enumerant that comes with its type."""
        rows = self._index["provided"]
        return [Provider(by, depends) for by, depends, names in rows if f" {name} " in names]

    def enumerant_names(self, type_name: str) -> list[str]:
        """Those of an enum whose enumerants are no flags; aliases follow what they stand for."""
        number = self._index["enums"].index(self.current_name(type_name))
        return [name for name, (of, _) in self._index["enumerants"].items() if of == number]

    def alias_names(self) -> list[str]:
        return list(self._aliases)

    def type_names(self) -> list[str]:
        return list(self._families)

    def struct_names(self) -> list[str]:
        return list(self._index["structs"])

    def command_names(self) -> list[str]:
        return list(self._index["commands"])

    @property
    def flag_words(self) -> list[str]:
        """The names of the structs, members and commands through which flags can be reached."""
        words: list[str] = self._index["flag_words"]
        return words

    @cached_property
    def _scalars(self) -> frozenset[str]:
        return frozenset(self._index["enums"]).union(self._index["scalars"])

    @cached_property
    def _folded(self) -> dict[str, Family]:
        return {name.upper(): family for name, family in self._families.items()}


def _members(rows: str) -> tuple[Member, ...]:
    """Rows stay text in the index, since a run looks at few of its thousands of structs."""
    members = []
    for row in filter(None, rows.split(";")):
        name, type_name, traits, dimensions, length, replaced_by = row.split("|")
        members.append(
            Member(
                name=name,
                type=type_name,
                pointers=traits.count("*"),
                const="c" in traits,
                dimensions=tuple(map(int, dimensions.split())),
                optional="o" in traits,
                checked="n" not in traits,
                length=length,
                replaced_by=tuple(replaced_by.split()),
            )
        )
    return tuple(members)
