"""Finds statements that stop half way, as while they are typed, and run into the lines below.

`b.usage =` above `i.usage = X;` parses as one statement, so only the layout tells: the next line
is indented no further, and is a whole statement by itself. Finished code may be laid out like that
too, so what parses counts as cut off only while it is being edited.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from vkflags_lsp.syntax.brackets import GROUP, flatten
from vkflags_lsp.syntax.parsing import parse_declaration, parse_function
from vkflags_lsp.syntax.recovery import has_error_within

_LINE = re.compile(rb"(?m)^([ \t]*+)(\S(?:[^\n]*\S)?)")
_MARK = re.compile(rb"[][(){};,]")
_KEYWORD = re.compile(
    rb"(?:if|for|while|do|switch|case|default|return|break|continue|goto|try|throw|delete)\b"
)
_DECLARATION = re.compile(rb"[\w:]++(?:<[^;=\n]*>[\w:]*+)?(?:[ \t]++[*&]*+|[*&]++[ \t]++)[\w\[]")
_ACTION = re.compile(
    rb"\+\+|--|\(void\)|[*(]*+[A-Za-z_:](?:[\w.:)]|->|\[[^\]\n]*\]|<[\w:, *]*>)*+"
    rb"\s*(?:[-+*/|&^]?=(?!=)|\(|\+\+|--|<<)"
)
# Flattened lines that need no semicolon: a statement's head, a label, or a macro.
_WHOLE = re.compile(
    rb"(?:(?:else\s+)?(?:if|for|while|switch)(?:\s+constexpr)?\s*\x01\s*)+|else|do|try"
    rb"|(?:case\b.*|\w+\s*\x01?)(?<!:):|[A-Z][A-Z0-9_]+\s*\x01",
    re.S,
)
_ENDS_BLOCK = re.compile(rb"\}(?:\s*(?:else|catch|while)\b.*)?")
_OPEN_FOR = re.compile(rb"for\s*\((?:[^();]|\([^()]*\))*+;(?:(?:[^();]|\([^()]*\))*+;)?")
_OPENS_LIST = re.compile(rb"(?:[=,(]\s*|\w(?<!\belse)(?<!\bdo)(?<!\btry))\{\Z")
_EARLIER_ON_LINE = re.compile(rb"(?!for\b).*(?:;|\)\s*\{)\s*")
_MEMBER_ITEM = re.compile(
    rb"(?m)^([ \t]*+)(\.[^\n]*?)(?<![,{\s])[ \t]*\n\s*?^\1(?=\.\w[\w.\[\]]*[ \t]*=(?!=))[^\n]*"
)
_NO_TYPE = re.compile(rb"=[^=>]*+\Z|\(")
_FUNCTION_BODY = re.compile(rb"[\w\s]*\{")
# An item that lacks its comma, and a macro on a line of its own, parse only as something else.
_MISREAD = re.compile(rb"\..*|[A-Z][A-Z0-9_]+", re.S)
_LONE_MACRO = re.compile(rb"\n[ \t]*+[A-Z][A-Z0-9_]++[ \t]*+\n")
_MEMBER_LINE = re.compile(rb"\n[ \t]*+\.[^\n]*[^,;{\s][ \t]*+\n")
_LONGEST_STATEMENT = 20_000
_WIDEST_MARGIN = 200


class CutOff(NamedTuple):
    start: int
    end: int
    reach: int  # the end of the statement or list item that it runs into


def cut_off_statements(code: bytes, body: int | None = None, margin: bytes = b"") -> list[CutOff]:
    """In a masked function whose `{` stands at `body`, or else in a declaration.

    `margin` is the indentation that stands before the code.
    """
    start = 0 if body is None else body + 1
    found = list(_statements(code, start, margin))
    if body is None:  # Out here a type often has a line of its own.
        found = [each for each in found if _NO_TYPE.search(flatten(code[each.start : each.end]))]
    found += (CutOff(*item.span(2), item.end()) for item in _MEMBER_ITEM.finditer(code, start))
    return sorted(found)


def may_be_misread(code: bytes) -> bool:
    """Whether code that parses may still have a statement that is cut off."""
    return bool(_LONE_MACRO.search(code) or _MEMBER_LINE.search(code))


def unfinished(code: bytes, body: int | None, cuts: list[CutOff]) -> list[CutOff]:
    """Those of the cuts that do not parse together with the lines below, in C++ or in C."""
    for is_c in (False, True):
        if cuts:
            fragment = (
                parse_declaration(code, is_c, False)
                if body is None
                else parse_function(code, body, is_c)
            )
            cuts = [
                cut
                for cut in cuts
                if _MISREAD.fullmatch(code, cut.start, cut.end)
                or has_error_within(fragment, cut.start, cut.reach)
            ]
    return cuts


def without(code: bytes, cuts: list[CutOff]) -> bytes:
    """The code as it was before these were begun. No byte moves."""
    blanked = bytearray(code)
    for start, end, _ in cuts:
        blanked[start:end] = re.sub(rb"[^\n]", b" ", code[start:end])
    return bytes(blanked)


def _statements(code: bytes, position: int, margin: bytes) -> Iterator[CutOff]:
    start: int | None = None  # of the statement that is under way
    indent = end = searched = 0
    follows_statement = False
    for line in _LINE.finditer(code, position):
        text, at = line[2], line.start(2)
        if start is not None and at >= searched:
            depth = len(line[1].expandtabs(4))
            if _ENDS_BLOCK.fullmatch(text) and follows_statement and depth < indent:
                if _is_unfinished(code[start:end]):
                    yield CutOff(start, end, end)
                start = None
            elif depth <= indent and _may_begin_statement(text):
                is_whole, searched = _statement_end(code, at)
                if is_whole:
                    if _is_unfinished(code[start:end]):
                        yield CutOff(start, end, searched)
                    start = None
        end, last = line.end(), text[-1:]
        if last == b";" and not _OPEN_FOR.fullmatch(code, at if start is None else start, end):
            start, follows_statement = None, True
        elif last == b"{" and not _OPENS_LIST.search(text[-40:]):
            start, follows_statement = None, False
        elif start is None and text[0] not in b"})":
            earlier = _EARLIER_ON_LINE.match(text)
            start = at + (earlier.end() if earlier else 0)
            indent = len((line[1] if at else margin).expandtabs(4))
            if last in b"}):eoy" and not _is_unfinished(code[start:end]):
                start = None


def _may_begin_statement(text: bytes) -> bool:
    return any(each.match(text) for each in (_KEYWORD, _DECLARATION, _ACTION))


def _is_unfinished(statement: bytes) -> bool:
    flat = flatten(statement)
    if not flat or flat[0] in b"})":
        return False
    if statement.endswith(b"}"):  # a block, unless it is a value
        return b"=" in flat or not flat.endswith(GROUP)
    return not _WHOLE.fullmatch(flat)


def _statement_end(code: bytes, start: int) -> tuple[bool, int]:
    """Whether a whole statement starts here, and not an argument or item; and where that ends."""
    if keyword := _KEYWORD.match(code, start):
        line = _LINE.match(code, code.rfind(b"\n", 0, start) + 1)
        return True, line.end() if line else keyword.end()
    depth, declares = 0, _DECLARATION.match(code, start)
    for mark in _MARK.finditer(code, start, start + _LONGEST_STATEMENT):
        if mark[0] in b"([{":
            depth += 1
        elif mark[0] in b")]}":
            if (depth := depth - 1) < 0:
                return False, mark.end()
            if depth == 0 and declares and _FUNCTION_BODY.match(code, mark.end()):
                return True, mark.end()
        elif depth == 0 and (mark[0] == b";" or not declares):
            return mark[0] == b";", mark.end()
    return False, start + _LONGEST_STATEMENT


def margin_before(code: bytes, offset: int) -> bytes:
    """The blanks that lead up to an offset."""
    before = code[max(offset - _WIDEST_MARGIN, 0) : offset]
    return before[len(before.rstrip(b" \t")) :]
