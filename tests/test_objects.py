"""What the whole program adds to hover and lists: a handle's creation, and what its uses need."""

import asyncio
import re

import pytest
from lsprotocol import types
from support import analyse
from test_server_engine import DRAW, FILES, LEAD, MESH, write_project

from vkflags_lsp.features import handles, needs
from vkflags_lsp.features.cards import plain_text
from vkflags_lsp.features.completion import complete
from vkflags_lsp.features.object_cards import handle_at, handle_card
from vkflags_lsp.program.linking import Program
from vkflags_lsp.sites.cursor import piece_at

HEAD = """void make(VkBufferUsageFlags usage, VkBuffer *out) {
    VkBufferCreateInfo info = {.usage = usage};
    vkCreateBuffer(device, &info, NULL, out);
}
"""
INDEX, SOURCE = "VK_BUFFER_USAGE_INDEX_BUFFER_BIT", "VK_BUFFER_USAGE_TRANSFER_SRC_BIT"
VERTEX, TARGET = "VK_BUFFER_USAGE_VERTEX_BUFFER_BIT", "VK_BUFFER_USAGE_TRANSFER_DST_BIT"


def at_cursor(code):
    before, after = (HEAD + code).split("$")
    return *analyse(before + after), len(before.encode())


def card(code):
    analysis, source, offset = at_cursor(code)
    if (question := handle_at(analysis, source, offset)) is None:
        return None
    origins = handles.origins_of(
        Program(analysis.registry, analysis.project), source.path, question
    )
    said = handle_card(analysis.registry, question.type, origins)
    return said and plain_text(said)


@pytest.mark.parametrize(
    "code",
    [
        "void f() { VkBuffer b; MAKE(&b); use($b); }",
        "void f() { VkBuffer $b; MAKE(&b); vkCmdBindIndexBuffer(c, b, 0, 0); }",
        "void f() { VkBuffer b = VK_NULL_HANDLE; MAKE(&$b); vkCmdBindIndexBuffer(c, b, 0, 0); }",
        "void f() { VkBuffer b[2]; MAKE(&b[1]); auto c = $b[1]; }",
        "VkBuffer g; void f() { MAKE(&g); } void h() { vkCmdBindIndexBuffer(c, $g, 0, 0); }",
        "VkBuffer $g; void f() { MAKE(&g); }",
        "struct S { VkBuffer $b; void f() { MAKE(&b); } };",
        "struct S { VkBuffer b; }; void f(S *s) { MAKE(&s->b); } void h(S &s) { use(s.$b); }",
        "void bind(VkBuffer b) { vkCmdBindIndexBuffer(c, $b, 0, 0); }"
        "void f() { VkBuffer b; MAKE(&b); bind(b); }",
        "struct W { VkDevice d; VkBuffer b; }; struct S { W $w; void f() { MAKE(&w.b); } };",
        "struct W { VkBuffer b; }; struct S { W w; void f() { MAKE(&w.b); } void g() { use($w); } };",
        "struct W { VkBuffer b; }; void f() { W w; MAKE(&w.b); vkCmdBindIndexBuffer(c, $w.b, 0, 0); }",
        "struct W { VkBuffer b; }; void f() { W $w; MAKE(&w.b); vkCmdBindIndexBuffer(c, w.b, 0, 0); }",
        "struct W { VkBuffer b; }; void bind(W *w) { vkCmdBindIndexBuffer(c, $w->b, 0, 0); }"
        "void f() { W w; MAKE(&w.b); bind(&w); }",
        "void bind(VkBuffer $b) { vkCmdBindIndexBuffer(c, b, 0, 0); }"
        "void draw(VkBuffer x) { bind(x); } void f() { VkBuffer b; MAKE(&b); draw(b); }",
    ],
)
def test_a_handle_shows_its_flags_and_where_they_are_from(code):
    assert card(code.replace("MAKE(", f"make({INDEX} | {SOURCE}, ")) == (
        "VkBuffer from vkCreateBuffer at main.cpp:3, through make() at main.cpp:5\n\n"
        "- usage: TRANSFER_SRC | INDEX_BUFFER"
    )


