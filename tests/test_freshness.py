"""What the editor shows follows the disk, the workspace and the settings, unasked."""

import threading

import pytest
from pygls.uris import from_fs_path
from test_protocol import Wire

from vkflags_lsp.syntax.source import Source
from vkflags_lsp.workspace.config import ConfigError
from vkflags_lsp.workspace.settings import Configurations, Options

CALL = "void f() { make(VK_QUEUE_COMPUTE_BIT); }\n"
MAKE = "void make(VkImageUsageFlags) {}"
WRONG = "VkQueueFlags q = VK_SHADER_STAGE_COMPUTE_BIT;\n"
WATCHES = {"didChangeWatchedFiles": {"dynamicRegistration": True}}
LINE = {"start": {"line": 0, "character": 0}, "end": {"line": 2, "character": 0}}
CREATED, CHANGED, DELETED = 1, 2, 3


def folder(path):
    return {"uri": path.as_uri(), "name": path.name}


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


class Client(Wire):
    def start(self, *folders, workspace=WATCHES, **text_document):
        capabilities = {"workspace": workspace, "textDocument": text_document}
        answer = self.ask(
            "initialize", capabilities=capabilities, workspaceFolders=list(map(folder, folders))
        )
        self.send(method="initialized", params={})
        return answer["result"]["capabilities"]

    def told(self, method):
        return self.receive(lambda message: message.get("method") == method)

    def shown(self, uri, count):
        """Waits until a file is said to have so many findings."""

        def wanted(message):
            assert message.get("method") != "window/showMessage", message
            params = message.get("params") or {}
            return params.get("uri") == uri and len(params["diagnostics"]) == count

        return self.receive(wanted)["params"]["diagnostics"]

    def on_disk(self, *events):
        changes = [{"uri": path.as_uri(), "type": kind} for path, kind in events]
        self.send(method="workspace/didChangeWatchedFiles", params={"changes": changes})

    def folders(self, added=(), removed=()):
        event = {"added": list(map(folder, added)), "removed": list(map(folder, removed))}
        self.send(method="workspace/didChangeWorkspaceFolders", params={"event": event})


@pytest.fixture
def client():
    made = Client()
    watchdog = threading.Timer(60, made.process.kill)  # A message that never comes is a failure.
    watchdog.start()
    yield made
    made.process.communicate()
    watchdog.cancel()


def test_a_client_that_cannot_refresh_gets_pushes_after_a_checkout(client, tmp_path):
    write(tmp_path / "far.cpp", MAKE)
    assert "diagnosticProvider" not in client.start(tmp_path, workspace={}, diagnostic={})
    client.open(uri := (tmp_path / "a.cpp").as_uri(), CALL)
    client.shown(uri, 1)
    write(tmp_path / "far.cpp", "void make(VkQueueFlags) {}")
    client.shown(uri, 0)


def test_hints_follow_the_header_that_types_their_slot(client, tmp_path):
    def hints():
        client.send(
            id=1,
            method="textDocument/inlayHint",
            params={"textDocument": {"uri": uri}, "range": LINE},
        )

    def hints_after_a_refresh(bit):
        """Asks again only when told to, as an editor does."""

        def is_shown(message):
            if message.get("method") == "workspace/inlayHint/refresh":
                hints()
            found = message.get("result") or ()
            return [hint["textEdits"][0]["newText"] for hint in found] == [bit]

        client.receive(is_shown)

    write(header := tmp_path / "lib.h", "void make(VkQueueFlags);")
    client.start(tmp_path, workspace={**WATCHES, "inlayHint": {"refreshSupport": True}})
    client.open(uri := (tmp_path / "a.cpp").as_uri(), '#include "lib.h"\nvoid f() { make(2); }')
    hints()
    hints_after_a_refresh("VK_QUEUE_COMPUTE_BIT")
    write(header, "void make(VkCullModeFlags);")
    client.on_disk((header, CHANGED))
    hints_after_a_refresh("VK_CULL_MODE_BACK_BIT")
    client.open(header.as_uri(), "void make(VkSampleCountFlags);")
    hints_after_a_refresh("VK_SAMPLE_COUNT_2_BIT")
    client.send(method="textDocument/didClose", params={"textDocument": {"uri": header.as_uri()}})
    hints_after_a_refresh("VK_CULL_MODE_BACK_BIT")


