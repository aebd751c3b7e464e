"""Drives the real server, as VS Code and as Neovim."""

import asyncio
import sys

import pytest
import pytest_lsp
from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.uris import from_fs_path
from pytest_lsp import ClientServerConfig, LanguageClient, client_capabilities

from registry_cache.spec import store

WRONG = "VkQueueFlags q = VK_SHADER_STAGE_COMPUTE_BIT;\n"
CALL = '#include "lib.h"\nvoid f() { make(VK_QUEUE_COMPUTE_BIT); }\n'


class Editor:
    def __init__(self, client, folder):
        self.client, self.folder, self.versions = client, folder, {}

    async def start(self, profile, **options):
        capabilities = client_capabilities(profile)
        if profile == "visual-studio-code":  # What it has learnt since pytest-lsp's profile
            capabilities.text_document.diagnostic = types.DiagnosticClientCapabilities()
            capabilities.workspace.diagnostics = types.DiagnosticWorkspaceClientCapabilities(True)
            capabilities.workspace.inlay_hint = types.InlayHintWorkspaceClientCapabilities(True)

        for method in (types.CLIENT_REGISTER_CAPABILITY, types.WORKSPACE_INLAY_HINT_REFRESH):
            self.client.feature(method)(lambda _: None)

        params = types.InitializeParams(
            capabilities, root_uri=self.folder.as_uri(), initialization_options=options
        )
        offered = (await self.client.initialize_session(params)).capabilities
        self.encoding = offered.position_encoding
        self.pulls = offered.diagnostic_provider is not None
        assert self.pulls == (profile == "visual-studio-code"), (
            "Neovim cannot be told to pull again"
        )

    def id(self, name):
        return types.TextDocumentIdentifier((self.folder / name).as_uri())

    def open(self, name, text):
        self.versions[name] = 1
        item = types.TextDocumentItem(self.id(name).uri, "cpp", 1, text)
        self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))

    def close(self, name):
        del self.versions[name]
        self.client.text_document_did_close(types.DidCloseTextDocumentParams(self.id(name)))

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
        for _ in range(2400):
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


@pytest_lsp.fixture(
    params=["visual-studio-code", "neovim"],
    config=ClientServerConfig(
        server_command=[sys.executable, "-m", "vkflags_lsp", "server", "--stdio"]
    ),
)
async def client(request, lsp_client: LanguageClient, tmp_path):
    lsp_client.editor = Editor(lsp_client, tmp_path)
    await lsp_client.editor.start(request.param)
    yield
    await lsp_client.shutdown_session()


@pytest.fixture
def editor(client):
    return client.editor


async def test_hover_completion_and_warnings(editor):
    lead = "/* 🙂\f */ VkCullModeFlags m = "
    editor.open("a b é.cpp", f"{lead}VK_CULL_MODE_BACK_BIT;\r\nconst VkFlags top = 1u << 31;\r\n")
    card = await editor.hover("a b é.cpp", editor.at(0, lead + "VK_"))
    assert "`0x2`" in card.contents.value
    assert card.range.start == editor.at(0, lead)
    (found,) = await editor.diagnostics("a b é.cpp", "bit-31")
    assert (found.range.start, found.severity) == (
        types.Position(1, 20),
        types.DiagnosticSeverity.Warning,
    )

    end = editor.at(0, lead + "VK_CULL_MODE_BACK_BIT")
    editor.replace("a b é.cpp", end, end, " | VK_")
    items = await editor.complete("a b é.cpp", editor.at(0, lead + "VK_CULL_MODE_BACK_BIT | VK_"))
    assert [item.label for item in items] == [
        "VK_CULL_MODE_FRONT_BIT",
        "VK_CULL_MODE_FRONT_AND_BACK",
        "VK_CULL_MODE_NONE",
    ]
    assert (items[0].detail, items[0].documentation[:15]) == ("0x1", "Drops triangles")
    details = (await editor.client.completion_item_resolve_async(items[0])).documentation.value
    assert "VkCullModeFlagBits" in details
    assert "0x1" not in details and items[0].label not in details
    assert await editor.complete("a b é.cpp", types.Position(2, 0)) == []


