"""A line of the project, as the engine's answers name it and cards link to it."""

import os
from pathlib import Path
from typing import NamedTuple

from vkflags_lsp.flow.values import Call, Spot
from vkflags_lsp.program.linking import Program

Way = tuple[Spot, ...]  # through the project's functions to a command


class Line(NamedTuple):
    path: str
    number: int  # from 1

    def __str__(self) -> str:
        return f"{os.path.basename(self.path)}:{self.number}"

    @property
    def link(self) -> str:
        if not os.path.isabs(self.path):  # a buffer that was never saved
            return f"line {self.number}"
        return f"[`{self}`]({Path(self.path).as_uri()}#L{self.number})"


def way_of(call: Call) -> Way:
    return (*(step.spot for step in call.trail), call.spot)


def is_roundabout(way: Way, others: set[Way]) -> bool:
    """Whether it only comes to another's start from further out, and so tells nothing new."""
    return any(way[start:] in others for start in range(1, len(way)))


def line_at(program: Program, spot: Spot) -> Line:
    unit = program.units.get(spot.path)
    return Line(spot.path, unit.source.lines.line_of(spot.start) + 1 if unit else 1)