@pytest.mark.parametrize(
    "code",
    [
        "void f(VkBuffer b) { use($b); }",
        "void f() { VkBuffer b = from_elsewhere(); use($b); }",
        f"struct Two {{ VkBuffer a, b; }}; void f() {{ Two t; make({INDEX}, &t.a); use($t); }}",
        "void f(VkFormat format, int n) { use($format, n); }",
        f"void f(VkBuffer b) {{ use($b); make({INDEX}, &b); use(b); }}",
    ],
)
def test_an_unknown_handle_has_no_card(code):
    assert card(code) is None


def test_several_candidates():
    said = card(
        "void bind(VkBuffer b) { vkCmdBindIndexBuffer(c, $b, 0, 0); }\n"
        f"void f() {{ VkBuffer b; make({INDEX}, &b); bind(b); }}\n"
        f"void g() {{ VkBuffer b; make({VERTEX} | (x ? {SOURCE} : 0), &b); bind(b); }}\n"
    )
    assert said.startswith("VkBuffer, one of these:")
    assert "main.cpp:6\n  - usage: INDEX_BUFFER\n" in said
    assert said.endswith("main.cpp:7\n  - usage: VERTEX_BUFFER, and perhaps TRANSFER_SRC")


def test_a_view_in_vulkan_hpp_shows_its_image_too():
    said = card("""struct S { vk::Image image; vk::UniqueImageView view;
        void f(vk::Device d) {
            image = d.createImage(vk::ImageCreateInfo().setUsage(vk::ImageUsageFlagBits::eSampled));
            view = d.createImageViewUnique(vk::ImageViewCreateInfo().setImage(image)
                .setSubresourceRange({vk::ImageAspectFlagBits::eColor, 0, 1, 0, 1})); }
        void g() { use(*$view); } };""")
    assert "- aspectMask: COLOR\n- its image is from vkCreateImage at main.cpp:7\n" in said
    assert "  - usage: SAMPLED" in said


def wanted(code):
    """The bits that come first in the list at the cursor, each with its mark."""
    analysis, source, offset = at_cursor(code)
    whole, mended = analyse(needs.mended(source).decode())
    assert len(mended.text) == len(source.text)
    known = needs.needs_in(Program(whole.registry, whole.project), source.path)
    found = complete(analysis, piece_at(source, offset), source.text, offset, None, None, known)
    bits = [each for each in found.candidates if each.bit]
    first = [(each.bit.name, each.standing.mark) for each in bits if each.standing.rank]
    assert [name for name, _ in first] == [each.bit.name for each in bits[: len(first)]]
    return first


@pytest.mark.parametrize(
    "creation",
    [
        f"make({VERTEX} | $, &b);",
        f"make({VERTEX} | VK_$, &b);",
        f"make(VK_BUF$ | {VERTEX}, &b);",
        f"VkBufferUsageFlags u = {VERTEX} | $\n    make(u, &b);",
        f"VkBufferCreateInfo i = {{}};\n    i.usage = {VERTEX} | $\n    CREATE",
        f"VkBufferCreateInfo i = {{}};\n    i.usage = {VERTEX} | VK_$\n    CREATE",
        f"VkBufferCreateInfo i = {{.usage = {VERTEX}}};\n    i.usage |= $\n    CREATE",
        f"VkBufferCreateInfo i = {{.usage = {VERTEX} | $}};\n    CREATE",
        "b = d.createBuffer({{}, 4, vk::BufferUsageFlagBits::eVertexBuffer | $});",
    ],
)
def test_the_bits_that_uses_need_and_lack_come_first(creation):
    creation = creation.replace("CREATE", "vkCreateBuffer(device, &i, NULL, &b);")
    code = f"""VkBuffer b, other;\nvoid f(vk::Device d) {{\n    {creation}
    make({SOURCE}, &other);\n}}
    void g() {{ vkCmdCopyBuffer(c, other, b, 1, r); vkCmdBindVertexBuffers(c, 0, 1, &b, o);
                vkCmdBindIndexBuffer(c, other, 0, 0); }}"""
    assert wanted(code) == [(TARGET, "needed")]


