"""The server under clients that are bare, broken or gone."""

import json
import subprocess
import sys

import pytest
from lsprotocol import types

from vkflags_lsp.server.documents import Document, path_of
from vkflags_lsp.syntax.source import mentions_vulkan


class Wire:
    def __init__(self, cwd=None, stderr=None):
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "vkflags_lsp", "server"],
            cwd=cwd,
            stdin=pipe,
            stdout=pipe,
            stderr=stderr,
        )

    def raw(self, body):
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()

    def send(self, **message):
        self.raw(json.dumps({"jsonrpc": "2.0", **message}).encode())

    def receive(self, wanted):
        while True:
            length = int(self.process.stdout.readline().split(b":")[1])
            while self.process.stdout.readline().strip():
                pass
            if wanted(message := json.loads(self.process.stdout.read(length))):
                return message

    def ask(self, method, **params):
        self.send(id=method, method=method, params=params)
        return self.receive(lambda message: message.get("id") == method)

    def open(self, uri, text):
        item = {"uri": uri, "languageId": "c", "version": 1, "text": text}
        self.send(method="textDocument/didOpen", params={"textDocument": item})

    def published(self):
        return self.receive(lambda message: "Diagnostics" in message.get("method", ""))["params"]


@pytest.fixture
def wire():
    made = Wire()
    yield made
    made.process.stdin.close()
    assert made.process.wait(60) == 0, "the server must end when its input does"
    made.process.stdout.close()


def test_bad_and_untimely_messages_get_answers(wire):
    place = {"textDocument": {"uri": "untitled:1"}, "position": {"line": 0, "character": 3}}
    assert (
        wire.ask("textDocument/hover", **place)["error"]["code"]
        == types.ErrorCodes.ServerNotInitialized
    )
    wire.raw(b"{not json")
    wire.raw(b"[1, 2]")
    wire.raw(b"\xff\xfe")
    assert "result" in wire.ask("initialize", capabilities={})
    assert (
        wire.ask("initialize", capabilities={})["error"]["code"] == types.ErrorCodes.InvalidRequest
    )
    assert (
        wire.ask("textDocument/hover", position="here")["error"]["code"]
        == types.ErrorCodes.InvalidParams
    )
    assert wire.ask("no/such")["error"]["code"] == types.ErrorCodes.MethodNotFound
    assert wire.ask("textDocument/hover", **place)["result"] is None
    change = {"textDocument": {"uri": "untitled:1", "version": 2}, "contentChanges": [{"text": ""}]}
    wire.send(method="textDocument/didChange", params=change)
    wire.open("untitled:1", "VK_QUEUE_COMPUTE_BIT \ud800")
    content = wire.ask("textDocument/hover", **place)["result"]["contents"]
    assert (content["kind"], content["value"][:26]) == ("plaintext", "VK_QUEUE_COMPUTE_BIT = 0x2")
    wire.send(id="shutdown", method="shutdown")
    wire.receive(lambda message: message.get("id") == "shutdown")
    assert (
        wire.ask("textDocument/hover", **place)["error"]["code"] == types.ErrorCodes.InvalidRequest
    )


def test_utf32_positions_and_only_the_latest_version(wire, tmp_path):
    answer = wire.ask("initialize", capabilities={"general": {"positionEncodings": ["utf-32"]}})
    assert answer["result"]["capabilities"]["positionEncoding"] == "utf-32"
    uri = (tmp_path / "a.c").as_uri()
    wire.open(uri, "")
    wire.published()
    change = {
        "textDocument": {"uri": uri, "version": 2},
        "contentChanges": [{"text": "/*🙂*/VkFlags x = 1u << 31;"}],
    }
    wire.send(method="textDocument/didChange", params=change)
    while (published := wire.published())["version"] == 1:
        assert published["diagnostics"] == []
    assert published["diagnostics"][0]["range"]["start"] == {"line": 0, "character": 17}


def test_a_file_past_a_limit_is_not_shown_as_clean(wire):
    wire.ask("initialize", capabilities={})
    wire.open("untitled:1", "VkFlags x = " + "(" * 600 + "1" + ")" * 600 + ";")
    assert "limit of 500" in wire.published()["diagnostics"][0]["message"]
    place = {"textDocument": {"uri": "untitled:1"}, "position": {"line": 0, "character": 12}}
    assert wire.ask("textDocument/completion", **place)["result"] is None


def test_windows_clients_spell_one_file_in_several_ways():
    paths = {path_of(f"file:///{drive}/My%20Game/a.c") for drive in ("c%3A", "c:", "C:", "C%3a")}
    assert [path.replace("\\", "/") for path in paths] == ["c:/My Game/a.c"]


def test_an_edit_after_a_form_feed_lands_on_its_line():
    document = Document("untitled:1", 1, "a\fb\u2028\rc\r\n", "utf-16")
    span = types.Range(types.Position(1, 0), types.Position(1, 99))
    document.change(2, [types.TextDocumentContentChangePartial(span, "d")])
    assert document.source.text.decode() == "a\fb\u2028\rd\r\n"


def test_no_python_file_of_the_project_is_run(tmp_path):
    (tmp_path / "multiprocessing.py").write_text("open('ran', 'w').close()")
    (tmp_path / "a.c").write_text("VkQueueFlags q;")
    wire = Wire(cwd=tmp_path)
    wire.ask(
        "initialize",
        capabilities={},
        rootUri=tmp_path.as_uri(),
        initializationOptions={"statusNotifications": True},
    )
    wire.send(method="initialized", params={})
    status = wire.receive(lambda message: message.get("params", {}).get("indexing") is False)
    wire.process.communicate()
    assert status["params"]["usesVulkan"]
    assert not (tmp_path / "ran").exists()


def test_no_helper_outlives_a_server_that_is_killed(tmp_path):
    """Each has the server's standard error, which ends only when all of them have."""
    (tmp_path / "a.c").write_text("VkQueueFlags q = VK_SHADER_STAGE_COMPUTE_BIT;")
    wire = Wire(stderr=subprocess.PIPE)
    wire.ask("initialize", capabilities={}, rootUri=tmp_path.as_uri())
    wire.send(method="initialized", params={})
    wire.open((tmp_path / "b.c").as_uri(), "VkQueueFlags r;")
    while not wire.published()["uri"].endswith("a.c"):
        pass
    wire.process.kill()
    assert b"Traceback" not in wire.process.communicate(timeout=120)[1]


def test_windows_key_codes_are_not_vulkan():
    assert not mentions_vulkan(
        b"if (VkKeyScan(c) == VK_OEM_PLUS || k == VK_MEDIA_STOP || k == VK_ESCAPE)"
    )
