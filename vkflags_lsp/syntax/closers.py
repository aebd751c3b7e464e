"""Finishes code that stops at the cursor, so that it parses."""

import re

from vkflags_lsp.syntax.brackets import flatten, open_brackets

_BEFORE_BLOCK = re.compile(
    rb"(?:[;}\]]|\b(?:else|do|try|const|noexcept|override|final|mutable|default)\s*:?"
    rb"|\bcase\b[^;{}]*:|\)\s*->[\w\s:<>*&]+)\Z"
)
_BEFORE_CAST = re.compile(rb"(?:[=(,&?:{]|\breturn)\Z")
_KEYWORD = re.compile(rb"\b(if|while|switch|for)(?:\s+constexpr)?\Z")
_CASE = re.compile(rb"\bcase\b[^:;]*(?:::[^:;]*)*\Z")
_COLON = re.compile(rb"(?<!:):(?!:)")
_LOOK_BACK = 300


def closers(code: bytes, body: int) -> bytes:
    """What closes the brackets and statements that are open at the end of the code.

    `body` is the offset of the function's own `{`, or -1.
    """
    opened = open_brackets(code)
    blocks: set[int] = set()
    for outer, at in zip([-1, *opened], opened, strict=False):
        if code[at] == ord("{") and (at == body or opens_block(code, at, outer in blocks)):
            blocks.add(at)
    ending, end = b"", len(code)
    for at in reversed(opened):
        content = flatten(code[at + 1 : end])
        last = content.rpartition(b";")[2]
        ending += _missing_colons(last)
        if at in blocks:
            ending += b":;}" if _CASE.search(last) else b";}"
        elif code[at] != ord("("):
            ending += b"}" if code[at] == ord("{") else b"]"
        elif keyword := _KEYWORD.search(_before(code, at)):
            if keyword[1] == b"for" and (b";" in content or not _COLON.search(content)):
                ending += b";" * (2 - content.count(b";"))
            ending += b"){}"
        else:
            ending += b")"
        end = at
    return ending + _missing_colons(flatten(code[:end]))


def _before(code: bytes, at: int) -> bytes:
    return code[:at].rstrip()[-_LOOK_BACK:]


def _missing_colons(expression: bytes) -> bytes:
    _, mark, rest = expression.partition(b"?")
    return b":0" * (len(mark) + rest.count(b"?") - len(_COLON.findall(rest)))


def opens_block(code: bytes, at: int, within_block: bool) -> bool:
    """Tells a block of statements from a braced list by what stands before it."""
    before = _before(code, at)
    if before.endswith(b"{"):
        return within_block
    if before.endswith(b")"):
        opening = open_brackets(before[:-1])
        return not opening or not _BEFORE_CAST.search(before[: opening[-1]].rstrip())
    if before.endswith(b"]"):  # a lambda, unless a name is being declared as an array
        return not re.search(rb"\w\s*(?:\[[^\[\]]*\])+\Z", before)
    return bool(_BEFORE_BLOCK.search(before))
