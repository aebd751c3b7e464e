"""Rewrites Objective-C's expressions as C's, so that the code around them parses. No byte moves."""

import re

_BRACKET = re.compile(rb"[\[\]]")
_AFTER_AN_OPERAND = re.compile(rb"(?<!\breturn)(?<!\belse)(?<=[\w\]])\Z")
_SELECTOR = re.compile(rb'(?<=[\w)\]"])\s+([A-Za-z_]\w*\s*(?::(?!:)|\Z))')
_KEYWORD = re.compile(rb"@(?:autoreleasepool\b|(?:selector|protocol|encode)\s*\([\w:\s]*\))|@")
_IN = re.compile(rb"(\bfor\s*\([\w\s*<>]+\s)in(?=\s)")


def as_c(code: bytes) -> bytes:
    """A message becomes a call of `_` with the same arguments."""
    buffer, opened = bytearray(_KEYWORD.sub(_plain, code)), []
    for bracket in _BRACKET.finditer(code):
        if bracket[0] == b"[":
            opened.append(bracket.start())
        elif opened:
            start = opened.pop()
            if not _AFTER_AN_OPERAND.search(code[max(start - 40, 0) : start].rstrip()):
                _send(buffer, start, bracket.start())
    return _IN.sub(rb"\1: ", bytes(buffer))


def _plain(match: re.Match[bytes]) -> bytes:
    return (b"_" if match[0].endswith(b")") else b"").ljust(len(match[0]))


def _send(buffer: bytearray, start: int, end: int) -> None:
    selectors = [match.span(1) for match in _SELECTOR.finditer(buffer, start, end)]
    if selectors:
        for first, last in selectors[1:]:
            buffer[first:last] = b",".ljust(last - first)
        buffer[start : selectors[0][1]] = b"_(".ljust(selectors[0][1] - start)
        buffer[end] = ord(")")
