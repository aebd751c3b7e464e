"""Parses preprocessed AsciiDoc lines into a tree of blocks. Any input gives a tree."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal[
    "paragraph", "bullets", "numbers", "item", "note", "group", "code", "maths", "table", "row"
]

_MAX_DEPTH = 24
_DELIMITER = re.compile(r"--|-{4,}|\.{4,}|\+{4,}|={4,}|\*{4,}|_{4,}|\|={3,}")
_ITEM = re.compile(r"\s*+(\*{1,5}|-|\.{1,5}|\d{1,9}\.)\s++(.*)")
_TERM = re.compile(r"\s*+(\S.{0,200}?)(?<![:;])(:{2,4}|;;)(?:\s++(.*))?")
_ATTRIBUTES = re.compile(r"\[\[[^\[\]]++\]\]|\[(?:[\w.#%\"][^\[\]]*+)?\]")
_TITLE = re.compile(r"\.([^\s.].*)")
_HEADING = re.compile(r"={1,6}\s++(.*)")
_NO_TEXT = re.compile(r"<<<|'''|(?:image|toc|video)::.*")
_ADMONITIONS = ("NOTE", "TIP", "IMPORTANT", "WARNING", "CAUTION")
_COLUMNS = re.compile(r'\bcols="?([^"]*+)')
_CELL_BORDER = re.compile(r"(?<!\\)\|")
_CELL_FORMAT = re.compile(r"(?<!\S)(?:\d{0,2}\.?\d{1,2}[+*])?[<^>]?(?:\.[<^>])?[adehlms]?\Z")


@dataclass
class Block:
    """`text` is AsciiDoc for a paragraph, item or title, and verbatim for code and maths."""

    kind: Kind
    text: str = ""
    children: list[Block] = field(default_factory=list)
    language: str = ""


def parse(lines: list[str]) -> list[Block]:
    return _Parser(lines).blocks(0)


class _Parser:
    def __init__(self, lines: list[str]) -> None:
        self._lines = lines
        self._at = 0

    def blocks(self, depth: int) -> list[Block]:
        found = []
        while self._at < len(self._lines):
            found += self._block(depth, ())
        return found

    def _peek(self) -> str:
        return self._lines[self._at] if self._at < len(self._lines) else ""

    def _skip_blanks(self) -> int:
        start = self._at
        while self._at < len(self._lines) and not self._lines[self._at]:
            self._at += 1
        return self._at - start

    def _block(self, depth: int, markers: tuple[str, ...]) -> list[Block]:
        """The next block, if it has text. `markers` are those of the lists that it stands in."""
        attributes = title = ""
        while True:
            self._skip_blanks()
            line = self._peek()
            if _ATTRIBUTES.fullmatch(line):
                attributes = attributes if line.startswith("[[") else line[1:-1]
            elif titled := _TITLE.fullmatch(line):
                title = titled[1]
            else:
                break
            self._at += 1
        style = attributes.partition(",")[0]

        if _DELIMITER.fullmatch(line):
            return _delimited(line, self._enclosed(line), attributes, title, depth)
        if (item := _item(line)) and depth < _MAX_DEPTH:
            return [] if item[0] in markers else [self._list(item[0], depth, markers)]
        self._at += 1
        if line in ("", "+") or _NO_TEXT.fullmatch(line):
            return []
        if heading := _HEADING.fullmatch(line):
            return [Block("paragraph", f"**{heading[1]}**")]
        text = self._text(line, in_list=bool(markers))
        label, colon, rest = text.partition(": ")
        if colon and label in _ADMONITIONS:
            style, text = label, rest
        if style in _ADMONITIONS:
            return [Block("note", title or style.title(), [Block("paragraph", text)])]
        return [Block("maths" if style in ("latexmath", "stem") else "paragraph", text)]

    def _enclosed(self, delimiter: str) -> list[str]:
        start = self._at + 1
        try:
            end = self._lines.index(delimiter, start)
        except ValueError:
            end = len(self._lines)
        self._at = end + 1
        return self._lines[start:end]

    def _text(self, first: str, *, in_list: bool) -> str:
        """Unlike AsciiDoc, lets an indented item end a paragraph: an `ifdef` can join them."""
        lines = [first.strip()]
        while (line := self._peek()) and line != "+":
            if _DELIMITER.fullmatch(line) or _ATTRIBUTES.fullmatch(line):
                break
            if _item(line) if in_list else line.startswith("  * "):
                break
            lines.append(line.strip())
            self._at += 1
        return "\n".join(lines).strip()

    def _list(self, marker: str, depth: int, outer: tuple[str, ...]) -> Block:
        block = Block("numbers" if marker.endswith(".") else "bullets")
        while (item := _item(self._peek())) and item[0] == marker:
            self._at += 1
            text = self._text(item[1], in_list=True)
            block.children.append(Block("item", text, self._attached(depth + 1, (*outer, marker))))
        return block

    def _attached(self, depth: int, markers: tuple[str, ...]) -> list[Block]:
        """What belongs to the item just read. Stops at the next item, if one follows."""
        found: list[Block] = []
        while True:
            blanks = self._skip_blanks()
            line = self._peek()
            if line == "+":
                if blanks and len(markers) > 1:
                    self._at -= blanks - 1  # each blank line before a `+` climbs one list
                    return found
                self._at += 1
            elif item := _item(line):
                if item[0] in markers:
                    return found
            elif blanks or not _ATTRIBUTES.fullmatch(line):
                return found
            found += self._block(depth, markers)


def _item(line: str) -> tuple[str, str] | None:
    """The marker and the text of a line that starts a list item."""
    if item := _ITEM.fullmatch(line):
        return "1." if item[1][0].isdigit() else item[1], item[2]
    if ("::" in line or ";;" in line) and (term := _TERM.fullmatch(line)):
        return term[2], f"{term[1]}&#58; {term[3] or ''}"
    return None


def _delimited(
    delimiter: str, lines: list[str], attributes: str, title: str, depth: int
) -> list[Block]:
    style, _, language = attributes.partition(",")
    if title.startswith("Valid Usage"):
        return []
    if style in ("latexmath", "stem"):
        return [Block("maths", "\n".join(lines))]
    if delimiter[0] == "+":
        return []  # raw HTML
    if delimiter[0] == "|":
        return [Block("table", title, _rows(lines, attributes))]
    if (delimiter[:3] in ("---", "...") and style != "open") or depth >= _MAX_DEPTH:
        language = language.partition(",")[0].strip() if style == "source" else ""
        return [Block("code", "\n".join(lines), language=language)]
    children = _Parser(lines).blocks(depth + 1)
    if style in _ADMONITIONS:
        return [Block("note", title or style.title(), children)]
    return [Block("group", title, children)]


def _rows(lines: list[str], attributes: str) -> list[Block]:
    pieces = _CELL_BORDER.split("\n".join(lines))[1:]
    cells = [_CELL_FORMAT.sub("", piece) for piece in pieces[:-1]] + pieces[-1:]
    if columns := _COLUMNS.search(attributes):
        counted = re.fullmatch(r"(\d{1,2})(?:\*[^,]*)?", columns[1])
        width = int(counted[1]) if counted else columns[1].count(",") + 1
    else:
        width = len(_CELL_BORDER.findall(next(filter(None, lines), "")))
    width = max(width, 1)
    paragraphs = [Block("paragraph", cell.replace("\\|", "|").strip()) for cell in cells]
    return [Block("row", "", paragraphs[at : at + width]) for at in range(0, len(cells), width)]