@pytest.mark.parametrize("usage", ["$", "$;", "VK_$;"])
def test_a_mask_that_is_still_empty(usage):
    code = f"""void f() {{\n    VkBuffer b;\n    VkBufferCreateInfo i = {{}};\n    i.usage = {usage}
    vkCreateBuffer(device, &i, NULL, &b);\n    vkCmdBindIndexBuffer(c, b, 0, 0);\n}}"""
    assert wanted(code) == [(INDEX, "needed")]


def test_an_image_needs_what_its_views_are_used_for():
    code = """void f(VkDescriptorType any) { VkImage image; VkImageView view;
        VkImageCreateInfo i = {.usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT | $};
        vkCreateImage(d, &i, 0, &image);
        VkImageViewCreateInfo v = {.image = image}; vkCreateImageView(d, &v, 0, &view);
        VkDescriptorImageInfo info = {.imageView = view};
        VkWriteDescriptorSet w[] = {
            {.descriptorCount = 1, .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, .pImageInfo = &info},
            {.descriptorCount = 1, .descriptorType = any, .pImageInfo = &info}};
        vkUpdateDescriptorSets(d, 2, w, 0, 0); }"""
    assert wanted(code) == [("VK_IMAGE_USAGE_STORAGE_BIT", "needed")]


async def hovered(editor, name, position, part):
    """A hover does not wait long for the engine, so this asks until that has answered."""
    for _ in range(200):
        found = await editor.hover(name, position)
        if found and part in found.contents.value:
            return found.contents.value
        await asyncio.sleep(0.05)
    raise AssertionError(f"no card with {part}; last saw {found}")


async def test_cards_across_files(editor):
    write_project(editor)
    editor.open("draw.cpp", DRAW)
    before = DRAW.split("\n")[2].partition("corners")[0]
    said = await hovered(editor, "draw.cpp", editor.at(2, before), "usage: `VERTEX_BUFFER`")
    assert f"through `open_buffer()` at [`mesh.cpp:3`]({editor.id('mesh.cpp').uri}#L3)" in said
    assert await editor.hover("draw.cpp", editor.at(2, before[:-4])) is None

    editor.open("mesh.cpp", MESH.replace(VERTEX, f"{TARGET} | {VERTEX}"))
    said = await hovered(editor, "mesh.cpp", editor.at(2, LEAD), "Needed here by")
    assert "`vkCmdCopyBuffer` (`dstBuffer`) at [`draw.cpp:3`]" in said
    unused = await editor.hover("mesh.cpp", editor.at(2, f"{LEAD}{TARGET} | "))
    assert "Needed here" not in unused.contents.value
    await hovered(editor, "draw.cpp", editor.at(2, before), "`TRANSFER_DST` | `VERTEX_BUFFER`")


async def test_a_list_uses_what_was_known_before_the_edits(editor):
    write_project(
        editor, **{"draw.cpp": FILES["draw.cpp"].replace("staging, corners", "corners, corners")}
    )
    editor.open("mesh.cpp", MESH.replace(VERTEX, TARGET))
    await hovered(editor, "mesh.cpp", editor.at(2, LEAD), "Needed here by")

    editor.replace("mesh.cpp", types.Position(1, 0), types.Position(1, 0), "int above;\n")
    end = editor.at(3, LEAD + TARGET)
    editor.replace("mesh.cpp", end, end, " | (VK_")  # which the engine cannot read
    typed = editor.at(3, f"{LEAD}{TARGET} | (VK_")
    editor.replace("mesh.cpp", editor.at(3, LEAD), typed, "(VK_")
    for _ in range(2):
        items = await editor.complete("mesh.cpp", editor.at(3, f"{LEAD}(VK_"))
        marked = [item.label for item in items if item.detail.endswith("needed")]
        assert marked == [item.label for item in items[:2]] == [SOURCE, TARGET]
        assert re.match(
            r"Needed by vkCmdCopyBuffer \(srcBuffer\) at draw.cpp:3\.", items[0].documentation
        )
        await editor.settled("mesh.cpp")
