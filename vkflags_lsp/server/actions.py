"""The quick fixes that reach beyond a finding's line: to its whole file, or from its uses."""

import os
from collections.abc import Iterable, Iterator

from lsprotocol import types

from vkflags_lsp.rules import unused_ignore
from vkflags_lsp.rules.common.suppression import file_suppressing_edit, suppressing_edit
from vkflags_lsp.server import commands
from vkflags_lsp.server.diagnostics import Shown
from vkflags_lsp.server.documents import Document
from vkflags_lsp.server.presenting import diagnostic_of, diagnostic_of_echo
from vkflags_lsp.server.session import Session
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.decoding import Edit


def _meets(one: Span, other: Span) -> bool:
    return one[0] <= other[1] and other[0] <= one[1]


def _fix(
    title: str, target: Document, edits: Iterable[Edit], about: types.Diagnostic
) -> types.CodeAction:
    changes = [types.TextEdit(target.range((edit.start, edit.end)), edit.text) for edit in edits]
    edit = types.WorkspaceEdit({target.uri: changes})
    return types.CodeAction(title, types.CodeActionKind.QuickFix, [about], edit=edit)


def from_uses(
    session: Session, document: Document, shown: Shown, span: Span
) -> Iterator[types.CodeAction]:
    """The fixes of findings that stand elsewhere, as edits there, which the editor then shows."""
    ignores = {}
    for echo in (each for each in shown.echoes if _meets(each.span, span)):
        finding, home = echo.finding, echo.home
        if home is document and _meets(finding.span, span):
            continue  # It offers its fixes itself.
        if home is document:
            about, where = diagnostic_of(document, finding), f"on line {finding.line}"
        else:
            about = diagnostic_of_echo(session, document, echo)
            where = f"in {os.path.basename(finding.path)}:{finding.line}"
            edit = suppressing_edit(document.source, finding.rule, echo.span[0])
            title = f"Ignore {finding.rule} on this line"
            ignores[finding.rule] = _fix(title, document, [edit], about)
        for fix in filter(None, (finding.fix, *finding.alternatives)):
            action = _fix(f"{fix.title} {where}", home, fix.edits, about)
            action.is_preferred = fix is finding.fix
            action.command = commands.showing(home, min(fix.edits))
            yield action
    yield from ignores.values()


def file_ignores(document: Document, shown: Shown, span: Span) -> Iterator[types.CodeAction]:
    by_rule = {each.rule: each for each in shown.report.findings if _meets(each.span, span)}
    by_rule.pop(unused_ignore.RULE.name, None)
    for rule, finding in by_rule.items():
        edit, about = file_suppressing_edit(document.source, rule), diagnostic_of(document, finding)
        yield _fix(f"Ignore {rule} in this file", document, [edit], about)
