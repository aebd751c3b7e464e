"""Keeps a half-typed statement from causing findings."""

import re
from collections.abc import Callable

from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.sites.model import Facts
from vkflags_lsp.sites.units import Piece
from vkflags_lsp.syntax.cut_off import CutOff, without
from vkflags_lsp.syntax.masking import words

Reading = tuple[Facts, list[tuple[Rule, Problem]]]


def settled(piece: Piece, read: Callable[[Piece], Reading]) -> Reading:
    """The problems that a piece has both as it is written and without its half-typed statements.

    Neither reading will do alone. As written, the lines below are misread. Without the statement,
    what it is about to set looks as if it were never set.
    """
    facts, found = read(piece)
    cuts = [] if facts.are_empty else piece.cut_off(facts.context.fragment)
    if not cuts:
        return facts, found
    as_written = {(rule.name, problem.span) for rule, problem in found}
    misread = [cut for cut in cuts if _is_unrelated(piece.code, cut)]
    facts, found = read(piece._replace(code=without(piece.code, cuts)))
    return facts, [
        (rule, problem)
        for rule, problem in found
        if (rule.name, problem.span) in as_written
        or any(problem.span and c.end <= problem.span[0] - piece.offset < c.reach for c in misread)
    ]


def finished(piece: Piece, facts: Facts) -> Piece:
    """Without its half-typed statements. `facts` are those of the piece as it is written."""
    cuts = piece.cut_off(facts.context.fragment)
    return piece._replace(code=without(piece.code, cuts)) if cuts else piece


def _is_unrelated(code: bytes, cut: CutOff) -> bool:
    """Whether the statement below shares no variable with it, so that its findings are its own."""
    typed, below = (
        words(re.sub(rb"(?:\.|->)\w+|\b(?:VK_|Vk)\w*", b" ", part))
        for part in (code[cut.start : cut.end], code[cut.end : cut.reach])
    )
    return set(typed).isdisjoint(below)
