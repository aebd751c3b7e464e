"""Turns the problems that rules found into a file's findings, less those that comments silence."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import NamedTuple

from registry_cache import Registry
from registry_cache.availability import Availability
from registry_cache.model import reference_page
from vkflags_lsp.lint.dialect import Dialect
from vkflags_lsp.rules import unused_ignore
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common.base import Fix, Problem, Related, Rule, Severity
from vkflags_lsp.rules.common.suppression import Suppression, suppressions
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.source import Source

_LONGEST_EXCERPT = 4000
_COMMAND = re.compile(r"\bvk[A-Z]\w+")


class Location(NamedTuple):
    """A related place of a finding, counted as a finding's own place is."""

    path: str
    line: int
    column: int
    end_line: int
    end_column: int
    message: str
    excerpt: str
    offsets: Mapping[str, tuple[int, int]]  # both columns from 0, in the units of each encoding


class Finding(NamedTuple):
    """Lines and columns count from 1, columns in characters. The end is exclusive."""

    path: str
    line: int
    column: int
    end_line: int
    end_column: int
    rule: str
    severity: Severity
    message: str
    label: str
    help: str
    vuid: str | None
    url: str
    fix: Fix | None
    span: tuple[int, int]  # in bytes of the UTF-8 text
    excerpt: str  # the first line; of a very long one, only a part
    excerpt_column: int  # the column at which the excerpt starts
    related: tuple[Location, ...] = ()
    alternatives: tuple[Fix, ...] = ()
    unlisted: tuple[Location, ...] = ()  # its other places, which count only to silence it


class Selection(NamedTuple):
    """The rules to run, each with the severity that overrides its own, if any."""

    rules: Mapping[str, Severity | None]
    availability: Availability | None = None


class Report(NamedTuple):
    findings: list[Finding]
    failures: list[str]  # why some or all of the file could not be checked
    linked: frozenset[str] = frozenset()  # the other files that share a problem, silenced or not


def report(
    registry: Registry,
    source: Source,
    problems: Iterable[tuple[Rule, Problem]],
    selection: Selection,
    source_of: Callable[[str], Source | None],
    failures: Iterable[str] = (),
) -> Report:
    """A problem that stands in another file gives no finding, but may use a comment in this one.

    Of problems on the same span the first counts. After a failure, no comment is called unused.
    """
    failed = list(failures)

    @cache
    def read(path: str) -> Source | None:
        return source if path == source.path else source_of(path)

    @cache
    def comments(path: str) -> list[Suppression]:
        try:
            return suppressions(file) if (file := read(path)) else []
        except SourceError as error:
            if path == source.path and str(error) not in failed:
                failed.append(str(error))
            return []

    kept: dict[Span, tuple[Rule, Problem]] = {}
    linked: set[str] = set()
    for rule, problem in problems:
        if problem.span is None or rule.name not in selection.rules:
            continue
        own = Related(problem.path or source.path, problem.span, "")
        linked.update(place.path for place in (own, *problem.related))
        silencing = [
            comment
            for place in (own, *problem.related)
            if source.path in (own.path, place.path)
            for comment in comments(place.path)
            if comment.suppresses(rule.name, place.span)
        ]
        for comment in silencing:
            comment.used.add(rule.name)
        if own.path == source.path and not silencing:
            kept.setdefault(own.span, (rule, problem))
    own_comments = comments(source.path)
    for problem in () if failed else _unused(own_comments, selection):
        if problem.span:
            kept[problem.span] = (unused_ignore.RULE, problem)
    findings = [_finding(registry, source, at, *kept[at], selection, read) for at in sorted(kept)]
    return Report(findings, failed, frozenset(linked - {source.path}))


def _unused(comments: list[Suppression], selection: Selection) -> Iterator[Problem]:
    own, running = unused_ignore.RULE.name, set(selection.rules)
    if own not in running:
        return
    usual = all(name in running for name, rule in RULES.items() if rule.enabled)
    running.discard(own)
    if selection.availability is None:
        running.discard("unavailable-bit")
    excuses = [comment for comment in comments if comment.rules and own in comment.rules]
    for problem in unused_ignore.unused(comments, RULES, running, usual):
        if problem.span and not any(excuse.suppresses(own, problem.span) for excuse in excuses):
            yield problem


def _excerpt(source: Source, span: Span) -> Span:
    first, last = source.lines.span(source.lines.line_of(span[0]))
    if last - first > _LONGEST_EXCERPT:
        return span[0], min(last, span[0] + _LONGEST_EXCERPT)
    return first, last


def _location(source: Source, span: Span, message: str) -> Location:
    position = source.lines.position
    (line, column), (end_line, end_column) = position(span[0]), position(span[1])
    excerpt = source.text[slice(*_excerpt(source, span))].decode(errors="replace")
    offsets = {
        encoding: (position(span[0], encoding)[1], position(span[1], encoding)[1])
        for encoding in ("utf-8", "utf-16", "utf-32")
    }
    return Location(
        source.path, line + 1, column + 1, end_line + 1, end_column + 1, message, excerpt, offsets
    )


def _steps(own: Location, places: Mapping[Related, Location]) -> list[Related]:
    """The places that are worth a look: one on a line, and of those that are no uses one a kind."""
    by_line: dict[tuple[str, int], Related] = {}
    for place, at in places.items():
        line = at.path, at.line
        if place.message and line != (own.path, own.line):
            if line not in by_line or (place.is_use and not by_line[line].is_use):
                by_line.pop(line, None)
                by_line[line] = place
    kinds: dict[object, Related] = {}
    for place in by_line.values():
        kinds.setdefault(place if place.is_use else place.message, place)
    return list(kinds.values())


def _finding(
    registry: Registry,
    source: Source,
    span: Span,
    rule: Rule,
    problem: Problem,
    selection: Selection,
    read: Callable[[str], Source | None],
) -> Finding:
    own = _location(source, span, "")
    files = {place.path: file for place in problem.related if (file := read(place.path))}
    places = {p: _location(files[p.path], p.span, "") for p in problem.related if p.path in files}
    steps = _steps(own, places)
    fixes = filter(None, (problem.fix, *problem.alternatives))
    written = [edit.text for fix in fixes for edit in fix.edits]
    commands = (word for at in places.values() for word in _COMMAND.findall(at.excerpt))
    dialect = Dialect(registry, source, span, (*written, *commands))
    return Finding(
        path=own.path,
        line=own.line,
        column=own.column,
        end_line=own.end_line,
        end_column=own.end_column,
        rule=rule.name,
        severity=selection.rules[rule.name] or problem.severity or rule.severity,
        message=dialect.said(problem.message),
        label=dialect.said(problem.label),
        help=dialect.advised(problem.help),
        vuid=problem.vuid,
        url=reference_page(problem.page),
        fix=problem.fix,
        alternatives=problem.alternatives,
        span=span,
        excerpt=own.excerpt,
        excerpt_column=own.column if _excerpt(source, span)[0] == span[0] else 1,
        related=tuple(
            places[p]._replace(message=Dialect(registry, files[p.path], p.span).said(p.message))
            for p in steps
        ),
        unlisted=tuple(at for place, at in places.items() if place not in steps),
    )
