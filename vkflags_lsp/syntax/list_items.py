"""Mends lists in which a macro stands for some items, and brings their commas with it.

Such a list parses once it is mended, but the positions of its items are unknown. So only a reader
that allows for this asks for the repair.
"""

import re

from vkflags_lsp.syntax.closers import opens_block

_ARGUMENTS = rb"[ \t]*+\((?:[^();]++|\((?:[^();]++|\([^();]*+\))*+\))*+\)"
_CALL = rb"(?!(?:if|for|while|switch)\b)[A-Za-z_]\w*+%s" % _ARGUMENTS
_USE = rb"(?:%s|(?!VK_\w+_BIT)[A-Z][A-Z0-9_]++(?!\w))" % _CALL
_DESIGNATOR = rb"\[[^\]\n]*\]\s*[=.\[]|\.\w[\w.\[\]]*\s*=(?!=)"
_NEXT_ITEM = rb"(?=\s++(?:\{|%s|(?!(?:bit|x)?(?:and|or)\b)\w))" % _DESIGNATOR
_WITHOUT_COMMA = re.compile(rb"\s*+%s%s" % (_USE, _NEXT_ITEM))
_FIRST_WITHOUT_COMMA = re.compile(rb"[,{](?=%s)" % _WITHOUT_COMMA.pattern)
_MAY_BE_A_TYPE = re.compile(rb"\w[ \t]+\{")
_MARK = re.compile(rb"[][(){};,]")
_NOT_A_LIST = re.compile(rb"\b(?:struct|class|union|enum|namespace)\b[\w\s:]*\Z")
_LOOK_BACK = 300


def with_list_commas(code: bytes, is_c: bool) -> bytes:
    """Puts a comma after each such macro. In C++, `NAME {…}` on one line stays one item."""
    leads = [match.end() for match in _FIRST_WITHOUT_COMMA.finditer(code)]
    if not leads:
        return code
    buffer = bytearray(code)
    for position in _in_lists(code, leads):
        while use := _WITHOUT_COMMA.match(code, position):
            position = use.end()
            if not is_c and _MAY_BE_A_TYPE.match(code, position - 1):
                break
            buffer[position] = ord(",")
    return bytes(buffer)


def _in_lists(code: bytes, offsets: list[int]) -> list[int]:
    """Those of some offsets whose innermost bracket opens a list, and holds no statement."""
    found, wanted = [], set(offsets)
    opened: list[tuple[bool, list[int]]] = []  # whether each may be a list, and its offsets
    settled = 0  # how many of those have a semicolon inside
    for mark in _MARK.finditer(code):
        if mark[0] == b"{":
            before = code[max(mark.start() - _LOOK_BACK, 0) : mark.start()]
            within_block = bool(opened) and (len(opened) <= settled or not opened[-1][0])
            is_block = opens_block(before, len(before), within_block)
            opened.append((not is_block and not _NOT_A_LIST.search(before), []))
        elif mark[0] in b"([":
            opened.append((False, []))
        elif mark[0] == b";":
            settled = len(opened)
        elif mark[0] != b"," and opened:
            is_list, inside = opened.pop()
            found += inside if is_list and len(opened) >= settled else []
            settled = min(settled, len(opened))
        if opened and mark.end() in wanted:
            opened[-1][1].append(mark.end())
    return found
