"""What a file offers to others: the text of each declaration, filed under its likely names.

The names are found by pattern and may be too many. A declaration is parsed only when one of them
is looked up, so indexing needs no parser and the index is plain, small data.
"""

from __future__ import annotations

import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from vkflags_lsp.index.carriers import aliased, declares_a_carrier, is_followed
from vkflags_lsp.index.own_flags import OwnFlags, own_flags
from vkflags_lsp.syntax.brackets import flatten
from vkflags_lsp.syntax.masking import occurrences, words
from vkflags_lsp.syntax.outline import FUNCTION, RECORD, UNNAMED, Item, leaves, split_template
from vkflags_lsp.syntax.source import Source, is_translation_unit, mentions_vulkan

ANONYMOUS = ""  # what a record files its anonymous structs and unions under
DERIVED = ":"  # Before the name of a class, it files the classes that have it as a base.

_DECLARED = re.compile(
    rb"\b(operator\s*(?:->|\[\]|\*|~|[|&^!=]=?)|[A-Za-z_]\w*+)(?=(?:\s+[A-Z_][A-Z0-9_]+)?\s*(?:[\x01;=,\[]|:(?!:)|\Z))"
)
_IN_PARENTHESES = re.compile(rb"\((?:[\w\s]*[*&][\s\w]*?)?\b(\w+)\s*\)\s*[(\[]")
_ENUM = re.compile(rb"\benum\b[^{(]*\{")
_ENUMERATOR = re.compile(rb"[{,]\s*(\w+)")
_USING_NAMESPACE = re.compile(rb"using\s+namespace\s+([\w:]+)")
_ABOUT_FLAGS = re.compile(rb"(?:Vk|vk::)\w*Flag|VK_\w+_BIT")
_SPECIALISATION = re.compile(rb"\s*template\s*<\s*>")
_ARGUMENTS = re.compile(rb"<[^<>]*>")
_UNLESS_DEFINED = re.compile(rb"!\s*defined[\s(]*(\w+)")
_OWN_BITS = re.compile(rb"FlagBits\w*\s*(?:[{;]|:(?!:))")
_FUNCTION = re.compile(rb"(\w+)\s*\x01")
_AFTER_A_DECLARED_NAME = re.compile(rb"\s*(?:(?:final|[A-Z_][A-Z0-9_]+)\s*)?[(;=,\[{:)}</#\\]")
_DEFINED = re.compile(rb"\w+")
_HANDLE = re.compile(rb"VK_DEFINE_(?:NON_DISPATCHABLE_)?HANDLE\s*\(\s*(\w+)")
_LONGEST_KEPT = 4096
_LONGEST_BODY = 32768


class Declaration(NamedTuple):
    text: bytes  # a function's has no body
    scope: tuple[str, ...]
    in_record: bool
    is_c: bool
    body: bytes = b""  # kept only where it can tell what a bare `VkFlags` parameter holds
    flags: OwnFlags | None = None  # the project's own flags type that it is a half of


class Record:
    """A struct, class or union."""

    __slots__ = (
        "_by_name",
        "bases",
        "file",
        "members",
        "name",
        "pattern",
        "scope",
        "template",
        "union",
    )

    def __init__(self, item: Item, members: list[Entry]) -> None:
        self.name = item.name
        self.scope = item.scope
        self.template = item.template
        self.pattern = item.pattern
        self.bases = item.bases
        self.union = item.union
        self.members = members
        self.file = ""  # none for a record within a function
        self._by_name: dict[str, list[Entry]] | None = None

    @property
    def path(self) -> tuple[str, ...]:
        return (*self.scope, self.name)

    def named(self, name: str) -> list[Entry]:
        if self._by_name is None:
            self._by_name = {}
            for member in self.members:
                for key in names_of(member):
                    self._by_name.setdefault(key, []).append(member)
        return self._by_name.get(name, [])


Entry = Declaration | Record


