"""Completion lists as editors get them, and the Vulkan headers that rank them."""

import asyncio

import pytest
from lsprotocol import types
from support import InMemory

from registry_cache.headers import first_version, read_headers
from vkflags_lsp.index.project import Project
from vkflags_lsp.workspace.headers import headers_for

KIND = types.CompletionTriggerKind


def write_headers(folder, patch, names=""):
    core = folder / "vulkan" / "vulkan_core.h"
    core.parent.mkdir(parents=True)
    core.write_text(
        "/* This header is generated from the Khronos Vulkan XML API Registry. */\n"
        "#define VK_VERSION_1_0 1\n#define VK_VERSION_1_1 1\n"
        f"#define VK_HEADER_VERSION {patch}\nenum {{ {names} }};\n"
    )
    return core


async def listed(editor, code, kind=KIND.Invoked):
    name = f"{len(editor.versions)}.cpp"
    editor.open(name, code.replace("$", ""))
    position = types.Position(0, code.index("$"))
    params = types.CompletionParams(editor.id(name), position, types.CompletionContext(kind))
    found = await editor.client.text_document_completion_async(params)
    return list(found.items) if found else []


async def test_no_list_is_open_by_itself_where_a_line_may_break(editor):
    for code in (
        "q = $",
        "q = VK_QUEUE_COMPUTE_BIT |$",
        "q = a ? 0 :$",
        "q = VK_QUEUE_COMPUTE_BIT$",
    ):
        assert await listed(editor, f"VkQueueFlags {code}")
        for kind in (KIND.TriggerCharacter, KIND.TriggerForIncompleteCompletions):
            assert await listed(editor, f"VkQueueFlags {code}", kind) == []
    assert await listed(editor, "vk::QueueFlags q = vk::$", KIND.TriggerCharacter)
    assert await listed(editor, "VkQueueFlags q = V$", KIND.TriggerForIncompleteCompletions)

    item, *_ = await listed(editor, "VkQueueFlags q = VK_QUEUE_GR$APHIC;")
    if isinstance(edit := item.text_edit, types.InsertReplaceEdit):
        assert (edit.insert.end.character, edit.replace.end.character) == (28, 33)
    offer = editor.client.capabilities.text_document.completion.completion_item
    assert isinstance(edit, types.InsertReplaceEdit) == bool(offer.insert_replace_support)


async def test_bits_that_the_headers_lack_come_last_and_say_what_they_need(editor):
    names = "VK_RESOLVE_MODE_MAX_BIT, VK_RESOLVE_MODE_MIN_BIT_KHR, VK_RESOLVE_MODE_NONE"
    write_headers(editor.folder / "external", 100, names)
    editor.changed_on_disk("external/vulkan/vulkan_core.h")
    for _ in range(200):  # until the scan has seen them
        items = await listed(editor, "VkResolveModeFlags m = VK_$")
        if "1.1.100" in items[-1].detail:
            break
        await asyncio.sleep(0.05)
    assert [(item.label, item.detail) for item in items[:4]] == [
        ("VK_RESOLVE_MODE_MIN_BIT_KHR", "0x4"),
        ("VK_RESOLVE_MODE_MAX_BIT", "0x8"),
        ("VK_RESOLVE_MODE_NONE", "0x0"),
        ("VK_RESOLVE_MODE_SAMPLE_ZERO_BIT", "0x1, needs headers 1.2.131 (found 1.1.100)"),
    ]
    assert items == sorted(items, key=lambda item: item.sort_text)


async def test_cards_of_commands_can_be_switched_off(editor):
    editor.open("a.c", "x = vkCmdDraw + VK_QUEUE_COMPUTE_BIT;")
    assert "vkCmdDraw.html" in (await editor.hover("a.c", types.Position(0, 6))).contents.value
    settings = {"vkflags": {"features": {"apiHover": False}}}
    editor.client.workspace_did_change_configuration(types.DidChangeConfigurationParams(settings))
    assert await editor.hover("a.c", types.Position(0, 6)) is None
    assert await editor.hover("a.c", types.Position(0, 20))


def test_headers_are_searched_in_include_then_the_tree_then_the_sdk(tmp_path, monkeypatch):
    write_headers(tmp_path / "given", 1)
    in_tree = write_headers(tmp_path / "project" / "lib", 2)
    write_headers(tmp_path / "sdk" / "include", 3)
    monkeypatch.setenv("VULKAN_SDK", str(tmp_path / "sdk"))

    def version(files, include):
        project = Project(InMemory(dict.fromkeys(files, "")))
        return headers_for(str(tmp_path / "project" / "a.c"), project, include).version

    assert version([in_tree], [str(tmp_path / "given")]) == "1.1.1"
    assert version([in_tree], [str(tmp_path / "missing")]) == "1.1.2"
    assert version([], []) == "1.1.3"


def test_headers_are_read_with_their_platforms_and_again_once_changed(tmp_path):
    core = write_headers(tmp_path, 7)
    core.with_name("vulkan_metal.h").write_text("VK_OF_METAL")
    assert "VK_OF_METAL" in read_headers(str(core)).names
    core.write_bytes(b"\xff something else of that name")
    assert read_headers(str(core)) is None


@pytest.mark.parametrize(
    ("name", "version"), [("VK_ACCESS_2_NONE", "1.3.204"), ("VK_QUEUE_COMPUTE_BIT", None)]
)
def test_first_versions(name, version):
    assert first_version(name) == version
