"""Cuts a file into its declarations by braces and semicolons alone.

Each piece is parsed on its own, and only when something asks for it. So an error stays inside
its piece, and most of a large file is never parsed at all.
"""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterator, Sequence

from vkflags_lsp.syntax.brackets import GROUP, angle_end, flatten, group_end, match_braces
from vkflags_lsp.syntax.limits import MAX_NESTING, too_deep
from vkflags_lsp.syntax.masking import words

FUNCTION, STATEMENT, RECORD = "function", "statement", "record"
UNNAMED = "__unnamed_"

_MARK = re.compile(rb"[{};]")
_LEAD = re.compile(rb"\s*(?:(?:public|private|protected|signals|Q_\w+)(?:\s+\w+)?\s*:(?!:)\s*)*")
# Most declarations: no label or macro call leads, and no brace comes before the semicolon.
_PLAIN_STATEMENT = re.compile(
    rb"\s*+(?!public|private|protected|signals|Q_|[A-Z][A-Z0-9_]++[ \t]*+\()([^{};]++;)"
)
_MACRO_CALL = re.compile(rb"[A-Z][A-Z0-9_]+[ \t]*(?=\()")
_NEXT_LINE = re.compile(rb"[ \t]*\n\s*(?=[A-Za-z_])(?!const\s*[{;]|override|noexcept)")
_NAMESPACE = re.compile(rb"(\binline\s+)?\bnamespace\b\s*(\w+(?:\s*::\s*\w+)*)?[\w\s\x01]*\Z")
_LINKAGE = re.compile(rb'\bextern\s*"\.*"\s*\Z')
_TEMPLATE = re.compile(rb"\btemplate\s*(?=<)")
_ANGLES = re.compile(rb"<[^<>]*>")
_OPERATOR = re.compile(rb"\boperator\s*[^\w\s\x01]+")
_ATTRIBUTE = re.compile(rb"\[\[.*?\]\]|\b(?:__\w+|alignas|[A-Z][A-Z0-9_]+)\s*\x01", re.S)
# The keyword may hide in a macro, as with COM interfaces; then the base clause gives it away.
_RECORD = re.compile(
    rb"(\b(?:struct|class|union|enum)\b|\A(?=\s*\w+\s*:\s*public\b))((?:[\w\s]|::)*+)(:.*)?\Z", re.S
)
_MAY_BE_A_RECORD = re.compile(rb"struct|class|union|enum|public")
_PATTERN = re.compile(rb"\b(\w++)\s*<([^,<>]*)")
_BASES = re.compile(rb"(?<!:):(?!:)(.*)\Z", re.S)
_MEMBER_INITIALIZER = re.compile(rb"\x01[\w\s]*:(?!:).*[\w>]\s*\Z", re.S)
_SPECIFIERS = re.compile(rb"\b(?:typedef|static|extern|constexpr|const|inline)\b")


class Item:
    """A declaration: `prefix`, then the code from `start` to `end`."""

    __slots__ = ("body", "end", "in_record", "kind", "prefix", "scope", "start")
    # These are for records.
    name = ""
    bases = b""
    pattern = b""  # a specialisation's first argument
    union = False
    template: tuple[str, ...] = ()
    members: Sequence[Item] = ()

    def __init__(
        self,
        kind: str,
        start: int,
        end: int,
        scope: tuple[str, ...],
        in_record: bool,
        prefix: bytes,
    ) -> None:
        self.kind = kind
        self.start = start
        self.end = end
        self.scope = scope  # the namespaces and records around it
        self.in_record = in_record
        self.body = end  # where a function's or record's `{` stands
        self.prefix = prefix  # for the declarators after a record's `}`: specifiers and its name


class _RecordItem(Item):
    """Unlike the many others, it has room for a name, members and the like."""


def outline(code: bytes, scope: tuple[str, ...] = ()) -> list[Item]:
    """Namespaces are dissolved into their items; records keep their members."""
    return _Scanner(code).scan(0, len(code), scope, False, 0)


def leaves(items: Sequence[Item]) -> Iterator[Item]:
    """The functions and statements, those of records included, in source order."""
    for item in items:
        if item.kind == RECORD:
            yield from leaves(item.members)
        else:
            yield item


def split_template(head: bytes) -> tuple[dict[str, bytes], bytes]:
    """A declaration's template parameters by name, and its text with them blanked."""
    found = {}
    while b"template" in head and (match := _TEMPLATE.search(head)):
        end = angle_end(head, match.end())
        for written in _without_angles(head[match.end() + 1 : end - 1]).split(b","):
            declared = written.partition(b"=")[0]
            if names := words(declared):
                found[names[-1].decode()] = declared
        head = head[: match.start()].ljust(end) + head[end:]
    return found, head


