"""Completion in the protocol's terms.

Enter accepts from an open list, so none may be open by itself where a line can break.
"""

import re

from lsprotocol import types

from registry_cache import hpp
from registry_cache.headers import first_version
from registry_cache.summaries import summary
from vkflags_lsp.features import cards
from vkflags_lsp.features.completion import Candidate, Completions, complete
from vkflags_lsp.features.needs import is_usage
from vkflags_lsp.features.variables import Kind, Variable
from vkflags_lsp.server.objects import Objects
from vkflags_lsp.server.session import OpenFile, Session
from vkflags_lsp.workspace.headers import headers_for

TRIGGERS = [":"]
_ITEM = "text_document.completion.completion_item"
_BEGUN = re.compile(rb"(?:\w|::)\Z")
_KINDS = {
    Kind.LOCAL: types.CompletionItemKind.Variable,
    Kind.MEMBER: types.CompletionItemKind.Field,
    Kind.GLOBAL: types.CompletionItemKind.Variable,
    Kind.MACRO: types.CompletionItemKind.Constant,
}


def completion(
    session: Session, objects: Objects, file: OpenFile, params: types.CompletionParams
) -> types.CompletionList | None:
    document, client = file.document, session.client
    text, offset = document.source.text, document.offset(params.position)
    unasked = params.context and params.context.trigger_kind != types.CompletionTriggerKind.Invoked
    if unasked and not _BEGUN.search(text, max(offset - 2, 0), offset):
        return None
    place = session.piece_being_typed(file, offset) if session.is_relevant(file) else None
    if place is None:
        return None
    headers = headers_for(document.path, file.live.project, file.live.tree.include)
    availability = session.settings(file).selection.availability
    found = complete(*place, text, offset, availability, headers, objects.carried(file))
    if found and is_usage(found.family):
        objects.touch(file)
    if found is None or (unasked and found.finished):
        return None
    typed = text[slice(*found.span)].decode()
    inserted, replaced = document.range(found.span), document.range((found.span[0], found.end))
    may_replace = client.can(f"{_ITEM}.insert_replace_support") and replaced != inserted
    shows_marks = client.can(f"{_ITEM}.label_details_support")

    items = []
    for number, candidate in enumerate(found.candidates):
        if candidate.variable:
            item = _variable(candidate.variable, typed)
        else:
            item = _bit(candidate, found, document.uri)
        if mark := candidate.standing.mark:
            item.detail = f"{item.detail}, {mark}"
        if candidate.missing and headers:
            version = first_version(candidate.c_name)
            needs = f"headers {version}" if version else "newer headers"
            item.detail = f"{item.detail}, needs {needs} (found {headers.version})"
            mark = mark or f"needs {version or 'newer'}"  # It takes its room from the name.
        if mark and shows_marks:
            # Beside a long name, VS Code shows no more than the first two letters.
            item.label_details = types.CompletionItemLabelDetails(
                description=mark.replace("wrong", "✗")
            )
        item.sort_text = f"{number:04}"
        item.text_edit = (
            types.InsertReplaceEdit(candidate.text, inserted, replaced)
            if may_replace
            else types.TextEdit(inserted, candidate.text)
        )
        items.append(item)
    # Incomplete, because the server does the filtering, and typing on may ask for an alias.
    return types.CompletionList(True, items)


def _variable(variable: Variable, typed: str) -> types.CompletionItem:
    item = types.CompletionItem(variable.name, kind=_KINDS[variable.kind])
    if of := variable.flags:
        name = (of.single and of.family.bits_name) or of.family.name
        item.detail = hpp.type_name(name) if of.hpp else name
    if not variable.name.startswith(typed):
        # VS Code sorts by its own match first, in which a bit might beat `m_usage` for `usage`.
        item.filter_text = f"{typed}_{variable.name}"
    return item


def _bit(candidate: Candidate, found: Completions, uri: str) -> types.CompletionItem:
    if (bit := candidate.bit) is None:
        about = f"{found.family.name} is reserved and must be 0."
        return types.CompletionItem("0", kind=types.CompletionItemKind.Value, documentation=about)
    why = candidate.standing.why
    return types.CompletionItem(
        candidate.text,
        kind=types.CompletionItemKind.EnumMember,
        detail=hex(bit.value),
        documentation=cards.paragraphs(
            why and cards.plain_text(why), (summary(bit) or "").replace("`", "")
        )
        or None,
        data=[uri, candidate.c_name, why],
    )


def resolve(
    session: Session, file: OpenFile, name: str, why: str, item: types.CompletionItem
) -> None:
    registry = session.settings(file).registry
    if bit := registry.bits.get(name):
        details = cards.paragraphs(why, cards.bit_details(registry, bit, name))
        item.documentation = session.client.markup(details, f"{_ITEM}.documentation_format")
