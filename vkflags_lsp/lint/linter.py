"""Runs the rules over a file. The command line and the server both come through here."""

from collections.abc import Iterator, Sequence

from vkflags_lsp.flow.watching import Watcher
from vkflags_lsp.lint.findings import Finding, Report, Selection, report
from vkflags_lsp.lint.folding import Folder
from vkflags_lsp.lint.habits import ranked
from vkflags_lsp.lint.while_typing import Reading, settled
from vkflags_lsp.program.linking import Found, Program, combined
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.rules.common.base import Problem, Rule, Subject
from vkflags_lsp.sites.units import Analysis, Piece
from vkflags_lsp.syntax.limits import SourceError, internal_error, too_deep
from vkflags_lsp.syntax.source import Source

__all__ = ["Finding", "Linter", "Report", "Selection"]


class Linter:
    """`steps` does the work a piece at a time, so that a caller can pause or give up."""

    def __init__(self, analysis: Analysis, source: Source, selection: Selection) -> None:
        self._analysis = analysis
        self._source = source
        self._selection = selection
        self._rules = [rule for name, rule in RULES.items() if name in selection.rules]
        self._problems: list[tuple[Rule, Problem]] = []
        self._failures: list[str] = []
        self._watcher = Watcher(analysis, source)
        self._folder = Folder(analysis, source, selection)

    def run(self) -> Report:
        """With all that the file's findings need of the whole program."""
        for _ in self.steps():
            pass
        analysis, path = self._analysis, self._source.path
        program = Program(analysis.registry, analysis.project)
        program.show(analysis, self._source)
        traced = ranked(analysis.registry, analysis.project, program.problems([path])[path])
        return self.report(traced, program.failures(path))

    @property
    def found(self) -> tuple[list[Found], list[str]]:
        """The problems of what is written, and why some code was not checked."""
        return [(rule.name, problem) for rule, problem in self._problems], self._failures

    def steps(self) -> Iterator[None]:
        try:
            for piece in self._analysis.pieces(self._source):
                self._check_guarded(piece)
                yield
        except SourceError as error:
            self._failures.append(str(error))
            return
        try:
            yield from self._folder.fold(self._problems)
        except Exception as error:
            self._failures.append(f"declarations were not checked: {_cause(error)}")

    def _check_guarded(self, piece: Piece) -> None:
        """One piece that fails must not hide the findings of the others."""
        try:
            self._check(piece)
        except Exception as error:
            line = self._source.lines.line_of(piece.offset + piece.lead) + 1
            self._failures.append(f"the code at line {line} was not checked: {_cause(error)}")

    def _check(self, piece: Piece) -> None:
        facts, found = settled(piece, self._read)
        self._problems += found
        self._folder.note(facts, found)

    def _read(self, piece: Piece) -> Reading:
        facts = self._analysis.facts(piece)
        found: list[tuple[Rule, Problem]] = []
        if facts.are_empty:
            return facts, found
        subject = Subject(
            self._analysis, facts, self._source, self._selection.availability, self._watcher
        )
        for rule in self._rules:
            located = [(p.span, p) for p in rule.check(subject) if p.span]
            # Of a macro's use and an argument within it, the argument is the better place.
            for span, problem in sorted(located, key=lambda each: each[0][1] - each[0][0]):
                if problem.path not in (None, self._source.path):
                    found.append((rule, problem))
                elif not subject.is_reported(span) and not facts.context.is_guessed(span):
                    subject.add_reported(span)
                    found.append((rule, problem))
        return facts, found

    def report(self, traced: Sequence[Found] = (), failures: Sequence[str] = ()) -> Report:
        """`traced` has the problems that the whole program gives this file."""
        problems = combined(self._source.path, self.found[0], traced)
        registry, source_of = self._analysis.registry, self._analysis.project.source
        failures = [*self._failures, *failures]
        return report(registry, self._source, problems, self._selection, source_of, failures)


def _cause(error: Exception) -> str:
    if isinstance(error, SourceError | RecursionError):
        return str(error if isinstance(error, SourceError) else too_deep())
    return internal_error(error)
