"""Shows a finding that stands in another file at its uses in an open one."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from vkflags_lsp.lint import findings
from vkflags_lsp.lint.findings import Finding
from vkflags_lsp.rules.common.base import Problem, Rule
from vkflags_lsp.server.documents import Document
from vkflags_lsp.server.session import Session
from vkflags_lsp.syntax.conditionals import Span


class Echo(NamedTuple):
    span: Span  # of the use
    finding: Finding
    home: Document  # in which the finding and its fixes stand


def echoes(session: Session, path: str, problems: Iterable[tuple[Rule, Problem]]) -> Iterator[Echo]:
    """The settings and ignore comments of a finding's own file apply to it here too."""
    for rule, problem in problems:
        uses = [place.span for place in problem.related if place.is_use and place.path == path]
        if not uses or problem.path in (None, path):
            continue
        home = session.document(problem.path or path)
        if home is None or (settings := session.settings_for(home.path)).excluded:
            continue
        only = {
            name: level for name, level in settings.selection.rules.items() if name == rule.name
        }
        selection = settings.selection._replace(rules=only)
        report = findings.report(home.source, [(rule, problem)], selection, session.source)
        yield from (Echo(span, finding, home) for finding in report.findings for span in uses)