class FileIndex:
    __slots__ = (
        "aliases",
        "carriers",
        "defaults",
        "digest",
        "doubled",
        "entries",
        "flag_functions",
        "flag_words",
        "followed",
        "includes",
        "is_unit",
        "macros",
        "own_bits",
        "path",
        "usings",
        "vulkan",
    )

    def __init__(self, path: str) -> None:
        self.path = path
        self.is_unit = is_translation_unit(path)
        self.vulkan = False
        self.includes: list[str] = []
        self.entries: dict[str, list[Entry]] = {}
        self.macros: dict[str, tuple[bytes, ...]] = {}  # what follows each `#define`
        self.usings: list[tuple[str, ...]] = []
        self.flag_words: set[bytes] = set()  # variables, types and macros that have flags
        self.flag_functions: set[bytes] = set()
        self.carriers: set[str] = set()  # members and globals that have one of Vulkan's types
        self.followed: set[str] = set()  # those of them whose values are followed through copies
        self.aliases: dict[str, str] = {}  # its own names for Vulkan's types
        self.defaults: set[str] = set()  # macros that it defines only if they are not defined
        self.own_bits: set[str] = set()  # the enumerators of its own flags types
        self.doubled: list[bytes] = []  # the heads that stand in several `#if` branches
        self.digest = 0  # changes with anything above


def may_declare(text: bytes, name: bytes) -> bool:
    """A quick look at a file's raw text. It errs only towards True."""
    return any(
        _AFTER_A_DECLARED_NAME.match(text, at + len(name))
        or text[max(at - 80, 0) : at].rstrip(b" \t").endswith(b"define")
        for at in occurrences(name, text)
    )


def index_source(source: Source) -> FileIndex:
    """Raises SourceError."""
    index = FileIndex(source.path)
    index.vulkan = mentions_vulkan(source.text)
    index.includes = source.includes()
    index.digest = zlib.crc32(repr((index.vulkan, index.includes)).encode())
    for directive in source.conditionals.directives:
        if directive.name == b"define" and (name := _DEFINED.match(directive.argument)):
            key = name[0].decode()
            index.macros[key] = (*index.macros.get(key, ()), directive.argument)
            _digest(index, directive.argument)
            if index.vulkan and _ABOUT_FLAGS.search(directive.argument):
                index.flag_words.add(name[0])
    index.defaults = _defaults(source) & index.macros.keys()
    _digest(index, " ".join(sorted(index.defaults)).encode())
    for configuration, items in source.outlines():
        fresh = (item for item in items if configuration.shows_first(item.start, item.end))
        halves = _own_flags(index, items, configuration.code, source.text)
        for entry in entries_of(fresh, configuration.code, source.is_c, halves):
            _file(index, entry)
        if not index.vulkan:  # Its other configurations cannot change a flags type.
            return index
    index.doubled = _doubled(source)
    _digest(index, b"\0".join(index.doubled))
    return index


def _defaults(source: Source) -> set[str]:
    names: list[bytes] = []
    for directive in source.conditionals.every_directive:
        if directive.name == b"ifndef":
            names += directive.argument.split()[:1]
        elif directive.name == b"if":
            names += _UNLESS_DEFINED.findall(directive.argument)
    return {name.decode(errors="replace") for name in names}


def _doubled(source: Source) -> list[bytes]:
    """The entries do not tell these from one declaration that several configurations show."""
    starts: defaultdict[bytes, set[int]] = defaultdict(set)
    outlines = list(source.outlines())
    for configuration, items in outlines if len(outlines) > 1 else ():
        for item in leaves(items):
            if configuration.shows_first(item.start, item.end):
                starts[configuration.code[item.start : item.body]].add(item.start)
    return [head for head, found in starts.items() if len(found) > 1]


def changed_names(old: FileIndex, new: FileIndex) -> set[str]:
    """Those under which two indexes of a file differ."""
    names = {*old.entries, *old.macros, *new.entries, *new.macros}
    if old.doubled != new.doubled:
        return names
    return {
        name
        for name in names
        if old.macros.get(name) != new.macros.get(name)
        or _plain(old.entries.get(name, [])) != _plain(new.entries.get(name, []))
    }


def _plain(entries: list[Entry]) -> list[object]:
    return [
        (e.path, e.template, e.pattern, e.bases, e.union, _plain(e.members))
        if isinstance(e, Record)
        else e
        for e in entries
    ]


def _own_flags(
    index: FileIndex, items: list[Item], code: bytes, text: bytes
) -> dict[Item, OwnFlags]:
    """Notes the file's own flags types, and returns them by their declarations."""
    halves = {}
    for flags, enum, typedef in own_flags(items, code, text) if _OWN_BITS.search(code) else ():
        halves[enum] = halves[typedef] = flags
        names = [each[1] for each in flags.enumerators]
        index.own_bits.update(map(bytes.decode, names))
        index.flag_words.update(names, (flags.name.encode(), flags.bits_name.encode()))
        _digest(index, flags.commented)
    return halves


