"""Reads `vkflags: ignore` comments, and writes new ones."""

import re

from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.decoding import Edit
from vkflags_lsp.syntax.source import Source

_COMMENT = re.compile(rb"vkflags:[ \t]*ignore(-file)?(?![\w-])(?:[ \t]*\[([^\]\r\n]*)\]?)?")
_MARK = re.compile(rb"[][(){};]|,(?=[ \t]*\n)")
_CONTINUES = re.compile(rb"\s*(?:[;,)]|else\b|catch\b|\w+\s*;)")
_LINE_END = re.compile(rb"\r\n?|\n")
_NOT_SPACE = re.compile(rb"\S")


class Suppression:
    def __init__(self, span: Span, rules: list[str] | None, covers: Span) -> None:
        self.span = span
        self.rules = rules  # None for all
        self.covers = covers
        self.used: set[str] = set()

    def suppresses(self, rule: str, span: Span) -> bool:
        named = self.rules is None or rule in self.rules
        return named and span[0] <= self.covers[1] and self.covers[0] <= span[1]


def suppressions(source: Source) -> list[Suppression]:
    found = []
    for match in _COMMENT.finditer(source.text):
        start, conditionals = match.start(), source.conditionals
        if any(first <= start < last for first, last in conditionals.dead):
            continue
        if source.uncommented[start : start + 1] != b" ":  # in a string
            continue
        names = match[2] and [n.strip() for n in match[2].decode(errors="replace").split(",")]
        rules = None if match[2] is None else [name for name in names or () if name]
        covers = (0, len(source.text)) if match[1] else _reach(source, start)
        found.append(Suppression(match.span(), rules, covers))
    return found


def _reach(source: Source, offset: int) -> Span:
    """The comment's line if there is code on it, and else the next statement."""
    code = source.uncommented
    start, end = source.lines.span(source.lines.line_of(offset))
    if code[start:end].strip():
        return start, end
    first = _NOT_SPACE.search(code, end)
    if first is None:
        return start, end
    if first[0] == b"#":
        line_end = code.find(b"\n", first.start())
        return start, line_end if line_end >= 0 else len(code)
    depth = 0
    for mark in _MARK.finditer(source.conditionals.code, first.start()):
        depth += (mark[0] in b"([{") - (mark[0] in b")]}")
        ends = mark[0] in b";," or (mark[0] == b"}" and not _CONTINUES.match(code, mark.end()))
        if depth < 0 or (depth == 0 and ends):
            return start, mark.start()
    return start, len(code)


def suppressing_edit(source: Source, rule: str, offset: int) -> Edit:
    """An edit that suppresses a rule on the line of an offset."""
    start, end = source.lines.span(source.lines.line_of(offset))
    for match in _COMMENT.finditer(source.text, start, end):
        if match[2] and not match[1]:
            return Edit(match.end(2), match.end(2), f", {rule}")
    line = source.text[start:end].rstrip()
    if line.endswith(b"\\"):
        at = start + len(line) - 1
        return Edit(at, at, f"/* vkflags: ignore[{rule}] */ ")
    return Edit(start + len(line), start + len(line), f" // vkflags: ignore[{rule}]")


def file_suppressing_edit(source: Source, rule: str) -> Edit:
    """An edit that suppresses a rule in a whole file. A new comment goes below the licence."""
    for comment in suppressions(source):
        match = _COMMENT.match(source.text, comment.span[0])
        if match and match[1] and match[2]:
            return Edit(match.end(2), match.end(2), f", {rule}")
    first = _NOT_SPACE.search(source.uncommented)
    start = source.lines.span(source.lines.line_of(first.start()))[0] if first else 0
    if first and source.text[start : first.start()].strip():  # The line starts in a comment.
        start = 0
    ending = _LINE_END.search(source.text)
    line_end = ending[0].decode() if ending else "\n"
    return Edit(start, start, f"// vkflags: ignore-file[{rule}]{line_end}")
