"""Findings that follow values across files, through the real server."""

import os
import signal
from pathlib import Path

import pytest
from lsprotocol import types
from pygls.uris import to_fs_path
from test_server import WRONG

HEADER = "extern VkBuffer corners;\nvoid open_buffer(VkBufferUsageFlags usage, VkBuffer *out);\n"
SLAB = """#include "slab.h"
VkBuffer corners;
void open_buffer(VkBufferUsageFlags usage, VkBuffer *out) {
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO};
    info.usage = usage;
    vkCreateBuffer(device, &info, NULL, out);
}
"""
LEAD = "    /* 🙂 */ open_buffer("
MESH = f"""#include "slab.h"
void load() {{
{LEAD}VK_BUFFER_USAGE_VERTEX_BUFFER_BIT, &corners);
}}
"""
DRAW = """#include "slab.h"
void upload(VkCommandBuffer commands, VkBuffer staging) {
    vkCmdCopyBuffer(commands, staging, corners, 1, &region);
}
"""
FILES = {"slab.h": HEADER, "slab.cpp": SLAB, "mesh.cpp": MESH, "draw.cpp": DRAW}


def write_project(editor, **others):
    for name, text in (FILES | others).items():
        (editor.folder / name).write_text(text, "utf-8")
        editor.changed_on_disk(name)


def line(number):
    return types.Position(number, 0)


def codes(found):
    return [each.code for each in found]


async def test_a_finding_follows_other_files_saved_or_not(editor):
    write_project(editor)
    (editor.folder / "vkflags.toml").write_text("broken = true")
    editor.open("mesh.cpp", MESH)
    (found,) = await editor.diagnostics("mesh.cpp", "missing-usage")
    assert found.range.start == editor.at(2, LEAD)
    assert found.related_information[-1].location.uri == editor.id("draw.cpp").uri
    actions = await editor.actions("mesh.cpp", found.range)
    assert actions["Add VK_BUFFER_USAGE_TRANSFER_DST_BIT"] == [
        " | VK_BUFFER_USAGE_TRANSFER_DST_BIT"
    ]

    editor.open("draw.cpp", DRAW)
    editor.replace("draw.cpp", line(2), line(3), "")
    assert await editor.settled("mesh.cpp") == []
    editor.close("draw.cpp")
    assert codes(await editor.settled("mesh.cpp")) == ["missing-usage"]
    (editor.folder / "draw.cpp").unlink()
    editor.changed_on_disk("draw.cpp")
    await editor.diagnostics("mesh.cpp")


async def test_closed_files_show_their_findings(editor):
    write_project(editor, **{"old.c": WRONG, "vendored.c": WRONG})
    (editor.folder / "vkflags.toml").write_text('exclude = ["vendored.c"]')
    editor.changed_on_disk("vkflags.toml")
    (found,) = await editor.diagnostics("mesh.cpp", "missing-usage")
    assert found.range.start == editor.at(2, LEAD)
    assert codes(await editor.settled("old.c")) == ["wrong-family"]
    assert await editor.settled("vendored.c") == []

    editor.open("mesh.cpp", MESH)
    assert codes(await editor.shown("mesh.cpp")) == ["missing-usage"], "it must not blink"
    assert codes(await editor.settled("mesh.cpp")) == ["missing-usage"]
    editor.close("mesh.cpp")
    assert codes(await editor.settled("mesh.cpp")) == ["missing-usage"]

    editor.open("draw.cpp", DRAW)
    editor.replace("draw.cpp", line(2), line(3), "")
    assert await editor.settled("mesh.cpp") == []
    editor.close("draw.cpp")
    (editor.folder / "old.c").unlink()
    editor.changed_on_disk("old.c")
    await editor.diagnostics("old.c")
    assert codes(await editor.settled("mesh.cpp")) == ["missing-usage"]

    editor.configure(features={"projectDiagnostics": False})
    assert await editor.settled("mesh.cpp") == []
    editor.configure(severity={"missing-usage": "info"})
    (found,) = await editor.settled("mesh.cpp")
    assert found.severity == types.DiagnosticSeverity.Information

    (editor.folder / ".gitignore").write_text("draw.cpp")
    editor.changed_on_disk(".gitignore")
    await editor.diagnostics("mesh.cpp")


