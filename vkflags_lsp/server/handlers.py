"""Connects the protocol's methods to the session."""

import contextlib
import os
from typing import Any

from lsprotocol import types
from pygls.lsp.server import LanguageServer

from vkflags_lsp.server import actions, assists, commands, lists
from vkflags_lsp.server.client import Client
from vkflags_lsp.server.diagnostics import Diagnostics
from vkflags_lsp.server.documents import Document, path_of
from vkflags_lsp.server.objects import Objects
from vkflags_lsp.server.session import OpenFile, Session
from vkflags_lsp.syntax.limits import SourceError
from vkflags_lsp.syntax.source import SOURCE_SUFFIXES, is_source
from vkflags_lsp.workspace.config import FILE_NAME
from vkflags_lsp.workspace.settings import Options

_STATUS_CHANGED = "vkflags/status"
_LITERALS = "text_document.code_action.code_action_literal_support"
_QUICK_FIX, _REWRITE = types.CodeActionKind.QuickFix, types.CodeActionKind.RefactorRewrite
# A file past a limit has a diagnostic that says so, and its requests get empty answers.
_past_a_limit = contextlib.suppress(SourceError, RecursionError)


class Handlers:
    def __init__(self, server: LanguageServer, options: Options) -> None:
        self._server = server
        self._options = options
        self._client = Client(server)
        self._session = Session(self._client, options, self._changed)
        self._diagnostics = Diagnostics(self._session, self._send_status)
        self._objects = Objects(self._session)
        self._status: dict[str, Any] | None = None
        self._register_lifecycle()
        self._register_documents()
        self._register_features()
        self._register_commands()

    def stop(self) -> None:
        self._session.stop()

    def _changed(self) -> None:
        self._diagnostics.refresh()
        if self._session.files and self._client.can("workspace.inlay_hint.refresh_support"):
            self._server.workspace_inlay_hint_refresh(None)
        self._send_status()

    def _current_status(self) -> dict[str, Any]:
        incomplete = self._diagnostics.project.incomplete
        return commands.status(self._session) | {"checkingProject": incomplete}

    def _send_status(self) -> None:
        if self._status is not None and (status := self._current_status()) != self._status:
            self._status = status
            self._server.protocol.notify(_STATUS_CHANGED, status)

    def _configure(self, given: object) -> None:
        folder = next(iter(self._session.folders), os.getcwd())
        if settings := self._client.read_settings(given, folder):
            registry = settings.registry or self._options.overrides.registry
            self._session.configure(
                self._options._replace(overrides=settings._replace(registry=registry))
            )

    def _folders(self, otherwise: str | None = None) -> list[str]:
        # The keys of pygls's table are URIs that it has decoded once already.
        uris = [folder.uri for folder in self._server.workspace.folders.values()]
        return [path for path in map(path_of, uris or [otherwise or ""]) if os.path.isabs(path)]

    def _fit_offers_to_client(self) -> None:
        offers = self._server.protocol.fm.feature_options
        if not self._client.pulls:
            offers[types.TEXT_DOCUMENT_DIAGNOSTIC] = None
        if not self._client.can(_LITERALS):
            offers[types.TEXT_DOCUMENT_CODE_ACTION] = bool(self._client.can("workspace.apply_edit"))

    def _changed_on_disk(self, paths: set[str]) -> None:
        session = self._session
        sources = {path for path in paths if is_source(path) or path.endswith(".gitignore")}
        projects = session.projects.values()
        folders = any(live.is_folder_of_note(p) for p in paths - sources for live in projects)
        if folders or any(path.endswith(FILE_NAME) for path in paths):
            session.configure()
            self._changed()
        for live in projects if folders or sources else ():
            live.rescan()

    def _file(self, document: Any, feature: str = "") -> OpenFile | None:
        return (
            self._session.files.get(path_of(document.uri)) if self._client.wants(feature) else None
        )

    def _register_lifecycle(self) -> None:
        feature, session = self._server.feature, self._session

        @feature(types.INITIALIZE)
        def initialize(params: types.InitializeParams) -> None:
            session.folders = self._folders(self._server.workspace.root_uri)
            self._fit_offers_to_client()
            self._configure(options := params.initialization_options)
            if isinstance(options, dict) and options.get("statusNotifications"):
                self._status = {}

        @feature(types.INITIALIZED)
        def initialized(_: types.InitializedParams) -> None:
            session.polls = not self._client.watch_files(SOURCE_SUFFIXES)
            session.set_folders(session.folders)
            self._send_status()

        @feature(types.WORKSPACE_DID_CHANGE_WORKSPACE_FOLDERS)
        def folders_changed(params: types.DidChangeWorkspaceFoldersParams) -> None:
            removed = {path_of(folder.uri) for folder in params.event.removed}
            kept = [folder for folder in session.folders if folder not in removed]
            session.set_folders(list(dict.fromkeys(kept + self._folders())))
            session.configure()
            self._changed()

        @feature(types.WORKSPACE_DID_CHANGE_CONFIGURATION)
        def settings_changed(params: types.DidChangeConfigurationParams) -> None:
            if params.settings:
                self._configure(params.settings)
                self._changed()

        @feature(types.WORKSPACE_DID_CHANGE_WATCHED_FILES)
        def files_changed(params: types.DidChangeWatchedFilesParams) -> None:
            self._changed_on_disk({path_of(change.uri) for change in params.changes})

    def _register_documents(self) -> None:
        feature, session, diagnostics = self._server.feature, self._session, self._diagnostics

        @feature(types.TEXT_DOCUMENT_DID_OPEN)
        def opened(params: types.DidOpenTextDocumentParams) -> None:
            item = params.text_document
            document = Document(item.uri, item.version, item.text, self._client.encoding)
            diagnostics.edited(file := session.open(document))
            self._objects.touch(file)

        @feature(types.TEXT_DOCUMENT_DID_CHANGE)
        def changed(params: types.DidChangeTextDocumentParams) -> None:
            if file := self._file(params.text_document):
                file.document.change(params.text_document.version, params.content_changes)
                diagnostics.edited(file)
                self._objects.edited(file)

        @feature(types.TEXT_DOCUMENT_DID_SAVE)
        def saved(params: types.DidSaveTextDocumentParams) -> None:
            if file := self._file(params.text_document):
                file.document.saved = file.document.source
                diagnostics.refresh()
                if session.must_poll(file.live.tree):
                    file.live.rescan()

        @feature(types.TEXT_DOCUMENT_DID_CLOSE)
        def closed(params: types.DidCloseTextDocumentParams) -> None:
            if file := self._file(params.text_document):
                session.close(file.document.path)
                diagnostics.closed(file.document)
                self._changed()

        @feature(
            types.TEXT_DOCUMENT_DIAGNOSTIC,
            types.DiagnosticOptions(
                identifier="vkflags", inter_file_dependencies=True, workspace_diagnostics=False
            ),
        )
        async def pull(params: types.DocumentDiagnosticParams) -> types.DocumentDiagnosticReport:
            file = self._file(params.text_document)
            found = await diagnostics.pull(file) if file else []
            return types.RelatedFullDocumentDiagnosticReport(found)

    def _register_features(self) -> None:
        feature, session = self._server.feature, self._session

        @feature(types.TEXT_DOCUMENT_HOVER)
        async def hover(params: types.HoverParams) -> types.Hover | None:
            if file := self._file(params.text_document, "hover"):
                with _past_a_limit:
                    offset = file.document.offset(params.position)
                    return await assists.hover(session, self._objects, file, offset)
            return None

        @feature(
            types.TEXT_DOCUMENT_COMPLETION,
            types.CompletionOptions(lists.TRIGGERS, resolve_provider=True),
        )
        def completion(params: types.CompletionParams) -> types.CompletionList | None:
            if file := self._file(params.text_document, "completion"):
                with _past_a_limit:
                    return lists.completion(session, self._objects, file, params)
            return None

        @feature(types.COMPLETION_ITEM_RESOLVE)
        def resolve(item: types.CompletionItem) -> types.CompletionItem:
            match item.data:
                case [str(uri), str(name), str(why)] if file := session.files.get(path_of(uri)):
                    lists.resolve(session, file, name, why, item)
            return item

        @feature(types.TEXT_DOCUMENT_INLAY_HINT)
        async def inlay_hints(params: types.InlayHintParams) -> list[types.InlayHint]:
            if file := self._file(params.text_document, "inlayHints"):
                with _past_a_limit:
                    await self._diagnostics.settled(file)
                    return await assists.inlay_hints(
                        session, file, file.document.span(params.range)
                    )
            return []

        @feature(
            types.TEXT_DOCUMENT_CODE_ACTION,
            types.CodeActionOptions([_QUICK_FIX, _REWRITE, assists.FIX_ALL]),
        )
        async def code_actions(
            params: types.CodeActionParams,
        ) -> list[types.CodeAction] | list[types.Command]:
            file = self._file(params.text_document, "codeActions")
            found = await self._code_actions(file, params) if file else []
            if self._client.can(_LITERALS):
                return found
            if file and self._client.can("workspace.apply_edit"):
                return commands.as_commands(file.document, found)
            return []

    async def _code_actions(
        self, file: OpenFile, params: types.CodeActionParams
    ) -> list[types.CodeAction]:
        def wanted(kind: str) -> bool:
            only = params.context.only
            return not only or any(kind == each or kind.startswith(each + ".") for each in only)

        document, source = file.document, file.document.source
        span, shown, found = document.span(params.range), await self._diagnostics.report(file), []
        if document.source is not source:
            return []
        if wanted(_QUICK_FIX):
            found += assists.fixes(document, shown.report, span)
            found += actions.from_uses(self._session, document, shown, span)
            found += actions.file_ignores(document, shown, span)
        if wanted(assists.FIX_ALL) and (params.context.only or found):
            found += assists.fix_all(document, shown.report)
        if wanted(_REWRITE):
            with _past_a_limit:
                found += await assists.rewrites(self._session, file, span)
        return found if document.source is source else []

    def _register_commands(self) -> None:
        command, session = self._server.command, self._session

        @command(commands.STATUS)
        def status(*_: Any) -> dict[str, Any]:
            return self._current_status() | {"checking": self._diagnostics.busy}

        @command(commands.EXPLAIN)
        def explain(*arguments: Any) -> str:
            return commands.explanation(session, arguments)

        @command(commands.APPLY_EDIT)
        async def apply_edit(*arguments: Any) -> None:
            await commands.apply_edit(session, arguments)

        @command(commands.SHOW_EDIT)
        async def show_edit(*arguments: Any) -> None:
            await commands.show_edit(session, arguments)

        @command(commands.INSTALL_DOCS)
        async def install_docs(*arguments: Any) -> dict[str, Any]:
            done = await commands.install_docs(session, arguments)
            self._send_status()
            return done
