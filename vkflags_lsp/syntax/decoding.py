"""Turns a file as it was saved into UTF-8, and carries edits back into the saved bytes."""

import codecs
import os
import re
import stat
from collections.abc import Iterable
from typing import NamedTuple

from vkflags_lsp.syntax.limits import MAX_FILE_BYTES, SourceError, too_large

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Accented Western text also decodes as Shift-JIS, but not to kana or to runs of kanji.
_JAPANESE = "[\u3040-\u30ff]|[\u4e00-\u9fff]{2}"


class Edit(NamedTuple):
    """Replaces a range of the UTF-8 text."""

    start: int
    end: int
    text: str


class Decoded(NamedTuple):
    saved: bytes
    text: bytes  # UTF-8, without a byte-order mark, with the line ends as saved
    encoding: str
    mark: bytes

    def edited(self, edits: Iterable[Edit]) -> bytes:
        """The saved bytes with edits that do not overlap applied, and no other byte changed."""
        pieces, in_text, in_saved = [self.mark], 0, len(self.mark)
        for edit in sorted(edits):
            start = in_saved + self._saved_length(in_text, edit.start)
            pieces += [self.saved[in_saved:start], edit.text.encode(self.encoding)]
            in_text, in_saved = edit.end, start + self._saved_length(edit.start, edit.end)
        return b"".join([*pieces, self.saved[in_saved:]])

    def _saved_length(self, start: int, end: int) -> int:
        return len(self.text[start:end].decode().encode(self.encoding, "replace"))


def read_bytes(path: str) -> bytes:
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            raise SourceError("not a regular file")
        if status.st_size > MAX_FILE_BYTES:
            raise too_large()
        with open(path, "rb") as file:
            return file.read()
    except OSError as error:
        raise SourceError(f"cannot be read: {error.strerror}") from error


def read(path: str) -> Decoded:
    return decode(read_bytes(path))


def decode(saved: bytes) -> Decoded:
    """Takes a byte-order mark at its word; else tries UTF-16, UTF-8, Shift-JIS, Windows-1252."""
    mark, encoding = next((pair for pair in _MARKS if saved.startswith(pair[0])), (b"", "utf-8"))
    body = saved[len(mark) :]
    if not mark and b"\0" in body:
        encoding = _unmarked_utf16(body)
    if encoding == "utf-8":
        encoding = "utf-8" if body.isascii() else _narrow_encoding(body)
    text = body if encoding == "utf-8" else body.decode(encoding, "replace").encode()
    if b"\0" in text:
        raise SourceError("a binary file, not source text")
    return Decoded(saved, text, encoding, mark)


def _unmarked_utf16(body: bytes) -> str:
    """Source text in UTF-16 is mostly ASCII, so every other byte is zero."""
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if body[zeros::2].count(0) > len(body) / 4 > 8 * body[others::2].count(0):
            return encoding
    return "utf-8"


def _narrow_encoding(body: bytes) -> str:
    for encoding in ("utf-8", "cp932"):
        try:
            text = body.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "utf-8" or re.search(_JAPANESE, text):
            return encoding
    return "cp1252"
