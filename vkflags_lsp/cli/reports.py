"""Writes findings for people, and as JSON. The formats of CI systems are in `ci_reports`."""

import json
import os
import unicodedata
from collections import Counter
from typing import TextIO

from vkflags_lsp.cli.results import MOST_RELATED, NOT_CHECKED, Run
from vkflags_lsp.cli.terminal import Painter, visible
from vkflags_lsp.lint.findings import Finding, Location

_WIDEST = 200


def shown_path(path: str, folder: str = os.curdir) -> str:
    """Relative to a folder, with forward slashes."""
    try:
        return os.path.relpath(path, folder).replace(os.sep, "/")
    except ValueError:  # on another drive
        return path.replace(os.sep, "/")


def write(run: Run, style: str, statistics: bool, stream: TextIO) -> None:
    paint = Painter(stream)
    if statistics:
        stream.write(_statistics(run, style))
    elif style == "full":
        stream.writelines(_full(finding, paint) for finding in run.findings)
    elif style == "concise":
        stream.writelines(_concise(finding, paint) for finding in run.findings)
    elif style == "json":
        findings = [*(_as_finding(*failure) for failure in run.failures), *run.findings]
        stream.write(json.dumps([_record(finding) for finding in findings], indent=2) + "\n")
    else:
        from vkflags_lsp.cli.ci_reports import render

        stream.write(render(run, style))


def _as_finding(path: str, cause: str) -> Finding:
    """So that a reader of the JSON alone does not take the file for clean."""
    return Finding(
        path, 1, 1, 1, 1, NOT_CHECKED, "error", cause, "", "", None, "", None, (0, 0), "", 1
    )


def _statistics(run: Run, style: str) -> str:
    rules = [finding.rule for finding in run.findings] + [NOT_CHECKED] * len(run.failures)
    counts = Counter(rules).most_common()
    if style == "json":
        return (
            json.dumps([{"rule": rule, "count": count} for rule, count in counts], indent=2) + "\n"
        )
    return "".join(f"{count:6}  {rule}\n" for rule, count in counts)


def _position(place: Finding | Location) -> dict[str, object]:
    return {
        "path": os.fsencode(shown_path(place.path)).decode(errors="backslashreplace"),
        "line": place.line,
        "column": place.column,
        "end_line": place.end_line,
        "end_column": place.end_column,
    }


def _record(finding: Finding) -> dict[str, object]:
    return {
        **_position(finding),
        "rule": finding.rule,
        "severity": finding.severity,
        "message": finding.message,
        "vuid": finding.vuid,
        "help": finding.help or None,
        "url": finding.url or None,
        "fix": finding.fix and {"title": finding.fix.title, "safe": finding.fix.safe},
        "related": [_position(place) | {"message": place.message} for place in finding.related],
    }


def _where(place: Finding | Location) -> str:
    return f"{visible(shown_path(place.path))}:{place.line}:{place.column}"


def _related(finding: Finding) -> list[str]:
    shown = [(_where(place), visible(place.message)) for place in finding.related[:MOST_RELATED]]
    widest = max((_width(where) for where, _ in shown), default=0)
    lines = [f"{where}{' ' * (widest - _width(where))}  {message}" for where, message in shown]
    more = len(finding.related) - len(shown)
    return [*lines, f"and {more} more"] if more else lines


def _concise(finding: Finding, paint: Painter) -> str:
    severity = paint(f"{finding.severity}:", finding.severity)
    where = paint(_where(finding), "bold")
    return f"{where}: {severity} {visible(finding.message)} [{finding.rule}]\n"


def _full(finding: Finding, paint: Painter) -> str:
    start = finding.column - finding.excerpt_column
    end = finding.end_column - finding.excerpt_column if finding.end_line == finding.line else None
    pieces = (
        finding.excerpt[:start],
        finding.excerpt[start:end],
        finding.excerpt[end:] if end else "",
    )
    before, marked, after = (visible(piece.replace("\t", "    ")) for piece in pieces)
    if len(before) > _WIDEST:
        before = "..." + before[-40:]
    if len(marked + after) > _WIDEST:
        marked, after = marked[:_WIDEST], after[: max(_WIDEST - len(marked), 0)] + "..."
    gutter = " " * len(str(finding.line))
    bar = paint(f"{gutter} |", "frame")
    carets = "^" * max(_width(marked.rstrip()), 1) + (
        f" {visible(finding.label)}" if finding.label else ""
    )
    notes = [("help", finding.help), ("see", " ".join(filter(None, (finding.vuid, finding.url))))]
    lines = [
        paint(f"{finding.severity}[{finding.rule}]", finding.severity)
        + paint(f": {visible(finding.message)}", "bold"),
        f"{gutter}{paint('-->', 'frame')} {_where(finding)}",
        bar,
        f"{paint(f'{finding.line} |', 'frame')} {before}{marked}{after}".rstrip(),
        f"{bar} {' ' * _width(before)}{paint(carets, finding.severity)}",
        *(f"{gutter}{paint(':::', 'frame')} {line}".rstrip() for line in _related(finding)),
        *(
            f"{gutter} {paint('=', 'frame')} {name}: {visible(text)}"
            for name, text in notes
            if text
        ),
    ]
    return "\n".join(lines) + "\n\n"


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))
