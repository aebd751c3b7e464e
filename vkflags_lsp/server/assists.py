"""Hover, inlay hints and code actions in the protocol's terms."""

from collections.abc import Iterable

from lsprotocol import types

from vkflags_lsp.features.api_hover import hover_on_api
from vkflags_lsp.features.hover import Hover, hover_on_code, hover_on_name
from vkflags_lsp.features.magic_numbers import MagicNumber, magic_numbers
from vkflags_lsp.features.needs import is_usage
from vkflags_lsp.features.object_cards import handle_at, handle_card, needs_at, with_uses
from vkflags_lsp.lint.fixing import compatible_edits
from vkflags_lsp.lint.linter import Report
from vkflags_lsp.rules.common.suppression import suppressing_edit
from vkflags_lsp.server.diagnostics import in_slices
from vkflags_lsp.server.documents import Document
from vkflags_lsp.server.objects import Objects
from vkflags_lsp.server.presenting import diagnostic_of
from vkflags_lsp.server.session import OpenFile, Session
from vkflags_lsp.sites.cursor import word_at
from vkflags_lsp.syntax.conditionals import Span
from vkflags_lsp.syntax.decoding import Edit

FIX_ALL = "source.fixAll.vkflags"


async def hover(
    session: Session, objects: Objects, file: OpenFile, offset: int
) -> types.Hover | None:
    source, registry = file.document.source, session.settings(file).registry
    if not session.is_relevant(file):
        return None
    found = hover_on_name(registry, source, offset)
    found = found or hover_on_code(session.analysis(file), source, offset)
    if found is None and session.client.wants("apiHover"):
        found = hover_on_api(session.analysis(file), source, offset)
    if found is None and (question := handle_at(session.analysis(file), source, offset)):
        origins = await objects.origins(file, question)
        card = origins and handle_card(registry, question.type, origins)
        found = Hover(word_at(source.text, offset), card) if card else None
    elif found and found.bit and is_usage(found.bit.family):
        needs = needs_at(await objects.needs(file), found.bit.family, found.span)
        found = found._replace(markdown=with_uses(found.markdown, found.bit, needs))
    if found is None or file.document.source is not source:
        return None
    content = session.client.markup(found.markdown, "text_document.hover.content_format")
    return types.Hover(content, file.document.range(found.span))


async def _numbers(session: Session, file: OpenFile, span: Span) -> list[MagicNumber]:
    """Empty if the text changes meanwhile."""
    source = file.document.source
    if not session.is_relevant(file):
        return []
    analysis, found = session.analysis(file), {}

    def steps() -> Iterable[None]:
        for piece in analysis.pieces(source, span):
            if file.document.source is not source:
                return
            found.update({number.span: number for number in magic_numbers(analysis.facts(piece))})
            yield None

    await in_slices(steps())
    within = (found[at] for at in sorted(found) if at[0] <= span[1] and span[0] <= at[1])
    return list(within) if file.document.source is source else []


async def inlay_hints(session: Session, file: OpenFile, span: Span) -> list[types.InlayHint]:
    document, hints = file.document, []
    for number in await _numbers(session, file, span):
        edit = types.TextEdit(document.range(number.span), number.replacement)
        hints.append(
            types.InlayHint(
                document.position(number.span[1]),
                " | ".join(number.short_names),  # VS Code shows 43 characters of hints in a line.
                text_edits=[edit],
                tooltip=" | ".join(number.names),
                padding_left=True,
            )
        )
    return hints


def _action(document: Document, title: str, kind: str, edits: Iterable[Edit]) -> types.CodeAction:
    changes = [types.TextEdit(document.range((edit.start, edit.end)), edit.text) for edit in edits]
    return types.CodeAction(title, kind, edit=types.WorkspaceEdit({document.uri: changes}))


def fixes(document: Document, report: Report, span: Span) -> list[types.CodeAction]:
    found: list[types.CodeAction] = []
    ignores: list[types.CodeAction] = []
    for finding in report.findings:
        if finding.span[0] <= span[1] and span[0] <= finding.span[1]:
            about = [diagnostic_of(document, finding)]
            for fix in filter(None, (finding.fix, *finding.alternatives)):
                found.append(_action(document, fix.title, types.CodeActionKind.QuickFix, fix.edits))
                found[-1].diagnostics, found[-1].is_preferred = about, fix is finding.fix
            title = f"Ignore {finding.rule} on this line"
            if finding.rule != "unused-ignore" and all(each.title != title for each in ignores):
                edit = suppressing_edit(document.source, finding.rule, finding.span[0])
                ignores.append(_action(document, title, types.CodeActionKind.QuickFix, [edit]))
                ignores[-1].diagnostics = about
    return found + ignores


def fix_all(document: Document, report: Report) -> list[types.CodeAction]:
    edits, _ = compatible_edits(report.findings, unsafe=False)
    return [_action(document, "Apply all safe vkflags fixes", FIX_ALL, edits)] if edits else []


async def rewrites(session: Session, file: OpenFile, span: Span) -> list[types.CodeAction]:
    return [
        _action(
            file.document,
            f"Replace with {number.replacement}"
            if len(number.names) < 3
            else "Replace the number with its bits' names",
            types.CodeActionKind.RefactorRewrite,
            [Edit(*number.span, number.replacement)],
        )
        for number in await _numbers(session, file, span)
    ]
