"""What stands at the cursor, in code that may be half typed."""

import re
from collections.abc import Iterator
from contextlib import suppress

from vkflags_lsp.sites.model import Facts, Operand, Site, narrowest
from vkflags_lsp.sites.plain_integers import variables_in
from vkflags_lsp.sites.units import Analysis, Piece, macro_piece, piece_of
from vkflags_lsp.syntax import nodes
from vkflags_lsp.syntax.closers import closers
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.masking import mask
from vkflags_lsp.syntax.outline import leaves
from vkflags_lsp.syntax.repairs import CURSOR
from vkflags_lsp.syntax.source import Source, half_typed

_WORD_END = re.compile(rb"\w*")
_LONGEST_WORD = 256


def word_at(text: bytes, offset: int) -> tuple[int, int]:
    """The identifier or number that touches an offset. It may be empty."""
    before = _WORD_END.match(text[max(offset - _LONGEST_WORD, 0) : offset][::-1])
    after = _WORD_END.match(text, offset)
    return offset - (before.end() if before else 0), after.end() if after else offset


def piece_at(source: Source, offset: int) -> Piece | None:
    """The piece whose code goes up to or past an offset. None in dead code."""
    conditionals = source.conditionals
    if any(start <= offset < end for start, end in conditionals.dead):
        return None
    for directive in conditionals.directives:
        if directive.start <= offset <= directive.end:
            return macro_piece(directive)
    for configuration, items in source.outlines():
        if not any(start <= offset < end for start, end in configuration.hidden):
            around = [item for item in leaves(items) if item.start <= offset <= item.end]
            return piece_of(around[-1], configuration) if around else None
    return None


def text_as_edited(source: Source) -> bytes:
    """For another process: the text, which tells of the last edit if that cut a statement off."""
    at = source.edited
    with suppress(SourceError):
        if at is not None and (piece := piece_at(source, at)):
            if any(cut.start <= at - piece.offset <= cut.reach for cut in piece.looks_cut_off()):
                return half_typed(source.text, at)
    return source.text


def piece_after_edit(old: Source, text: bytes, offset: int) -> Piece | None:
    """The function at an offset of a new text, if its body is all that differs from the old.

    Then the file's declarations are as they were, and typing costs the same in a file of any size.
    """
    piece = piece_at(old, _first_difference(old.text, text, offset))
    if piece is None or piece.body is None:
        return None
    start, end = piece.offset + piece.body, piece.offset + len(piece.code)
    new_end = end + len(text) - len(old.text)
    if not (
        start < offset < new_end
        and text.startswith(old.text[: start + 1])
        and text.endswith(old.text[end - 1 :])
    ):
        return None
    body = Source(old.path, b"f()" + text[start:new_end])
    if _directives(body.text) != _directives(b"f()" + old.text[start:end]):
        return None
    inner = piece_at(body, offset - start + len(b"f()"))
    if inner is None or inner.body is None or len(inner.code) != len(body.text):
        return None
    if inner.code.count(b"{") != inner.code.count(b"}") or not inner.code.endswith(b"}"):
        return None

    def macro_at(name: bytes, at: int) -> bytes | None:
        own = body.conditionals.macro_at(name, at - start + len(b"f()"))
        return own or old.conditionals.macro_at(name, start)

    code = piece.code[: piece.body] + inner.code[inner.body :]
    return piece._replace(code=code, configuration=None, macro_at=macro_at)


def changed_range(old: bytes, new: bytes) -> tuple[int, int, int]:
    """Where two texts start to differ, and where in each of them they agree again."""
    start = _first_difference(old, new, len(new))
    tail = _first_difference(old[::-1], new[::-1], min(len(old), len(new)) - start)
    return start, len(old) - tail, len(new) - tail


def _first_difference(old: bytes, new: bytes, limit: int) -> int:
    """The length of the common start, up to a limit."""
    same, differs = 0, min(limit, len(old)) + 1
    while differs - same > 1:
        middle = (same + differs) // 2
        if new.startswith(old[same:middle], same):
            same = middle
        else:
            differs = middle
    return same


def _directives(text: bytes) -> list[tuple[bytes, bytes]]:
    return [each[:2] for each in mask(text).directives] if b"#" in text else []


def is_code(text: bytes, piece: Piece, offset: int) -> bool:
    """Whether what is typed at an offset would be code, not a comment, string or directive."""
    start = min(piece.offset + piece.lead, offset)
    return mask(b";" + text[start:offset] + CURSOR).code.endswith(CURSOR)


def site_being_typed(
    analysis: Analysis, piece: Piece, start: int, end: int
) -> tuple[Site, Operand] | None:
    """The site that a word would be an operand of, if it replaced the text from start to end."""
    before = piece.code[: start - piece.offset].ljust(start - piece.offset)
    after = piece.code[end - piece.offset :]
    if after[:1].isalnum() or after.startswith(b"_"):
        after = b"|" + after  # The word goes in front of another operand.
    ends_the_line = not after.partition(b"\n")[0].strip()
    doubtful = None
    for attempt in _attempts(piece, before, after):
        facts = analysis.facts(attempt, len(before))
        is_damaged = facts.context.fragment.root.has_error
        found = _at_cursor(facts)
        if found and not any(site.slot for site, _ in found):
            if b"return" in before[-_LONGEST_WORD:] or any(variables_in(site) for site, _ in found):
                found = _at_cursor(analysis.facts(attempt))  # Other uses may give the family.
        if slotted := [(site, operand) for site, operand in found if site.slot]:
            # A macro may put its argument in several slots.
            families = {narrowest(site.slot.family) for site, _ in slotted if site.slot}
            best = slotted[0] if len(families) == 1 else None
            # Damaged C++ may have been read as C, which knows nothing of a method's class.
            if not is_damaged or analysis.is_c:
                return best
            doubtful = doubtful or best
        if not ends_the_line and not is_damaged:
            break
    return doubtful


def _at_cursor(facts: Facts) -> list[tuple[Site, Operand]]:
    pairs = ((site, operand) for site in facts.sites + facts.own_sites for operand in site.operands)
    return [(site, operand) for site, operand in pairs if nodes.is_cursor(operand.node)]


def _attempts(piece: Piece, before: bytes, after: bytes) -> Iterator[Piece]:
    """The code as it is, then cut off at the end of the line, then at the cursor."""
    body = piece.body
    if body is not None and body >= len(before):
        body += len(before) + len(CURSOR) + len(after) - len(piece.code)
    yield piece._replace(code=before + CURSOR + after, body=body)
    in_body = body if body is not None and body < len(before) else None
    for rest in dict.fromkeys((after.partition(b"\n")[0].rstrip(), b"")):
        code = before + CURSOR + rest
        code += closers(code, -1 if in_body is None else in_body)
        yield piece._replace(code=code, body=in_body)
    if in_body is None and piece.macro is None:  # a constructor's initialisers
        yield piece._replace(code=code + b"{}", body=len(code))
