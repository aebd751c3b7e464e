"""Shows a finding, and offers its fixes, at its uses in an open file."""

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


def echoes(
    session: Session, here: Document, problems: Iterable[tuple[Rule, Problem]], own: list[Finding]
) -> Iterator[Echo]:
    """`own` are the file's findings. Those of another go by its settings and ignore comments."""
    by_place = {(each.rule, each.span): each for each in own}
    for rule, problem in problems:
        uses = [at.span for at in problem.related if at.is_use and at.path == here.path]
        if not uses or problem.span is None:
            continue
        if problem.path is None or problem.path == here.path:
            if finding := by_place.get((rule.name, problem.span)):
                yield from (Echo(span, finding, here) for span in uses)
        elif home := session.document(problem.path):
            registry, selection, excluded = session.settings_for(home.path)
            only = {name: level for name, level in selection.rules.items() if name == rule.name}
            selection = selection._replace(rules={} if excluded else only)
            found = findings.report(
                registry, home.source, [(rule, problem)], selection, session.source
            )
            yield from (Echo(span, each, home) for each in found.findings for span in uses)
