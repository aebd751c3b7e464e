"""Reads the table's files into plain rows. docs/requirements.md describes the notation."""

import functools
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

RULES = ("missing-usage", "aspect-format", "flag-combination", "push-constant-stages")

_REFERENCE = re.compile(r"\$([a-z_]+)")


class Written(NamedTuple):
    """A row with its `$` names filled in."""

    rule: str
    vuid: str
    text: str


class _Block(NamedTuple):
    """The rows under one `@` line."""

    rule: str
    names: dict[str, str]
    lines: list[str]


def _filled(text: str, names: dict[str, str]) -> str:
    return _REFERENCE.sub(lambda use: names[use[1]], text)


def _variants(settings: list[str], names: dict[str, str]) -> list[dict[str, str]]:
    """One for each combination of the alternatives on an `@` line."""
    found = [names]
    for name, _, value in (setting.partition("=") for setting in settings):
        found = [each | {name: one} for each in found for one in _filled(value, each).split(",")]
    return found


def _lines(rule: str) -> Iterator[str]:
    text = Path(__file__).with_name(f"{rule}.txt").read_text("utf-8")
    joined = text.replace("|\n    ", "|").replace("\n    ", " ")
    return (line for line in joined.splitlines() if line and not line.startswith("#"))


@functools.cache
def _blocks() -> dict[str, list[_Block]]:
    blocks: dict[str, list[_Block]] = defaultdict(list)
    for rule in RULES:
        names: dict[str, str] = {}
        rows: list[str] = []
        for line in _lines(rule):
            if line.startswith("$"):
                name, _, value = line[1:].partition(" = ")
                names = names | {name: _filled(value, names)}
            elif line.startswith("@"):
                rows = [] if rows else rows  # `@` lines that follow each other share their rows
                owner, *settings = line[1:].split()
                blocks[owner] += (_Block(rule, own, rows) for own in _variants(settings, names))
            else:
                rows.append(line)
    return dict(blocks)


def owners() -> list[str]:
    """The commands and structs that have rows."""
    return list(_blocks())


def written(owner: str) -> list[Written]:
    """A row that is the same under several alternatives comes once."""
    return list(dict.fromkeys(_written(owner)))


def _written(owner: str) -> Iterator[Written]:
    for rule, names, lines in _blocks()[owner]:
        page = names.get("as", owner)
        for line in lines:
            label, text = _filled(line, names).split(maxsplit=1)
            anchor, _, numbers = label.rpartition("-")
            number = numbers.split("/")[-1 if page.endswith("2") else 0]
            yield Written(rule, f"VUID-{page}-{anchor}-{number}", text)


def statements() -> dict[str, str]:
    """The rule for each VUID in the table."""
    return {row.vuid: row.rule for owner in owners() for row in written(owner)}
