"""Runs the rules over a file. The command line and the server both come through here."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from registry_cache.availability import Availability
from registry_cache.model import reference_page
from vkflags_lsp.rules import unused_ignore
from vkflags_lsp.rules.base import Fix, Problem, Rule, Severity, Subject
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.suppression import suppressions
from vkflags_lsp.sites.units import Analysis, Piece
from vkflags_lsp.syntax.limits import SourceError, too_deep
from vkflags_lsp.syntax.source import Source

_LONGEST_EXCERPT = 4000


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


class Selection(NamedTuple):
    """The rules to run, each with the severity that overrides its own, if any."""

    rules: Mapping[str, Severity | None]
    availability: Availability | None = None


class Report(NamedTuple):
    findings: list[Finding]
    failures: list[str]  # why some or all of the file could not be checked


class Linter:
    """`steps` does the work a piece at a time, so that a caller can pause or give up."""

    def __init__(self, analysis: Analysis, source: Source, selection: Selection) -> None:
        self._analysis = analysis
        self._source = source
        self._selection = selection
        self._rules = [rule for name, rule in RULES.items() if name in selection.rules]
        self._problems: dict[tuple[int, int], tuple[Rule, Problem]] = {}
        self._failures: list[str] = []

    def run(self) -> Report:
        for _ in self.steps():
            pass
        return self.report()

    def steps(self) -> Iterator[None]:
        try:
            for piece in self._analysis.pieces(self._source):
                self._check_guarded(piece)
                yield
            self._suppress()
        except SourceError as error:
            self._failures.append(str(error))

    def _check_guarded(self, piece: Piece) -> None:
        """One piece that fails must not hide the findings of the others."""
        try:
            self._check(piece)
            return
        except SourceError as error:
            cause = str(error)
        except RecursionError:
            cause = str(too_deep())
        except Exception as error:
            cause = f"internal error ({type(error).__name__}: {error}); please report it"
        line = self._source.lines.line_of(piece.offset + piece.lead) + 1
        self._failures.append(f"the code at line {line} was not checked: {cause}")

    def _check(self, piece: Piece) -> None:
        facts = self._analysis.facts(piece)
        if facts.are_empty:
            return
        subject = Subject(self._analysis, facts, self._source, self._selection.availability)
        for rule in self._rules:
            located = [(p.span, p) for p in rule.check(subject) if p.span]
            # Of a macro's use and an argument within it, the argument is the better place.
            for span, problem in sorted(located, key=lambda each: each[0][1] - each[0][0]):
                if not subject.is_reported(span):
                    subject.add_reported(span)
                    self._problems.setdefault(span, (rule, problem))

    def _suppress(self) -> None:
        comments = suppressions(self._source)
        for span, (rule, _) in list(self._problems.items()) if comments else ():
            for comment in comments:
                if comment.suppresses(rule.name, span):
                    comment.used.add(rule.name)
                    self._problems.pop(span, None)
        running = set(self._selection.rules)
        if unused_ignore.RULE.name not in running or self._failures:
            return
        usual = all(name in running for name, rule in RULES.items() if rule.enabled)
        running.discard(unused_ignore.RULE.name)
        if self._selection.availability is None:
            running.discard("unavailable-bit")
        for problem in unused_ignore.unused(comments, RULES, running, usual):
            excused = (c for c in comments if c.rules and unused_ignore.RULE.name in c.rules)
            if problem.span and not any(
                c.suppresses(unused_ignore.RULE.name, problem.span) for c in excused
            ):
                self._problems[problem.span] = (unused_ignore.RULE, problem)

    def report(self) -> Report:
        findings = [self._finding(span, *self._problems[span]) for span in sorted(self._problems)]
        return Report(findings, self._failures)

    def _finding(self, span: tuple[int, int], rule: Rule, problem: Problem) -> Finding:
        lines = self._source.lines
        (line, column), (end_line, end_column) = lines.position(span[0]), lines.position(span[1])
        first, last = lines.span(line)
        if last - first > _LONGEST_EXCERPT:
            first, last = span[0], min(last, span[0] + _LONGEST_EXCERPT)
        return Finding(
            path=self._source.path,
            line=line + 1,
            column=column + 1,
            end_line=end_line + 1,
            end_column=end_column + 1,
            rule=rule.name,
            severity=self._selection.rules[rule.name] or problem.severity or rule.severity,
            message=problem.message,
            label=problem.label,
            help=problem.help,
            vuid=problem.vuid,
            url=reference_page(problem.page),
            fix=problem.fix,
            span=span,
            excerpt=self._source.text[first:last].decode(errors="replace"),
            excerpt_column=column + 1 if first == span[0] else 1,
        )
