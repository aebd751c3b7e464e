"""Matches paths against patterns in the syntax of .gitignore, byte by byte as Git does."""

import functools
import re
from collections.abc import Iterable
from typing import NamedTuple

_NOT_LITERAL = re.compile(rb"\[.*\]|\\.|[*?/]", re.S)
_BEFORE_TRAILING_SPACES = re.compile(rb"(?:\\.?|[^\\ ]| +(?=[^ ]))*+", re.S)
_TOKEN = re.compile(rb"\*+|\[[!^]?+\]?+(?:\[:[^\]]*:\]|\\.|[^\]\\])*+\]|\\.|.", re.S)
_SET_ITEM = re.compile(rb"\[:([^\]]*):\]|(\\.|.)(?:-(\\.|.))?", re.S)
_CLASSES = {
    b"alnum": rb"0-9A-Za-z",
    b"alpha": rb"A-Za-z",
    b"blank": rb" \t",
    b"cntrl": rb"\x00-\x1f\x7f",
    b"digit": rb"0-9",
    b"graph": rb"!-~",
    b"lower": rb"a-z",
    b"print": rb" -~",
    b"punct": rb"!-/:-@\[-`{-~",
    b"space": rb" \t\n\r",
    b"upper": rb"A-Z",
    b"xdigit": rb"0-9A-Fa-f",
}
_NOTHING = rb"(?!)"  # what a malformed pattern matches


class _Pattern(NamedTuple):
    literal: bytes  # its longest plain part
    glob: bytes
    positive: bool
    folders_only: bool
    anchored: bool  # matches the whole path, and not just the last name


class Patterns:
    """A pattern is compiled only when a path holds its longest literal part.

    A .gitignore often has hundreds, and most never come near a source file.
    """

    def __init__(self, lines: Iterable[bytes], any_case: bool = False) -> None:
        self._any_case = any_case
        self._last_first = [_read(line, any_case) for line in lines if line[:1] not in b"#"][::-1]

    def verdict(self, path: bytes, is_folder: bool) -> bool | None:
        """Whether the last pattern that matches this very path is positive; None if none does."""
        text = path.lower() if self._any_case else path
        for pattern in [each for each in self._last_first if each.literal in text]:
            if is_folder or not pattern.folders_only:
                start = 0 if pattern.anchored else path.rfind(b"/") + 1
                if _compiled(pattern.glob, self._any_case).fullmatch(path, start):
                    return pattern.positive
        return None

    def covers(self, file: bytes) -> bool:
        """What is said of the file, or else of the nearest folder above it."""
        path = file
        while path:
            if (verdict := self.verdict(path, path != file)) is not None:
                return verdict
            path = path.rpartition(b"/")[0]
        return False


def _read(line: bytes, any_case: bool) -> _Pattern:
    if line.endswith(b" ") and (kept := _BEFORE_TRAILING_SPACES.match(line)):
        line = kept[0]
    glob = line.removeprefix(b"!").removesuffix(b"/")
    literal = max(_NOT_LITERAL.split(glob.lower() if any_case else glob), key=len)
    positive, folders_only = not line.startswith(b"!"), line.endswith(b"/")
    return _Pattern(literal, glob.removeprefix(b"/"), positive, folders_only, b"/" in glob)


@functools.lru_cache(maxsize=4096)
def _compiled(glob: bytes, any_case: bool) -> re.Pattern[bytes]:
    names: list[list[bytes]] = [[]]
    for token in _TOKEN.findall(glob):
        if token in (b"/", b"\\/"):
            names.append([])
        else:
            names[-1].append(token)
    parts: list[bytes] = []
    for tokens in names:
        last = tokens is names[-1]
        if len(tokens) != 1 or not tokens[0].startswith(b"**"):
            parts.append(_name(tokens) + (b"" if last else b"/"))
        elif (folders := b".+" if last else b"(?:[^/]+/)*") not in parts[-1:]:
            parts.append(folders)
    return re.compile(b"".join(parts), re.S | (re.I if any_case else 0))


def _name(tokens: list[bytes]) -> bytes:
    """Only the last `*` may give back what it took, so that many of them stay quick."""
    runs = [b""]
    for token in tokens:
        if token.startswith(b"*"):
            runs.append(b"")
        else:
            runs[-1] += _one_byte(token)
    middle = b"".join(b"(?>[^/]*?%s)" % run for run in runs[1:-1])
    return runs[0] + middle + (b"[^/]*" + runs[-1] if len(runs) > 1 else b"")


def _one_byte(token: bytes) -> bytes:
    if token in (b"[", b"\\"):
        return _NOTHING
    if not token.startswith(b"["):
        return b"[^/]" if token == b"?" else re.escape(token[-1:])
    negated, members = token[1] in b"!^", b""
    for item in _SET_ITEM.finditer(token[1 + negated : -1]):
        if item[2]:
            low, high = item[2][-1], (item[3] or item[2])[-1]
            members += rb"\x%02x-\x%02x" % (low, max(low, high))
        elif item[1] in _CLASSES:
            members += _CLASSES[item[1]]
        else:
            return _NOTHING
    return b"(?!/)[%s%s]" % (b"^" * negated, members)
