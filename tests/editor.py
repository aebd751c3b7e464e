"""Does what an editor does, through pytest-lsp's client."""

import asyncio
import os

from lsprotocol import types
from pytest_lsp import client_capabilities

TRIES = 20 * int(os.environ.get("PATIENCE_SECONDS", "120"))  # of 0.05 s each


class Editor:
    def __init__(self, client):
        self.client, self.folder, self.versions = client, None, {}

    async def start(self, profile, **options):
        capabilities, converter = client_capabilities(profile), self.client.protocol._converter
        converter.register_structure_hook(  # lsprotocol takes an action with a command for one.
            types.Command | types.CodeAction,
            lambda given, _: converter.structure(given, types.CodeAction),
        )
        if profile == "visual-studio-code":  # What it has learnt since pytest-lsp's profile
            capabilities.text_document.diagnostic = types.DiagnosticClientCapabilities()
            capabilities.workspace.diagnostics = types.DiagnosticWorkspaceClientCapabilities(True)
            capabilities.workspace.inlay_hint = types.InlayHintWorkspaceClientCapabilities(True)

        for method in (types.CLIENT_REGISTER_CAPABILITY, types.WORKSPACE_INLAY_HINT_REFRESH):
            self.client.feature(method)(lambda _: None)

        params = types.InitializeParams(capabilities, initialization_options=options)
        offered = (await self.client.initialize_session(params)).capabilities
        self.encoding = offered.position_encoding
        self.pulls = offered.diagnostic_provider is not None
        assert self.pulls == (profile == "visual-studio-code"), (
            "Neovim cannot be told to pull again"
        )

    async def enter(self, folder):
        """Leaves the last test's folder and settings behind."""
        for name in list(self.versions):
            self.close(name)
        added, removed = (
            [types.WorkspaceFolder(each.as_uri(), each.name)] if each else []
            for each in (folder, self.folder)
        )
        self.client.workspace_did_change_workspace_folders(
            types.DidChangeWorkspaceFoldersParams(types.WorkspaceFoldersChangeEvent(added, removed))
        )
        self.configure()
        self.folder = folder
        await self.run("status")
        self.client.messages.clear()

    def id(self, name):
        return types.TextDocumentIdentifier((self.folder / name).as_uri())

    def open(self, name, text):
        self.versions[name] = 1
        item = types.TextDocumentItem(self.id(name).uri, "cpp", 1, text)
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))

    def close(self, name):
        del self.versions[name]
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.id(name)))

    def save(self, name):
        self.client.text_document_did_save(types.DidSaveTextDocumentParams(self.id(name)))

    def configure(self, **settings):
        params = types.DidChangeConfigurationParams({"vkflags": settings})
        self.client.workspace_did_change_configuration(params)

    def at(self, line, before):
        units = {"utf-8": len(before.encode()), "utf-16": len(before.encode("utf-16-le")) // 2}
        return types.Position(line, units[self.encoding])

    def replace(self, name, start, end, text):
        self.versions[name] += 1
        document = types.VersionedTextDocumentIdentifier(self.versions[name], self.id(name).uri)
        change = types.TextDocumentContentChangePartial(types.Range(start, end), text)
        self.client.text_document_did_change(types.DidChangeTextDocumentParams(document, [change]))

    async def diagnostics(self, name, *codes):
        """Waits until a file has just these findings."""
        for _ in range(TRIES):
            found = await self.shown(name)
            if found is not None and [each.code for each in found] == list(codes):
                return found
            await asyncio.sleep(0.05)
        raise AssertionError(f"expected {codes}, last saw {found}")

    async def settled(self, name):
        """A file's findings once the server has nothing left to do."""
        while (status := await self.run("status"))["checking"] or status["indexing"]:
            await asyncio.sleep(0.02)
        return await self.shown(name) or []

    async def shown(self, name):
        """None before the first push."""
        uri = self.id(name).uri
        if not self.pulls or name not in self.versions:
            pushed = self.client.diagnostics.get(uri)
            return None if pushed is None else list(pushed)
        params = types.DocumentDiagnosticParams(self.id(name))
        found = await self.client.text_document_diagnostic_async(params)
        assert not self.client.diagnostics.get(uri), "pushed findings would show twice"
        return list(found.items)

    async def hover(self, name, position):
        return await self.client.text_document_hover_async(
            types.HoverParams(self.id(name), position)
        )

    async def complete(self, name, position):
        found = await self.client.text_document_completion_async(
            types.CompletionParams(self.id(name), position)
        )
        return list(found.items) if found else []

    async def offers(self, name, span, only=None):
        params = types.CodeActionParams(self.id(name), span, types.CodeActionContext([], only))
        return await self.client.text_document_code_action_async(params)

    async def actions(self, name, span, only=None):
        found = await self.offers(name, span, only)
        return {
            each.title: [edit.new_text for edit in each.edit.changes[self.id(name).uri]]
            for each in found
        }

    def changed_on_disk(self, name):
        event = types.FileEvent(self.id(name).uri, types.FileChangeType.Changed)
        self.client.workspace_did_change_watched_files(types.DidChangeWatchedFilesParams([event]))

    async def run(self, command, *arguments):
        params = types.ExecuteCommandParams(f"vkflags.server.{command}", list(arguments))
        return await self.client.workspace_execute_command_async(params)