async def test_fixes_hints_and_suppression(editor):
    editor.open(
        "a.c", WRONG + "VkAccessFlags a = VK_ACCESS_2_HOST_READ_BIT;\nVkQueueFlags n = 2;\n"
    )
    wrong, _ = await editor.diagnostics("a.c", "wrong-family", "width-mismatch")
    actions = await editor.actions("a.c", wrong.range)
    assert actions["Replace with VK_QUEUE_COMPUTE_BIT"] == ["VK_QUEUE_COMPUTE_BIT"]
    assert actions["Ignore wrong-family on this line"] == [" // vkflags: ignore[wrong-family]"]
    assert list((await editor.actions("a.c", wrong.range, ["source.fixAll"])).values()) == [
        ["VK_ACCESS_HOST_READ_BIT"]
    ]
    number = types.Range(types.Position(2, 17), types.Position(2, 17))
    assert list((await editor.actions("a.c", number)).values()) == [["VK_QUEUE_COMPUTE_BIT"]]
    whole = types.Range(types.Position(0, 0), types.Position(9, 0))
    (hint,) = await editor.client.text_document_inlay_hint_async(
        types.InlayHintParams(editor.id("a.c"), whole)
    )
    assert (hint.label, hint.position) == ("COMPUTE", types.Position(2, 18))


async def test_findings_follow_other_files_saved_or_not(editor):
    (editor.folder / "lib.h").write_text("void make(VkQueueFlags);")
    editor.open("a.cpp", CALL)
    await editor.diagnostics("a.cpp")
    editor.open("lib.h", "void make(VkQueueFlags);")
    editor.replace("lib.h", types.Position(0, 12), types.Position(0, 17), "Access")
    await editor.diagnostics("a.cpp", "wrong-family")
    editor.close("lib.h")
    await editor.diagnostics("a.cpp")
    (editor.folder / "lib.h").unlink()
    (editor.folder / "far.cpp").write_text("void make(VkImageUsageFlags) {}")
    editor.changed_on_disk("far.cpp")
    await editor.diagnostics("a.cpp", "wrong-family")


async def test_configuration_is_reloaded(editor):
    editor.open("a.c", WRONG)
    await editor.diagnostics("a.c", "wrong-family")
    (editor.folder / "vkflags.toml").write_text('ignore = ["wrong-family"]')
    editor.changed_on_disk("vkflags.toml")
    await editor.diagnostics("a.c")
    (editor.folder / "vkflags.toml").write_text('ignor = ["wrong-family"]')
    editor.changed_on_disk("vkflags.toml")
    await editor.diagnostics("a.c", "wrong-family")
    (bad,) = editor.client.diagnostics[from_fs_path(str(editor.folder / "vkflags.toml"))]
    assert "did you mean `ignore`" in bad.message
    editor.configure(features={"diagnostics": False, "hover": False})
    await editor.diagnostics("a.c")
    assert await editor.hover("a.c", types.Position(0, 20)) is None


async def test_commands_and_newly_installed_text(editor, registry):
    assert (await editor.run("status"))["registryVersion"] == registry.version
    assert "VK_QUEUE_COMPUTE_BIT" in await editor.run("explain", "VkQueueFlags", "0x3")
    with pytest.raises(JsonRpcException, match="did you mean VkQueueFlags"):
        await editor.run("explain", "VkQueFlags")
    with pytest.raises(JsonRpcException, match="missing"):
        await editor.run("installDocs", str(editor.folder / "missing"))
    editor.open("a.c", WRONG)
    assert (
        "Newly installed" not in (await editor.hover("a.c", types.Position(0, 20))).contents.value
    )
    path = store.save("1.4.0", {"VK_SHADER_STAGE_COMPUTE_BIT": "Newly installed."})
    try:
        assert (
            "Newly installed" in (await editor.hover("a.c", types.Position(0, 20))).contents.value
        )
    finally:
        path.unlink()
