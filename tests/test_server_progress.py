"""The server shows its work, keeps vendored files for last, and waits for what is being typed."""

import asyncio
import re
from itertools import chain, repeat

from editor import TRIES
from lsprotocol import types
from test_server import WRONG
from test_server_engine import codes, write_project

from vkflags_lsp.server import progress
from vkflags_lsp.server.documents import Document
from vkflags_lsp.server.helper import Shared
from vkflags_lsp.server.unfinished import _being_typed
from vkflags_lsp.workspace.vendoring import vendored


async def test_a_first_check_reports_its_progress(editor):
    """Of this folder or an earlier one: work that follows closely shares a bar, or is too quick."""
    bars = editor.client.progress_reports
    write_project(editor)
    await editor.diagnostics("mesh.cpp", "missing-usage")
    for _ in range(TRIES):
        ended = (each for each in bars.values() if each and each[-1].kind == "end")
        if "vkflags: Checking" in (each[0].title for each in ended):
            return
        await asyncio.sleep(0.05)
    raise AssertionError(bars)


class Bar(list):
    def __enter__(self):
        return lambda *counts: counts in self or self.append(counts)

    def __exit__(self, *_):
        self.append("end")


async def shown(polls, at_once=False):
    bar = Bar()
    meter = progress.Meter(lambda _: bar, chain(polls, repeat(None)).__next__)
    meter.start(at_once)
    await meter._task
    return bar


async def test_later_work_shows_its_counts_only_if_it_lasts(monkeypatch):
    polls = [Shared(False, b"Checking", 3, 9)] * 2
    monkeypatch.setattr(progress, "_POLL_SECONDS", 0)
    monkeypatch.setattr(progress, "_UNSEEN_SECONDS", 1e6)
    assert await shown(polls) == ["end"]
    monkeypatch.setattr(progress, "_UNSEEN_SECONDS", 0)
    assert await shown(polls) == [("files", 3, 9), "end"]


async def test_work_that_ends_between_two_polls_still_shows_its_count(monkeypatch):
    def polls():
        yield (shared := Shared())
        shared.stage, shared.done, shared.total = b"Checking", 3, 3

    monkeypatch.setattr(progress, "_POLL_SECONDS", 0)
    assert await shown(polls(), at_once=True) == [("starting", 0, 0), ("files", 3, 3), "end"]


async def test_closed_vendored_files_are_listed_only_if_asked_for(editor):
    (editor.folder / "third_party").mkdir()
    write_project(editor, **{"third_party/lib.c": WRONG, "own.c": WRONG})
    await editor.diagnostics("own.c", "wrong-family")
    assert await editor.settled("third_party/lib.c") == []
    editor.open("third_party/lib.c", WRONG)
    await editor.diagnostics("third_party/lib.c", "wrong-family")
    editor.close("third_party/lib.c")
    assert await editor.settled("third_party/lib.c") == []
    editor.configure(features={"vendoredDiagnostics": True})
    assert codes(await editor.settled("third_party/lib.c")) == ["wrong-family"]
    assert codes(await editor.settled("own.c")) == ["wrong-family"]
    editor.configure()
    assert await editor.settled("third_party/lib.c") == []


def test_what_counts_as_vendored(tmp_path):
    top = tmp_path / "external" / "game"
    (top / "libs/cloned/.git").mkdir(parents=True)
    (top / ".gitmodules").write_text('[submodule "x"]\n\tpath = libs/listed\n')
    foreign = ["libs/cloned/src/a.c", "libs/listed/a.c", "src/3rdParty/a.c", "build/_deps/x/a.c"]
    own = ["a.c", "libs/ours/a.c", "src/externally/a.c"]
    found = vendored((str(top / each) for each in foreign + own), str(top))
    assert found == {str(top / each) for each in foreign}


async def test_a_usage_is_not_missed_while_its_call_is_being_typed(editor):
    head = "    device.createBuffer({{}, 256, "
    editor.open("a.cpp", f"void f(vk::Device device) {{\n{head[:-2]}}});\n}}\n")
    await editor.diagnostics("a.cpp", "required-mask")
    editor.replace("a.cpp", editor.at(1, head[:-2]), editor.at(1, head[:-2]), ", ")
    assert await editor.settled("a.cpp") == []
    editor.save("a.cpp")
    assert codes(await editor.settled("a.cpp")) == ["required-mask"]
    editor.replace("a.cpp", editor.at(1, head), editor.at(1, head), " ")
    assert await editor.settled("a.cpp") == []
    editor.replace("a.cpp", editor.at(2, ""), editor.at(2, ""), "\n")
    assert codes(await editor.settled("a.cpp")) == ["required-mask"]


def test_which_brackets_are_being_typed():
    for body, expected in {
        "a(); «g({{}, 4, $})»; b();": True,
        "«g({{}, 4$})»;": False,
        "«g({{}, 4$})»\n b();": True,
        "if (a) {« T t = {\n .a = 1,\n $\n}»; }": True,
        "«T t{.a = {1$}}»;": False,
        "«g()$»\n b();": True,
        "g(1);$": None,
        "if (a) { b = 1;$ }": None,
        "if (a) b(); else { b = 1;$ }": None,
        "run([&]() { a = 1;$ b(); });": None,
    }.items():
        code = f"void f() {{{body}}}".replace("; «", ";« ")
        plain = re.sub("[«»]", "", code)
        document = Document("untitled:1", 0, plain.replace("$", ""), "utf-8")
        document.edited = plain.index("$")
        marks = code.replace("$", "")
        span = marks.find("«"), marks.find("»") - 1
        assert _being_typed(document) == (None if expected is None else (span, expected)), body


async def test_every_use_offers_the_fix_and_shows_where_it_lands(editor):
    helper = "void fill(VkCommandBuffer c, VkBuffer b) {\n    vkCmdFillBuffer(c, b, 0, 4, 0);\n}\n"
    user = """#include "fill.h"
void f(VkBuffer b) { VkBufferCreateInfo i = {.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT};
    vkCreateBuffer(device, &i, 0, &b);
    fill(c, b); }"""
    files = {"fill.h": "void fill(VkCommandBuffer, VkBuffer);", "fill.cpp": helper, "a.cpp": user}
    for name, text in files.items():
        (editor.folder / name).write_text(text)
        editor.changed_on_disk(name)
    editor.open("fill.cpp", helper)
    (echo,) = await editor.diagnostics("fill.cpp", "missing-usage")
    fix, _ = await editor.offers("fill.cpp", echo.range)
    assert fix.title == "Add VK_BUFFER_USAGE_TRANSFER_DST_BIT in a.cpp:2"

    params = types.ExecuteCommandParams(fix.command.command, fix.command.arguments)
    await editor.client.workspace_execute_command_async(params)
    shown, (edit,) = editor.client.shown_documents[-1], fix.edit.changes[editor.id("a.cpp").uri]
    assert (shown.uri, shown.selection.start) == (editor.id("a.cpp").uri, edit.range.start)

    editor.open("a.cpp", user)
    assert codes(await editor.settled("a.cpp")) == ["missing-usage"]
    at = types.Position(3, 5)
    (fix,) = await editor.offers("a.cpp", types.Range(at, at))
    assert fix.title == "Add VK_BUFFER_USAGE_TRANSFER_DST_BIT on line 2"
