"""Blanks all that is not code, byte for byte, so that offsets hold and text searches are safe."""

import codecs
import re
from typing import NamedTuple

_NOT_CODE = re.compile(
    rb"""//(?:[^\n]*+(?<![\\ \t])|(?:[^\n\\]++|\\[ \t]*\n|\\)*+)
    | /\*(?:[^*]*+\*++(?!/))*+[^*]*+\**+/?
    | "(?<=R")(?<![A-KM-TV-Za-tv-z_]R")([^()\\\s]{0,16})\(.*?(?:\)\1"|\Z)
    | "(?:[^"\\\n]++|\\[ \t]*\n|\\.)*+"?
    | '(?<![0-9a-fA-F]')(?:[^'\\\n]|\\[^\n]){1,10}'
    | \\[ \t]*\n""",
    re.S | re.X,
)
_DOUBLE_QUOTE, _QUOTE = b"\"'"
_RAW_PREFIX = re.compile(rb'R(?<![A-KM-TV-Za-tv-z_]R)"')
_DIRECTIVE = re.compile(rb"\n[ \t\f\v]*\#[ \t]*(\w*)[ \t]*([^\n]*)")
_PLAIN_CHARACTER = re.compile(rb"'[^\\(){}\[\];,\"#?:<>=&]'")
_WORD_BYTES = bytes(c if chr(c).isalnum() or c == ord("_") else 32 for c in range(128)) + b" " * 128

_WORD_CHARACTERS = frozenset(bytes([c]) for c in _WORD_BYTES) - {b" "}


class Directive(NamedTuple):
    name: bytes
    argument: bytes
    start: int  # of the argument
    end: int


class Masked(NamedTuple):
    code: bytes
    directives: list[Directive]


def uncomment(text: bytes) -> bytes:
    """Comments and continuations become spaces, a string's content dots, and line ends LF."""
    if b"\r" in text:
        text = text.replace(b"\r\n", b" \n").replace(b"\r", b"\n")
    if text.startswith(codecs.BOM_UTF8):  # Some editors leave it in the text that they send.
        text = text.replace(codecs.BOM_UTF8, b"   ", 1)
    code = _NOT_CODE.sub(_blank, text)
    # With its delimiters gone, a raw string parses only as an ordinary one.
    return _RAW_PREFIX.sub(b'".', code) if b'R"' in code else code


def mask(text: bytes) -> Masked:
    """As `uncomment`, and directives become spaces too."""
    directives = []

    def take(match: re.Match[bytes]) -> bytes:
        directives.append(Directive(match[1], match[2], match.start(2) - 1, match.end() - 1))
        return b"\n".ljust(len(match[0]))

    code = _DIRECTIVE.sub(take, b"\n" + uncomment(text))
    return Masked(code[1:].replace(b"\x1a", b" "), directives)


def _blank(match: re.Match[bytes]) -> bytes:
    found = match[0]
    if (first := found[0]) == _DOUBLE_QUOTE and len(found) > 1:
        return b'"'.ljust(len(found) - 1, b".") + b'"'
    if first == _QUOTE:
        # An empty pair of quotes would not parse, and a made-up character would have a value.
        return found if _PLAIN_CHARACTER.fullmatch(found) else b'""'.ljust(len(found))
    return b" " * len(found)


def words(code: bytes) -> list[bytes]:
    """Identifiers and numbers. Several times quicker than a regular expression."""
    return code.translate(_WORD_BYTES).split()


def occurrences(word: bytes, code: bytes, start: int = 0, end: int | None = None) -> list[int]:
    """Where a whole word stands."""
    found = []
    while word and (start := code.find(word, start, end)) >= 0:
        after = start + len(word)
        if code[start - 1 : start] not in _WORD_CHARACTERS and (
            code[after : after + 1] not in _WORD_CHARACTERS
        ):
            found.append(start)
        start = after
    return found
