"""Finds the reference pages and the section titles in the specification's sources."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

_OPENING = re.compile(r"\[open, *refpage='(\w+)'")
_SUMMARY = re.compile(r"desc='((?:\\'|[^'])*+)'")
_TITLED_ANCHOR = re.compile(
    r"^\[\[([\w:.-]++)(?:,([^\]\n]{1,200})\]\]|\]\]\s{1,4}(?:\[.{0,200}\]\s{1,2})?"
    r"(?:={1,6} |\.)(\S.{0,200}))",
    re.MULTILINE,
)


class Page(NamedTuple):
    name: str
    summary: str
    lines: list[str]


def page_names(text: str) -> list[str]:
    """The pages that a file may hold, found without preprocessing it."""
    return _OPENING.findall(text)


def summaries(text: str) -> Iterator[tuple[str, str]]:
    """The name and the summary line of each page that a file may hold."""
    for line in re.findall(r"^\[open,.*", text, re.MULTILINE):
        if (opening := _OPENING.match(line)) and (summary := _summary(line)):
            yield opening[1], summary


def _summary(opening: str) -> str:
    found = _SUMMARY.search(opening)
    return found[1].replace("\\'", "'") if found else ""


def pages(lines: Iterable[str]) -> Iterator[Page]:
    """The pages in preprocessed lines. One that is never closed is left out."""
    page = None
    inside = False
    for line in lines:
        if opening := _OPENING.match(line):
            page = Page(opening[1], _summary(line), [])
            inside = False
        elif page and line == "--":
            if inside:
                yield page
                page = None
            inside = not inside
        elif page and inside:
            page.lines.append(line)


def titles(texts: Iterable[str]) -> dict[str, str]:
    """The AsciiDoc title of each section and table, by its anchor."""
    return {
        anchor: (given or title).strip()
        for text in texts
        for anchor, given, title in _TITLED_ANCHOR.findall(text)
    }
