"""Holds back the findings about what is missing from a call or list that is still being typed.

An editor that closes brackets by itself makes such code parse at every key.
"""

import re
from contextlib import suppress

from vkflags_lsp.lint.findings import Finding
from vkflags_lsp.server.documents import Document
from vkflags_lsp.sites.cursor import piece_at
from vkflags_lsp.syntax.brackets import group_end, open_brackets
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.limits import SourceError

_OF_MASKS = ("required-mask", "zero-pipeline-flags2")
_OF_BITS = (
    "flag-combination",
    "missing-host-visible",
    "missing-usage",
    "push-constant-stages",
    "stage-access",
)
_BEFORE_A_LIST = re.compile(
    rb"(?:[=,(\[]|[=,(]\s*\(\s*(?:struct\s+)?\w+\s*\)|\b(?!(?:else|do|try|const|mutable|noexcept|"
    rb"override|final)\b)\w+[>\]]*)\s*\Z"
)
_DANGLING = re.compile(rb"[,|=({]\s*\Z")
_ENDED = re.compile(rb"\s*[;{]")
_LOOK_BACK = 200


def without_unfinished(findings: list[Finding], document: Document) -> list[Finding]:
    """A mask that is left out waits until the edits leave the brackets, or the file is saved.

    One that lacks a bit waits only while more is plainly to come, since that is also how it looks
    when a bit was deleted.
    """
    waiting = [each for each in findings if each.rule in _OF_MASKS + _OF_BITS]
    if not waiting or document.saved is document.source:
        return findings
    with suppress(SourceError):
        if typed := _being_typed(document):
            (start, end), is_open = typed
            text = document.source.text
            held = [
                each
                for each in waiting
                if start <= each.span[0] < end
                if is_open or (each.rule in _OF_MASKS and text[slice(*each.span)] != b"0")
            ]
            return [each for each in findings if each not in held]
    return findings


def _being_typed(document: Document) -> tuple[Span, bool] | None:
    """The statement whose brackets hold the last edit, and whether more is plainly to come."""
    piece = piece_at(document.source, document.edited)
    if piece is None:
        return None
    code, at = piece.code, document.edited - piece.offset
    at -= code[at - 1 : at] in (b")", b"}")  # The editor wrote it, or it was typed over.
    outermost = None
    for opening in open_brackets(code[:at]):
        if opening == piece.body or (code.startswith(b"{", opening) and not outermost):
            is_list = _BEFORE_A_LIST.search(code, max(opening - _LOOK_BACK, 0), opening)
            outermost = opening if is_list and opening != piece.body else None
        elif code.startswith(b"{", opening) and code[:opening].rstrip().endswith((b")", b"]")):
            outermost = None if b";" in code[opening : group_end(code, opening)] else outermost
        else:
            outermost = outermost or opening
    if outermost is None or (end := group_end(code, outermost)) < 0:
        return None
    start = max(code.rfind(mark, 0, outermost) for mark in b";{}") + 1
    is_open = _DANGLING.search(code, max(at - _LOOK_BACK, 0), at) or not _ENDED.match(code, end)
    return (piece.offset + start, piece.offset + end), bool(is_open)