def entries_of(
    items: Iterable[Item], code: bytes, is_c: bool, flags: Mapping[Item, OwnFlags] | None = None
) -> list[Entry]:
    entries: list[Entry] = []
    for item in items:
        if item.kind == RECORD:
            entries.append(Record(item, entries_of(item.members, code, is_c, flags)))
            continue
        text = item.prefix + code[item.start : item.body if item.kind == FUNCTION else item.end]
        body = b""
        if item.kind == FUNCTION:
            text = _without_initializers(text)
            if b"VkFlags" in text and item.end - item.body < _LONGEST_BODY:
                body = code[item.body : item.end]
        elif handle := _HANDLE.match(text):
            text = b"typedef struct %s_T *%s;" % (handle[1], handle[1])
        elif len(text) > _LONGEST_KEPT and b"{" in text and not _ENUM.search(text):
            text = text[: text.index(b"{")] + b"{0,0};"  # a table
        own = flags.get(item) if flags else None
        entries.append(Declaration(text, item.scope, item.in_record, is_c, body, own))
    return entries


def _without_initializers(head: bytes) -> bytes:
    colon = re.search(rb"\)(?:\s*noexcept)?\s*:(?!:)", head)
    return head[: colon.start() + 1] if colon else head


def is_specialisation(entry: Entry) -> bool:
    if isinstance(entry, Record):
        return bool(entry.pattern)
    return _SPECIALISATION.match(entry.text) is not None


def names_of(entry: Entry) -> list[str]:
    if isinstance(entry, Record):
        return [entry.name]
    text = entry.text
    if is_specialisation(entry):
        text = _ARGUMENTS.sub(b" ", _ARGUMENTS.sub(b" ", text))
    found = _DECLARED.findall(flatten(text))
    if b")(" in text or b") (" in text or b")[" in text:
        found += _IN_PARENTHESES.findall(text)
    if b"enum" in text and _ENUM.search(text):
        found += _ENUMERATOR.findall(text)
    names = list(dict.fromkeys("".join(name.decode().split()) for name in found))
    return [ANONYMOUS] if len(names) == 1 and names[0].startswith(UNNAMED) else names


def _file(index: FileIndex, entry: Entry) -> None:
    if isinstance(entry, Record):
        entry.file = index.path
        index.entries.setdefault(entry.name, []).append(entry)
        _digest(index, repr((entry.path, entry.bases, entry.template, entry.union)).encode())
        _digest(index, entry.pattern)
        for base in dict.fromkeys(words(entry.bases)):
            if base not in (b"public", b"protected", b"private", b"virtual"):
                index.entries.setdefault(DERIVED + base.decode(), []).append(entry)
        for member in entry.members:
            if isinstance(member, Record):
                _file(index, member)
            else:
                _note(index, member)
        return
    _note(index, entry)
    _digest(index, " ".join(entry.scope).encode())
    if using := _USING_NAMESPACE.match(entry.text):
        index.usings.append(tuple(filter(None, using[1].decode().split("::"))))
    else:
        for name in names_of(entry):
            index.entries.setdefault(name, []).append(entry)


def _digest(index: FileIndex, text: bytes) -> None:
    index.digest = zlib.crc32(text, index.digest)


def _note(index: FileIndex, entry: Declaration) -> None:
    _digest(index, entry.text + entry.body)
    head = entry.text.partition(b"=")[0].partition(b"{")[0] if index.vulkan else b""
    if head and b"(" not in head and declares_a_carrier(head):
        index.carriers.update(names := names_of(entry))
        index.followed.update(names if is_followed(head) else ())
    if head.startswith((b"using", b"typedef")) and (meant := aliased(entry.text)):
        index.aliases |= dict.fromkeys(names_of(entry), meant)
    if not (index.vulkan and _ABOUT_FLAGS.search(entry.text)):
        return
    head = flatten(split_template(entry.text)[1]).partition(b"=")[0]
    if b"(" in entry.text.partition(b"{")[0] and (function := _FUNCTION.search(head)):
        index.flag_functions.add(function[1])
    else:
        index.flag_words.update(_DECLARED.findall(head.rpartition(b">")[2]))