def test_folders_that_come_and_go_in_an_oddly_named_workspace(client, tmp_path):
    top = tmp_path / "p#3 %412"
    write(top / "lib/deep/far.cpp", MAKE)
    client.start(top)
    registered = client.told("client/registerCapability")["params"]["registrations"][0]
    assert {"globPattern": "**/*", "kind": 5} in registered["registerOptions"]["watchers"]
    client.open(uri := (top / "app/a.cpp").as_uri(), CALL)
    client.shown(uri, 1)
    (top / "lib").rename(tmp_path / "away")
    client.on_disk((top / "lib", DELETED))
    client.shown(uri, 0)
    (tmp_path / "away").rename(top / "back.d")
    client.on_disk((top / "back.d", CREATED))
    client.shown(uri, 1)
    write(top / ".gitignore", "back.d/")
    client.on_disk((top / ".gitignore", CREATED))
    client.shown(uri, 0)


def test_a_workspace_folder_reaches_files_that_are_open(client, tmp_path):
    write(tmp_path / "lib/far.cpp", MAKE)
    client.start()
    client.open(uri := (tmp_path / "app/a.cpp").as_uri(), CALL)
    client.shown(uri, 0)
    client.folders(added=[tmp_path])
    client.shown(uri, 1)
    client.folders(removed=[tmp_path])
    client.shown(uri, 0)


def test_a_bad_configuration_is_marked_in_its_file_until_mended(client, tmp_path):
    write(toml := tmp_path / "vkflags.toml", '# 🙂\nignore = [\n  "wrong-famly",\n]')
    client.start(tmp_path)
    client.open((tmp_path / "a.c").as_uri(), WRONG)
    (found,) = client.shown(from_fs_path(str(toml)), 1)
    assert found["range"]["start"] == {"line": 2, "character": 3}
    assert "did you mean `wrong-family`" in found["message"]
    write(toml, "ignore = []")
    client.on_disk((toml, CHANGED))
    client.shown(from_fs_path(str(toml)), 0)


@pytest.mark.parametrize(
    "text",
    [
        "ignore = []\n«select = all»\nexclude = []",
        'ignore = []\n«select = ["all",»\n',
        '# ignor\nexclude = ["ignor"]\n«ignor» = []',
        "ignore = []\n[«severty»]",
        'exclude = ["x"]\nignore = [ # x\n"bit-31", "«x»"]',
        'ignore = ["bit-31"]\n[severity]\n«bit-31» = "loud"',
        '\nseverity.«nope» = "off"',
        '[per-file-ignores]\n"a/*" = ["bit-31"]\n"b/*" = ["«bit»"]',
        '\n«api-version» = "9.9"',
        '\nextensions = ["VK_KHR_surface", "«VK_KHR_surf»"]',
        '\n«registry» = "missing.xml"',
        '\ninclude = [".", "../«missing»"]',
        "\n«exclude» = 3",
    ],
)
def test_each_fault_of_a_configuration_has_its_place(tmp_path, text):
    plain = text.replace("«", "").replace("»", "")
    write(tmp_path / "vkflags.toml", plain)
    configurations = Configurations(Options())
    with pytest.raises(ConfigError) as raised:
        configurations.settings(str(tmp_path / "a.c"))
        configurations.include_folders(str(tmp_path))
    span = raised.value.span_in(Source("", plain.encode()))
    assert span == (text.index("«"), text.index("»") - 1)


@pytest.mark.parametrize("applies", [True, False])
def test_an_untitled_buffer_and_a_client_without_action_literals(client, applies):
    assert client.start(workspace={"applyEdit": applies})["codeActionProvider"] is applies
    client.open(uri := "untitled:Untitled-1", WRONG)
    (found,) = client.shown(uri, 1)
    about = {"textDocument": {"uri": uri}, "range": LINE, "context": {"diagnostics": []}}
    actions = client.ask("textDocument/codeAction", **about)["result"]
    assert [set(each) for each in actions] == [{"title", "command", "arguments"}] * 3 * applies
    if applies:
        fix = {key: actions[0][key] for key in ("command", "arguments")}
        client.send(id=1, method="workspace/executeCommand", params=fix)
        edits = client.told("workspace/applyEdit")["params"]["edit"]["changes"]
        assert edits == {uri: [{"range": found["range"], "newText": "VK_QUEUE_COMPUTE_BIT"}]}
        change = {"textDocument": {"uri": uri, "version": 2}, "contentChanges": [{"text": ""}]}
        client.send(method="textDocument/didChange", params=change)
        assert "has changed" in client.ask("workspace/executeCommand", **fix)["error"]["message"]
