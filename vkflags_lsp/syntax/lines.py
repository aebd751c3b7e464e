"""Converts between byte offsets and lines and columns."""

from bisect import bisect_right
from itertools import accumulate

_UNIT_BYTES = {"utf-16": 2, "utf-32": 4}


class LineIndex:
    """Lines end at LF, CRLF or CR, and at nothing else. Lines and columns count from 0.

    Columns are in the code units of an encoding: `utf-8`, `utf-16`, or `utf-32` for characters.
    """

    def __init__(self, text: bytes) -> None:
        self.text = text
        self._starts = [0, *accumulate(map(len, text.splitlines(keepends=True)))]
        if text and not text.endswith((b"\n", b"\r")):
            self._starts.pop()

    def edited(self, start: int, end: int, text: bytes) -> "LineIndex":
        """Of the text after a range is replaced. Most edits only move the lines below them."""
        old = self.text
        whole = b"".join((old[:start], text, old[end:]))
        touched = old[start:end] + text
        if b"\n" in touched or b"\r" in touched or old[start - 1 : start] == b"\r":
            return LineIndex(whole)
        index, below, shift = LineIndex(b""), self.line_of(start) + 1, len(whole) - len(old)
        index.text = whole
        index._starts = self._starts[:below] + [each + shift for each in self._starts[below:]]
        return index

    def line_of(self, offset: int) -> int:
        return bisect_right(self._starts, offset) - 1

    def span(self, line: int) -> tuple[int, int]:
        """Where a line starts and ends, without its line end."""
        if line >= len(self._starts):
            return len(self.text), len(self.text)
        start = self._starts[line]
        end = self._starts[line + 1] if line + 1 < len(self._starts) else len(self.text)
        while end > start and self.text[end - 1] in b"\r\n":
            end -= 1
        return start, end

    def line(self, line: int) -> str:
        start, end = self.span(line)
        return self.text[start:end].decode(errors="replace")

    def position(self, offset: int, encoding: str = "utf-32") -> tuple[int, int]:
        line = self.line_of(offset)
        before = self.text[self._starts[line] : offset]
        if encoding == "utf-8" or before.isascii():
            return line, len(before)
        encoded = before.decode(errors="replace").encode(f"{encoding}-le")
        return line, len(encoded) // _UNIT_BYTES[encoding]

    def offset(self, line: int, column: int, encoding: str = "utf-32") -> int:
        """A position past the end of its line or of the text means that end."""
        start, end = self.span(line)
        content = self.text[start:end]
        if encoding != "utf-8":
            units = content.decode(errors="replace").encode(f"{encoding}-le")
            before = units[: column * _UNIT_BYTES[encoding]].decode(f"{encoding}-le", "ignore")
        else:
            before = content[:column].decode(errors="ignore")
        return min(start + len(before.encode()), end)
