"""Findings that follow values across files, through the real server."""

from lsprotocol import types
from test_server import client, editor  # noqa: F401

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


def write_project(editor, **others):  # noqa: F811
    for name, text in (FILES | others).items():
        (editor.folder / name).write_text(text, "utf-8")
        editor.changed_on_disk(name)


def line(number):
    return types.Position(number, 0)


def codes(found):
    return [each.code for each in found]


async def test_a_finding_follows_other_files_saved_or_not(editor):  # noqa: F811
    write_project(editor)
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
    editor.client.text_document_did_close(types.DidCloseTextDocumentParams(editor.id("draw.cpp")))
    assert codes(await editor.settled("mesh.cpp")) == ["missing-usage"]
    (editor.folder / "draw.cpp").unlink()
    editor.changed_on_disk("draw.cpp")
    await editor.diagnostics("mesh.cpp")
