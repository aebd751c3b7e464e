"""Moves the spots in a stored result as far as the definitions that they stand in have moved."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

from vkflags_lsp.flow.values import Spot
from vkflags_lsp.rules.common.base import Fix, Problem, Related
from vkflags_lsp.syntax.decoding import Edit


class Mover:
    """`moves` has, for each file, where its definitions ended and where they end now."""

    def __init__(self, moves: dict[str, tuple[tuple[int, ...], tuple[int, ...]]]) -> None:
        self._moves = moves
        self.changes: dict[type, Callable[[Any], Any]] = {
            Spot: lambda spot: Spot(spot.path, *self._span(*spot)),
            Related: lambda place: place._replace(span=self._span(place.path, *place.span)),
            Problem: self._problem,
        }

    def _span(self, path: str, start: int, end: int) -> tuple[int, int]:
        if path not in self._moves or not end:
            return start, end
        old, new = self._moves[path]
        around = min(bisect_left(old, end), len(old) - 1)
        return start + new[around] - old[around], end + new[around] - old[around]

    def _problem(self, problem: Problem) -> Problem:
        path = problem.path or ""

        def moved(fix: Fix) -> Fix:
            edits = (Edit(*self._span(path, each.start, each.end), each.text) for each in fix.edits)
            return fix._replace(edits=tuple(edits))

        return problem._replace(
            span=problem.span and self._span(path, *problem.span),
            fix=problem.fix and moved(problem.fix),
            alternatives=tuple(map(moved, problem.alternatives)),
        )
