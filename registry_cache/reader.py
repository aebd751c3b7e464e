"""Reads vk.xml into the plain data that `Registry` wraps and the cache stores."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lxml import etree

from registry_cache.errors import RegistryError

Element = etree._Element
_Provider = tuple[str, str]
_PARTS = ("member", "param")
_FIRST_EXTENSION_VALUE = 1_000_000_000
# Newer registries have each core version put together from BASE, COMPUTE and GRAPHICS parts.
_VERSION_PART = re.compile(r"VK_(?:BASE|COMPUTE|GRAPHICS)_VERSION_")


def read_index(content: bytes, path: Path) -> dict[str, Any]:
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True
    )
    try:
        root = etree.fromstring(_without_leading_space(content), parser)
    except etree.XMLSyntaxError as error:
        cause = " ".join(str(error.msg).split())
        raise RegistryError(f"{path}: not well-formed XML: {cause}") from error
    if b"<!ENTITY" in content or next(root.iter(etree.Entity), None) is not None:
        raise RegistryError(f"{path}: declares XML entities, which no Vulkan registry does")
    if root.tag != "registry":
        raise RegistryError(f"{path}: not a Vulkan registry: its root is <{root.tag}>")
    try:
        index = _Reader(root).index()
    except (KeyError, ValueError) as error:
        raise RegistryError(f"{path}: malformed registry: bad or missing {error}") from error
    if not index["families"]:
        raise RegistryError(f"{path}: not a Vulkan registry: it defines no flags types")
    return index


def _without_leading_space(content: bytes) -> bytes:
    """An editor or a paste may leave blank lines above the XML declaration."""
    return content.removeprefix(b"\xef\xbb\xbf").lstrip(b" \t\r\n")


def _for_vulkan(element: Element, attribute: str = "api") -> bool:
    return "vulkan" in element.get(attribute, "vulkan").split(",")


def _children(parent: Element, path: str) -> Iterator[Element]:
    return filter(_for_vulkan, parent.iterfind(path))


def _name(element: Element) -> str:
    name = element.get("name") or element.findtext("name") or element.findtext("proto/name")
    if not name:
        raise KeyError(f"name of <{element.tag}> on line {element.sourceline}")
    return name.strip()


def _type(element: Element) -> str:
    return (element.findtext("type") or "").strip()


def _condition(block: Element) -> str:
    """Older registries say `feature` and `extension` where later ones say `depends`."""
    parts = [text for key in ("depends", "feature", "extension") if (text := block.get(key))]
    if len(parts) > 1:
        parts = [f"({part})" if "," in part else part for part in parts]
    return _VERSION_PART.sub("VK_VERSION_", "+".join(parts))


def _resolved(aliases: dict[str, str]) -> dict[str, str]:
    """Follows each chain of aliases to its end, and drops those that loop."""
    ends = {}
    for alias, target in aliases.items():
        seen = {alias}
        while target in aliases and target not in seen:
            seen.add(target)
            target = aliases[target]
        if target not in seen:
            ends[alias] = target
    return ends


class _Reader:
    def __init__(self, root: Element) -> None:
        self.root = root
        self.types = {_name(type_): type_ for type_ in _children(root, "types/type")}
        self.commands = {_name(command): command for command in _children(root, "commands/command")}
        self.groups = {_name(group): group for group in root.iterfind("enums")}
        everything = self.types | self.commands
        self.aliases = _resolved({n: a for n, e in everything.items() if (a := e.get("alias"))})
        self.providers: defaultdict[str, list[_Provider]] = defaultdict(list)
        self.added: defaultdict[str, list[tuple[Element, str]]] = defaultdict(list)
        self.deprecated: set[str] = set()
        self.extensions: dict[str, list[str]] = {}
        self.core_versions: set[str] = set()
        self._read_providers()
        self._provide_dependencies(everything)

    def _read_providers(self) -> None:
        for feature in _children(self.root, "feature"):
            self.core_versions.add(feature.get("number", "1.0"))
            self._read_provider(feature, _VERSION_PART.sub("VK_VERSION_", _name(feature)))
        for extension in self.root.iterfind("extensions/extension"):
            if _for_vulkan(extension, "supported"):
                depends = extension.get("depends") or extension.get("requires", "").replace(
                    ",", "+"
                )
                self.extensions[_name(extension)] = [depends, extension.get("promotedto", "")]
                self._read_provider(extension, _name(extension))

    def _read_provider(self, element: Element, name: str) -> None:
        for block in _children(element, "require"):
            provider = (name, _condition(block))
            for item in _children(block, "*"):
                if item.tag in ("type", "command", "enum"):
                    self.providers[_name(item)].append(provider)
                if extends := item.get("extends"):
                    extends = self.aliases.get(extends, extends)
                    self.added[extends].append((item, element.get("number", "")))
        self.deprecated.update(map(_name, _children(element, "deprecate/enum")))

    def _provide_dependencies(self, everything: dict[str, Element]) -> None:
        """A type that nothing requires by name comes with the things that use it."""
        named = set(self.providers)
        waiting = [name for name in self.providers if name in everything]
        while waiting:
            name = waiting.pop()
            element = everything[name]
            uses = [element.get(key) for key in ("alias", "requires", "bitvalues")]
            uses += [_type(part) for part in _children(element, "*")]
            for used in uses:
                if used in everything and used not in named:
                    new = [p for p in self.providers[name] if p not in self.providers[used]]
                    if new:
                        self.providers[used] += new
                        waiting.append(used)

    def _defined(self, *categories: str) -> dict[str, Element]:
        return {
            name: element
            for name, element in self.types.items()
            if element.get("category") in categories
            and name in self.providers
            and not element.get("alias")
        }

    def index(self) -> dict[str, Any]:
        aliases = {alias: name for alias, name in self.aliases.items() if alias in self.providers}
        spellings = defaultdict(list)
        for alias, name in aliases.items():
            spellings[name].append(alias)
        families = [self._family(n, e, spellings) for n, e in self._defined("bitmask").items()]
        twins = _twins(families)
        flag_types = {name for row in families for name in (row[0], row[1], *row[3])}
        enums = [name for name in self._defined("enum") if "FlagBits" not in name]
        structs = self._defined("struct", "union")
        replacements = self._replacements(structs, dict(twins))
        commands = self._defined("funcpointer") | {
            name: command
            for name, command in self.commands.items()
            if name in self.providers and name not in self.aliases
        }
        return {
            "version": self._version(),
            "core_versions": sorted(self.core_versions),
            "extensions": self.extensions,
            "aliases": aliases,
            "families": families,
            "twins": twins,
            "enums": enums,
            "enumerants": {
                spelling: [number, value]
                for number, enum in enumerate(enums)
                for name, value, _, other_names in self._enumerants(enum)
                for spelling in (name, *other_names)
            },
            "scalars": list(self._defined("handle", "basetype")),
            "structs": {
                name: [
                    self._rows(struct, "member", replacements[name]),
                    struct.get("returnedonly") == "true",
                    struct.get("category") == "union",
                ]
                for name, struct in structs.items()
            },
            "commands": {
                name: [command.findtext("proto/type", "void"), self._rows(command, "param", {})]
                for name, command in commands.items()
                if command.find("proto") is not None
            },
            "flag_words": _flag_words(flag_types, structs | commands, spellings),
            "deprecated": sorted(self.deprecated),
            "sync": self._sync(),
            "formats": {
                _name(each): _traits(each) for each in self.root.iterfind("formats/format")
            },
            "provided": self._provided(),
        }

    def _provided(self) -> list[list[str]]:
        """Each provider with its condition and its names. Text, since few runs look at them."""
        names = defaultdict(list)
        for name, providers in self.providers.items():
            for provider, depends in _simplest(providers):
                names[provider, depends].append(name)
        return [[*provider, f" {' '.join(each)} "] for provider, each in names.items()]

    def _version(self) -> str:
        def text(name: str) -> str:
            return "".join(map(str, self.types[name].itertext())) if name in self.types else ""

        patch = re.search(r"VK_HEADER_VERSION\s+(\d+)", text("VK_HEADER_VERSION"))
        return f"{max(self.core_versions, default='1.0')}.{patch[1] if patch else 0}"

    def _family(self, name: str, element: Element, spellings: dict[str, list[str]]) -> list[Any]:
        bits_name = element.get("bitvalues") or element.get("requires") or ""
        bits_name = self.aliases.get(bits_name, bits_name)
        if not bits_name and (guess := name.replace("Flags", "FlagBits")) in self.providers:
            bits_name = guess
        aliases = spellings[name] + spellings[bits_name]
        with_type = [p for n in (bits_name, *spellings[bits_name]) for p in self.providers[n]]
        in_group = (
            {_name(e) for e in self.groups[bits_name].iterfind("enum")}
            if (bits_name in self.groups)
            else set()
        )
        bits: list[list[Any]] = []
        for bit, value, comment, other_names in self._enumerants(bits_name):
            providers = [p for n in (bit, *other_names) for p in self.providers.get(n, ())]
            if bit in in_group:
                providers = with_type + providers
            bits.append([bit, value, comment, other_names, _simplest(providers)])
        bits.sort(key=lambda bit: (bit[1].bit_count() > 1, bit[1]))
        return [name, bits_name or None, 64 if _type(element) == "VkFlags64" else 32, aliases, bits]

    def _enumerants(self, group: str) -> list[tuple[str, int, str, list[str]]]:
        """The name, value, comment and aliases of each enumerant of a type."""
        own = _children(self.groups[group], "enum") if group in self.groups else ()
        found: dict[str, tuple[str, int, str, list[str]]] = {}
        aliases = {}
        for enum, extension_number in [*((enum, "") for enum in own), *self.added[group]]:
            name, comment = _name(enum), enum.get("comment", "")
            if enum.get("deprecated") or comment.startswith("Backwards-compatible alias"):
                self.deprecated.add(name)
            if alias := enum.get("alias"):
                aliases[name] = alias
            elif name not in found:
                found[name] = (name, _value(enum, extension_number), comment, [])
        for alias, name in _resolved(aliases).items():
            if name in found:
                found[name][3].append(alias)
        return list(found.values())

    def _replacements(
        self, structs: dict[str, Element], wider: dict[str, str]
    ) -> defaultdict[str, dict[str, str]]:
        """For each struct, the 32-bit members that a chained struct overrides.

        The pairs go by type: a `…Flags2CreateInfo` overrides the member of its 32-bit twin in each
        struct that it extends. That serves registries older than `flagsextend`, and corrects
        VkPhysicalDeviceExternalBufferInfo, which carries that attribute on the wrong member.
        """
        found: defaultdict[str, dict[str, str]] = defaultdict(dict)
        named = {m.get("flagsextend") for s in structs.values() for m in s.iterfind("member")}
        for name, struct in structs.items():
            if name not in named and "Flags2CreateInfo" not in name:
                continue
            for base in struct.get("structextends", "").split(","):
                base = self.aliases.get(base, base)
                if base not in structs or structs[base].get("returnedonly") == "true":
                    continue
                for wide in _children(struct, "member"):
                    for narrow in _children(structs[base], "member"):
                        if wider.get(_type(narrow)) == self.aliases.get(_type(wide), _type(wide)):
                            found[base][_name(narrow)] = f"{name} {_name(wide)}"
        return found

    def _rows(self, owner: Element, tag: str, replacements: dict[str, str]) -> str:
        rows = []
        for member in _children(owner, tag):
            parts = [
                f"{part.text or ''}{part.tail or ''}" for part in member if part.tag != "comment"
            ]
            text = (member.text or "") + "".join(parts)
            traits = "*" * text.count("*") + "c" * text.lstrip().startswith("const")
            optional = member.get("optional", "false").split(",")
            traits += "o" * ("true" in optional) + "n" * (member.get("noautovalidity") == "true")
            sizes = [size if size.isdigit() else "0" for size in re.findall(r"\[(\w+)\]", text)]
            length = re.match(r"\w*", member.get("len", ""))
            name = _name(member)
            row = (name, _type(member), traits, " ".join(sizes), length[0] if length else "")
            rows.append("|".join((*row, replacements.get(name, ""))))
        return ";".join(rows)

    def _sync(self) -> dict[str, dict[str, list[str]]]:
        def listed(tag: str, child: str) -> dict[str, list[str]]:
            return {
                _name(element): stages.split(",")
                for element in self.root.iterfind(f"sync/{tag}")
                for part in element.iterfind(child)
                if (stages := part.get("stage"))
            }

        return {
            "groups": listed("syncstage", "syncequivalent"),
            "stages": listed("syncaccess", "syncsupport"),
        }


def _value(enum: Element, extension_number: str) -> int:
    if position := enum.get("bitpos"):
        if not 0 <= int(position) < 64:
            raise ValueError(f"bitpos of {_name(enum)}")
        return 1 << int(position)
    if offset := enum.get("offset"):
        block = int(enum.get("extnumber") or extension_number) - 1
        value = _FIRST_EXTENSION_VALUE + 1000 * block + int(offset)
        return -value if enum.get("dir") == "-" else value
    return int(str(enum.attrib["value"]).rstrip("ULul"), 0)


def _traits(format_: Element) -> str:
    """The words of `formats.TRAITS` that hold for a format."""
    numeric = {
        part.get("name"): part.get("numericFormat") for part in format_.iterfind("component")
    }
    planes = len(format_.findall("plane"))
    traits = {
        "color": "D" not in numeric and "S" not in numeric,
        "depth": "D" in numeric,
        "stencil": "S" in numeric,
        "planar": planes > 1,
        "three-plane": planes > 2,
        "ycbcr": planes > 1 or format_.get("chroma") == "422",
        "compressed": "compressed" in format_.attrib,
        "srgb": "SRGB" in numeric.values(),
        "integer": not {"UINT", "SINT"}.isdisjoint(numeric.values()),
    }
    return " ".join(trait for trait, holds in traits.items() if holds)


def _flag_words(
    flag_types: set[str], owners: dict[str, Element], spellings: dict[str, list[str]]
) -> list[str]:
    """The members that hold flags, and the structs and commands through which flags go in."""

    def parts(owner: Element) -> Iterator[Element]:
        return (part for part in owner if part.tag in _PARTS)

    def is_pointer(part: Element) -> bool:
        return any("*" in (child.tail or "") for child in part)

    inputs = {
        name: [_type(p) for p in parts(owner) if not is_pointer(p) or "const" in (p.text or "")]
        for name, owner in owners.items()
        if owner.get("returnedonly") != "true"
    }
    holders, count = set(flag_types), 0
    while count != len(holders):
        count = len(holders)
        for name, types in inputs.items():
            if not holders.isdisjoint(types):
                holders.update((name, *spellings[name]))
    members = (part for owner in owners.values() for part in owner.iterfind("member"))
    held = {_name(member) for member in members if _type(member) in flag_types}
    filling = (
        n
        for n, owner in owners.items()
        if any(_type(p) in flag_types for p in owner.iterfind("param"))
    )
    return sorted(holders.union(filling) - flag_types | held)


def _simplest(providers: list[_Provider]) -> list[list[str]]:
    """Each provider once, less the conditions of one that also provides without any."""
    plain = {name for name, depends in providers if not depends}
    return [[n, d] for n, d in dict.fromkeys(providers) if not d or n not in plain]


def _twins(families: list[list[Any]]) -> list[tuple[str, str]]:
    """Only a 64-bit `Flags2` repeats a 32-bit type. `Flags3` and up are further words of bits."""
    narrow = {row[0] for row in families if row[2] == 32}
    pairs = [
        (re.sub(r"Flags2[A-Z]*$", "Flags", row[0]), row[0]) for row in families if row[2] == 64
    ]
    return [pair for pair in pairs if pair[0] in narrow]
