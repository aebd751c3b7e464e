"""The commands that a client can run with `workspace/executeCommand`."""

import asyncio
import os
from typing import Any

from lsprotocol import types
from pygls.exceptions import JsonRpcException, JsonRpcInvalidParams

from registry_cache import Registry
from vkflags_lsp import __version__
from vkflags_lsp.features import cards, explain
from vkflags_lsp.server.documents import Document, path_of
from vkflags_lsp.server.session import Session
from vkflags_lsp.syntax.decoding import Edit

STATUS, EXPLAIN, INSTALL_DOCS, APPLY_EDIT, SHOW_EDIT = (
    f"vkflags.server.{name}"
    for name in ("status", "explain", "installDocs", "applyEdit", "showEdit")
)


def _registry(session: Session) -> Registry:
    """That of the file that was opened last, or else of the workspace."""
    if session.files:
        return session.settings(next(reversed(session.files.values()))).registry
    return session.settings_for(os.path.join(next(iter(session.folders), ""), "-")).registry


def status(session: Session) -> dict[str, Any]:
    registry, projects = _registry(session), session.projects.values()
    return {
        "version": __version__,
        "registryVersion": registry.version,
        "registryPath": str(registry.path),
        "specTextVersion": cards.spec_version(),
        "usesVulkan": any(live.project.uses_vulkan for live in projects),
        "indexing": any(live.tree.root and not live.ready for live in projects),
    }


def _failed(error: Exception) -> JsonRpcException:
    return JsonRpcException(str(error), types.LSPErrorCodes.RequestFailed)


def explanation(session: Session, arguments: tuple[Any, ...]) -> str:
    """Takes what `vkflags explain` takes, and returns Markdown."""
    registry, words = _registry(session), " ".join(map(str, arguments)).split()
    try:
        return "\n\n".join(
            explain.markdown(registry, each) for each in explain.topics(registry, words)
        )
    except explain.ExplainError as error:
        raise _failed(error) from None


def as_commands(document: Document, actions: list[types.CodeAction]) -> list[types.Command]:
    """For a client that knows code actions only as commands. Those for other files are left out."""
    found = []
    for action in actions:
        if changes := ((action.edit and action.edit.changes) or {}).get(document.uri):
            edits = [[*document.span(edit.range), edit.new_text] for edit in changes]
            arguments = [document.uri, document.version, edits]
            found.append(types.Command(action.title, APPLY_EDIT, arguments=arguments))
    return found


async def apply_edit(session: Session, arguments: tuple[Any, ...]) -> None:
    """Takes the arguments that `as_commands` gave."""
    try:
        uri, version, edits = arguments
        file = session.files.get(path_of(uri))
        if file is None or file.document.version != version:
            raise _failed(ValueError("the file has changed since this action was offered"))
        changes = [types.TextEdit(file.document.range((a, b)), text) for a, b, text in edits]
    except (AttributeError, TypeError, ValueError):
        raise JsonRpcInvalidParams("these are not the arguments of a code action") from None
    edit = types.ApplyWorkspaceEditParams(types.WorkspaceEdit({uri: changes}))
    await session.client.server.workspace_apply_edit_async(edit)


def showing(document: Document, edit: Edit) -> types.Command:
    """To run after an edit, which would otherwise lie unsaved in a tab that nobody looks at."""
    at = document.position(edit.start)
    return types.Command(
        "Show the edit", SHOW_EDIT, arguments=[document.uri, at.line, at.character]
    )


async def show_edit(session: Session, arguments: tuple[Any, ...]) -> None:
    """Takes the arguments that `showing` gave."""
    match arguments:
        case (str(uri), int(line), int(column)) if min(line, column) >= 0 and (
            path_of(uri) in session.files or uri.startswith("file:")
        ):
            at, client = types.Position(line, column), session.client
        case _:
            raise JsonRpcInvalidParams("these are not the arguments of a code action")
    if client.can("window.show_document.support"):
        params = types.ShowDocumentParams(uri, take_focus=True, selection=types.Range(at, at))
        if (await client.server.window_show_document_async(params)).success:
            return
    where = f"{os.path.basename(path_of(uri))}, line {line + 1}"
    client.show(types.MessageType.Info, f"edited {where}; save it for the fix to count")


async def install_docs(session: Session, arguments: tuple[Any, ...]) -> dict[str, Any]:
    from registry_cache.spec.install import InstallError, install

    loop, source = (
        asyncio.get_running_loop(),
        str(arguments[0]) if arguments and arguments[0] else None,
    )
    with session.client.progress("Installing the specification's text") as report:

        def progress(stage: str, done: int, total: int | None) -> None:
            last = stage == "Extracting" and total
            loop.call_soon_threadsafe(report, stage, *((done, total or 1) if last else (0, 0)))

        try:
            done = await asyncio.to_thread(install, _registry(session), source, progress)
        except InstallError as error:
            raise _failed(error) from None
    covered = f"{done.bits} of {done.total_bits} bits"
    message = f"installed the text of the specification for {covered}"
    session.client.show(types.MessageType.Info, message)
    return {"version": done.version, "bits": done.bits, "totalBits": done.total_bits}