async def test_a_use_shows_the_finding_and_mends_it_in_the_other_file(editor):
    write_project(editor)
    editor.open("draw.cpp", DRAW)
    (echo,) = await editor.diagnostics("draw.cpp", "missing-usage")
    assert echo.range.start == editor.at(2, "    vkCmdCopyBuffer(commands, staging, ")
    assert echo.severity == types.DiagnosticSeverity.Information
    assert echo.related_information[0].location.range.start == editor.at(2, LEAD)
    assert echo.code_description.href.endswith(
        "/vkCmdCopyBuffer.html#VUID-vkCmdCopyBuffer-dstBuffer-00120"
    )
    fix, ignore = await editor.offers("draw.cpp", echo.range)
    assert fix.title == "Add VK_BUFFER_USAGE_TRANSFER_DST_BIT in mesh.cpp:3"
    ((uri, (edit,)),) = fix.edit.changes.items()
    end = editor.at(2, LEAD + "VK_BUFFER_USAGE_VERTEX_BUFFER_BIT")
    assert (uri, edit.range.start) == (editor.id("mesh.cpp").uri, end)
    assert codes(await editor.settled("mesh.cpp")) == ["missing-usage"]

    (comment,) = ignore.edit.changes[editor.id("draw.cpp").uri]
    editor.replace("draw.cpp", comment.range.start, comment.range.end, comment.new_text)
    assert await editor.shown("draw.cpp") in ([], [echo]), "the comment is not unused"
    assert await editor.settled("draw.cpp") == await editor.settled("mesh.cpp") == []
    editor.open("mesh.cpp", MESH)
    editor.replace("mesh.cpp", edit.range.start, edit.range.end, edit.new_text)
    assert codes(await editor.settled("draw.cpp")) == ["unused-ignore"]


async def test_a_rule_is_explained_offline_and_ignored_in_a_file(editor):
    editor.open("a.c", f"/* licence */\r\n{WRONG}")
    (found,) = await editor.diagnostics("a.c", "wrong-family")
    page = Path(to_fs_path(found.code_description.href)).read_text("utf-8")
    assert page.startswith("# wrong-family\n") and "Instead:" in page
    action = (await editor.offers("a.c", found.range))[-1]
    assert action.title == "Ignore wrong-family in this file"
    (edit,) = action.edit.changes[editor.id("a.c").uri]
    assert (edit.range.start, edit.new_text) == (
        line(1),
        "// vkflags: ignore-file[wrong-family]\r\n",
    )
    editor.replace("a.c", edit.range.start, edit.range.end, edit.new_text)
    assert await editor.settled("a.c") == []


def helpers(editor):
    """The server's processes that have a low priority."""
    pid = editor.client._server.pid
    children = (task.read_text().split() for task in Path(f"/proc/{pid}/task").glob("*/children"))
    pids = [int(each) for some in children for each in some]
    own = os.getpriority(os.PRIO_PROCESS, pid)
    return [each for each in pids if os.getpriority(os.PRIO_PROCESS, each) > own]


@pytest.mark.skipif(
    not os.path.exists("/proc/thread-self/children") or os.nice(0) == 19,
    reason="finds the helper through Linux's /proc, by its priority",
)
async def test_an_engine_that_hangs_or_dies(editor):
    write_project(editor)
    editor.open("mesh.cpp", MESH)
    assert codes(await editor.settled("mesh.cpp")) == ["missing-usage"]
    (engine,) = helpers(editor)
    os.kill(engine, signal.SIGSTOP)
    try:
        editor.replace("mesh.cpp", line(1), line(1), WRONG)
        _, carried = await editor.diagnostics("mesh.cpp", "wrong-family", "missing-usage")
        assert carried.range.start == editor.at(3, LEAD)
        fix = (await editor.offers("mesh.cpp", carried.range))[0]
        assert fix.edit.changes[editor.id("mesh.cpp").uri][0].range.start == carried.range.end
        assert await editor.complete("mesh.cpp", editor.at(3, LEAD + "VK_"))
        assert await editor.hover("mesh.cpp", editor.at(3, LEAD + "VK_"))
        editor.replace("mesh.cpp", carried.range.end, carried.range.end, " | 0")
        await editor.diagnostics("mesh.cpp", "wrong-family")
    finally:
        os.kill(engine, signal.SIGKILL)
    assert codes(await editor.settled("mesh.cpp")) == ["wrong-family", "missing-usage"]
    (message,) = editor.client.messages
    assert "died" in message.message
