"""Drives the real server, as VS Code and as Neovim."""

import pytest
from lsprotocol import types
from pygls.exceptions import JsonRpcException
from pygls.uris import from_fs_path

from registry_cache.spec import store

WRONG = "VkQueueFlags q = VK_SHADER_STAGE_COMPUTE_BIT;\n"
CALL = '#include "lib.h"\nvoid f() { make(VK_QUEUE_COMPUTE_BIT); }\n'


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
    editor.changed_on_disk("lib.h")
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
