"""Matches brackets in masked code."""

import operator
import re
import sys
from bisect import bisect_left
from collections.abc import Callable
from itertools import accumulate, count

from vkflags_lsp.syntax.limits import MAX_NESTING, too_deep

GROUP = b"\x01"  # stands for a bracketed group in flattened text
_BRACE = re.compile(rb"[{}]")
_BRACKET = re.compile(rb"[][(){}]")
_INNERMOST = re.compile(rb"\([^(){}]*+\)|\{[^(){}]*+\}")
_AT_GROUP_MARKS = re.compile(rb"([(){}])")
_ARGUMENT_MARK = re.compile(rb"[][(){},]")
_ANGLE = re.compile(rb"[<>]")
_AS_STEPS = bytes.maketrans(b"{}", b"\x01\xff")  # 1 and -1
_ALL_BUT_BRACES = bytes(set(range(256)) - set(b"{}"))
_ALL_BUT_BRACKETS = bytes(set(range(256)) - set(b"()[]{}"))


def match_braces(code: bytes) -> Callable[[int], int]:
    """For the offset of a `{`, gives the offset after its `}`.

    Most braces are inside functions and never asked about, so no Python code runs for those.
    """
    braces = code.translate(_AS_STEPS, _ALL_BUT_BRACES)
    depths = list(accumulate(memoryview(braces).cast("b")))
    if depths and (depths[-1] or min(depths) < 0):
        return _match_by_indentation(code).__getitem__
    between = accumulate(map(len, code.replace(b"}", b"{").split(b"{")))
    offsets: list[int] = list(map(operator.add, between, count()))

    def end(start: int) -> int:
        number = bisect_left(offsets, start)
        return offsets[depths.index(depths[number] - 1, number)] + 1

    return end


def _match_by_indentation(code: bytes) -> dict[int, int]:
    """While a brace is missing, one that starts a line closes all that was opened further in."""
    ends: dict[int, int] = {}
    opened: list[tuple[int, int]] = []
    line_start = statement_indent = 0
    for line in code.split(b"\n"):
        indent = len(line) - len(line.lstrip())
        if line.count(b")") <= line.count(b"(") and line.strip():
            statement_indent = indent  # A continued `if (…) {` belongs to the line that began it.
        for match in _BRACE.finditer(line):
            at = line_start + match.start()
            if match[0] == b"{":
                opened.append((at, min(indent, statement_indent)))
                continue
            if match.start() == indent:
                if any(depth == indent for _, depth in opened[-MAX_NESTING:]):
                    while opened[-1][1] > indent:
                        ends[opened.pop()[0]] = at
                elif opened and opened[-1][1] < indent:
                    continue
            if opened:
                ends[opened.pop()[0]] = at + 1
        line_start += len(line) + 1
    return ends | {at: len(code) for at, _ in opened}


def flatten(code: bytes) -> bytes:
    """Replaces each outermost `(…)` and `{…}` by GROUP. Brackets without a partner stay."""
    for _ in range(3):  # which nearly always does it
        if b"(" not in code and b"{" not in code:
            return code
        code = _INNERMOST.sub(GROUP, code)
    parts: list[bytes] = []
    opened: list[int] = []
    for part in _AT_GROUP_MARKS.split(code):
        if part in (b")", b"}") and opened and parts[opened[-1]] + part in (b"()", b"{}"):
            parts[opened.pop() :] = [GROUP]
            continue
        if part in (b"(", b"{"):
            opened.append(len(parts))
        parts.append(part)
    return b"".join(parts)


def group_end(code: bytes, start: int, limit: int = sys.maxsize) -> int:
    """The offset after the bracket that closes the one at `start`, or -1."""
    depth = 0
    for match in _BRACKET.finditer(code, start, limit):
        depth += 1 if match[0] in b"([{" else -1
        if depth == 0:
            return match.end()
    return -1


def angle_end(code: bytes, start: int) -> int:
    """The offset after the `>` that closes the `<` at `start`, or the end of the code."""
    depth = 0
    for match in _ANGLE.finditer(code, start):
        depth += 1 if match[0] == b"<" else -1
        if depth == 0:
            return match.end()
    return len(code)


def split_at_commas(code: bytes, start: int, end: int) -> list[tuple[int, int]]:
    """The ranges between the commas that stand outside any bracket."""
    spans, depth = [], 0
    for match in _ARGUMENT_MARK.finditer(code, start, end):
        if match[0] != b",":
            depth += 1 if match[0] in b"([{" else -1
        elif depth == 0:
            spans.append((start, match.start()))
            start = match.end()
    return [*spans, (start, end)]


def open_brackets(code: bytes) -> list[int]:
    """The offsets of the brackets that are still open at the end."""
    opened = []
    for match in _BRACKET.finditer(code):
        if match[0] in b"([{":
            opened.append(match.start())
        elif match[0] == b"}":
            while opened and code[opened.pop()] != ord("{"):
                pass
        elif opened and code[opened[-1]] != ord("{"):
            opened.pop()
    return opened


def check_nesting(code: bytes) -> None:
    brackets = code.translate(None, _ALL_BUT_BRACKETS)
    if len(brackets) > MAX_NESTING:
        depths = accumulate(1 if bracket in b"([{" else -1 for bracket in brackets)
        if max(depths) > MAX_NESTING:
            raise too_deep()