def _without_angles(text: bytes) -> bytes:
    for _ in range(MAX_NESTING):
        text, count = _ANGLES.subn(b" ", text)
        if not count:
            break
    return text


def _record_head(flat: bytes) -> re.Match[bytes] | None:
    if not _MAY_BE_A_RECORD.search(flat):
        return None
    return _RECORD.search(_without_angles(_ATTRIBUTE.sub(b" ", flat)))


def _path(name: bytes) -> tuple[str, ...]:
    return tuple(part.strip().decode() for part in name.split(b"::") if part.strip())


class _Scanner:
    def __init__(self, code: bytes) -> None:
        self.code = code
        self.brace_end = match_braces(code)

    def scan(
        self, start: int, end: int, scope: tuple[str, ...], in_record: bool, depth: int
    ) -> list[Item]:
        if depth > MAX_NESTING:
            raise too_deep()
        code, items = self.code, []
        position, prefix, initializing = start, b"", False

        def add(kind: str, first: int, last: int) -> Item:
            items.append(item := Item(kind, first, last, scope, in_record, prefix))
            return item

        while True:
            if position == start and not prefix:
                while plain := _PLAIN_STATEMENT.match(code, position, end):
                    start, position = plain.span(1)
                    items.append(Item(STATEMENT, start, position, scope, in_record, b""))
                start = position
            match = _MARK.search(code, position, end)
            at = match.start() if match else end
            if position == start and not prefix:
                start = self._skip_lead(start, at)
                # A macro call with no semicolon is a declaration of its own.
                while (after := self._after_macro_line(start, at)) > 0:
                    add(STATEMENT, start, after)
                    start = self._skip_lead(after, at)
            if match is None or match[0] != b"{":
                if start < at or prefix:
                    add(STATEMENT, start, at + (match is not None and match[0] == b";"))
                if match is None:
                    return items
                start = position = at + 1
                prefix, initializing = b"", False
                continue
            position = min(self.brace_end(at), end)
            if initializing:
                continue
            template, head = split_template(code[start:at])
            flat = flatten(head)
            if b"operator" in flat:
                flat = _OPERATOR.sub(b"operator", flat)
            if b"(" in flat:
                initializing = flat.count(GROUP) > MAX_NESTING
            elif b"=" in flat and b"=" in _without_angles(flat):
                initializing = True
            elif b"extern" in flat and _LINKAGE.search(flat):
                items += self.scan(at + 1, position, scope, False, depth + 1)
                start = position
            elif b"namespace" in flat and (namespace := _NAMESPACE.search(flat)):
                inner = scope if namespace[1] else scope + _path(namespace[2] or b"")
                items += self.scan(at + 1, position, inner, False, depth + 1)
                start = position
            elif record := _record_head(flat):
                if record[1] == b"enum":
                    initializing = True
                    continue
                items.append(item := _RecordItem(RECORD, start, position, scope, in_record, prefix))
                item.body, item.template = at, tuple(template)
                self._read_record(item, record, head, depth)
                specifiers = _SPECIFIERS.findall(record.string[: record.start()])
                prefix = b" ".join([*specifiers, item.name.encode(), b""])
                start = position
            elif GROUP in flat and not _MEMBER_INITIALIZER.search(flat):
                add(FUNCTION, start, position).body = at
                start, prefix = position, b""
            else:
                initializing = GROUP not in flat or flat.count(GROUP) > MAX_NESTING

    def _skip_lead(self, start: int, end: int) -> int:
        lead = _LEAD.match(self.code, start, end)
        return lead.end() if lead else start

    def _after_macro_line(self, start: int, end: int) -> int:
        call = _MACRO_CALL.match(self.code, start, end)
        after = group_end(self.code, call.end()) if call else -1
        return after if after > 0 and _NEXT_LINE.match(self.code, after, end) else -1

    def _read_record(
        self, item: _RecordItem, head: re.Match[bytes], text: bytes, depth: int
    ) -> None:
        names = [n for n in re.sub(rb"\s*::\s*", b"::", head[2]).split() if n != b"final"]
        # Of `class EXPORT Name` and `class Name FINAL`, the macro is the one in capitals.
        names = [name for name in names if not name.isupper()] or names
        if path := _path(names[-1]) if names else ():
            item.scope, item.name = item.scope + path[:-1], path[-1]
        else:
            body = b"".join(self.code[item.body : item.end].split())
            item.name = f"{UNNAMED}{zlib.crc32(body):x}"
        if head[3] and (bases := _BASES.search(text)):
            item.bases = bases[1]
        if b"<" in text and (pattern := _PATTERN.search(text)) and pattern[1].decode() == item.name:
            item.pattern = pattern[2].strip()
        item.union = head[1] == b"union"
        inner = (*item.scope, item.name)
        item.members = self.scan(item.body + 1, item.end, inner, True, depth + 1)
