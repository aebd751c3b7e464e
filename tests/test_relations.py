"""What a bit's card says that it requires and excludes."""

import pytest
from lsprotocol import types
from support import hover

from vkflags_lsp.features.cards import plain_text
from vkflags_lsp.features.relations import relations


@pytest.mark.parametrize(
    ("name", "said"),
    [
        (
            "VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT",
            "In VkBufferCreateInfo, it requires SPARSE_BINDING; excludes PROTECTED\n",
        ),
        ("vk::BufferCreateFlagBits::eProtected", "it excludes SPARSE_BINDING, SPARSE_RESIDENCY"),
        ("VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT", "it requires imageType = 2D, samples = 1;"),
        ("VK_SAMPLE_COUNT_4_BIT", "it requires imageType = 2D, mipLevels = 1;"),
        ("VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT", "goes only with COLOR_ATTACHMENT or"),
        ("VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT", "excludes a depth or stencil format"),
        ("VK_IMAGE_ASPECT_STENCIL_BIT", "Requires a stencil format"),
        ("VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT", "a chained VkFramebufferAttachmentsCreateInfo"),
        ("VK_BUFFER_USAGE_2_INDEX_BUFFER_BIT", "Needed for vkCmdBindIndexBuffer"),
        ("VK_IMAGE_USAGE_STORAGE_BIT", "Needed for VK_DESCRIPTOR_TYPE_STORAGE_IMAGE\n"),
    ],
)
def test_cards(name, said):
    assert said in plain_text(hover(f"x = {name}$;"))


def test_cards_stay_brief_and_leave_out_what_needs_its_row(registry):
    for bit in set(registry.bits.values()):
        lines = relations(registry, bit)
        assert len(lines) <= 3
        assert all(len(line) < 420 for line in lines), lines
    for name in ("VK_SAMPLE_COUNT_1_BIT", "VK_PIPELINE_STAGE_TRANSFER_BIT"):
        assert "VkRenderPassCreateInfo" not in str(relations(registry, registry.bits[name]))


async def test_in_an_editor(editor):
    editor.open("a.c", "x = VK_IMAGE_CREATE_SPARSE_ALIASED_BIT;")
    card = await editor.hover("a.c", types.Position(0, 6))
    assert "requires `SPARSE_BINDING`" in card.contents.value
