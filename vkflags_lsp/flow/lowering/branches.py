"""Statements in a row, of which an `#if` may leave some out, or put others in their stead."""

from itertools import groupby
from typing import NamedTuple

from vkflags_lsp.flow.lowering import code
from vkflags_lsp.flow.lowering.code import NOTHING, Statement
from vkflags_lsp.syntax.conditionals import Span


class Part(NamedTuple):
    at: int
    lowered: Statement
    rival: Span | None = None  # of hidden code: the branch that is on in its stead


def in_a_row(listed: list[Statement]) -> Statement:
    flat: list[Statement] = []
    for each in (
        s for one in listed for s in (one.statements if type(one) is code.Block else [one])
    ):
        if type(each) is code.Gap and flat and type(last := flat[-1]) is code.Gap:
            flat[-1] = code.Gap(last.slots | each.slots, last.writes or each.writes, last.spot)
        else:
            flat.append(each)
    return flat[0] if len(flat) == 1 else code.Block(tuple(flat)) if flat else NOTHING


def by_branches(parts: list[Part], branches: list[Span]) -> Statement:
    """Each of the branches that are on, outermost first, runs under a condition of its own."""

    def branch_of(part: Part) -> Span | None:
        around = (each for each in branches if each[0] <= part.at < each[1])
        return next(around, part.rival if part.rival in branches else None)

    found: list[Statement] = []
    for branch, group in groupby(parts, branch_of):
        listed = list(group)
        if branch is None:
            found += (each.lowered for each in listed)
            continue
        own = [each for each in listed if each.rival != branch]
        rivals = {each.rival for each in own}
        # Most builds that take a branch take those within it too, unless these have an `#else`.
        row = by_branches(own, [each for each in branches if each in rivals])
        others = in_a_row([each.lowered for each in listed if each.rival == branch])
        if row is not NOTHING or others is not NOTHING:
            found.append(code.If(code.Unknown(), row, None if others is NOTHING else others))
    return in_a_row(found)
