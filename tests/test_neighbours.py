"""Lists that are ordered by the stages, accesses, layouts and formats beside the cursor."""

import re

import pytest
from lsprotocol import types
from support import completions
from test_lists import listed

from vkflags_lsp.features.fitting import short_name

SHORT = {"S1_": "VK_PIPELINE_STAGE_", "S_": "VK_PIPELINE_STAGE_2_", "A1_": "VK_ACCESS_"}
SHORT |= {"A_": "VK_ACCESS_2_", "L_": "VK_IMAGE_LAYOUT_", "F_": "VK_FORMAT_"}
SHORT |= {"S::": "vk::PipelineStageFlagBits2::", "S1::": "vk::PipelineStageFlagBits::"}
HEAD = """#define READBACK S_HOST_BIT
const VkPipelineStageFlags2 readback = S_HOST_BIT;
struct Use { VkPipelineStageFlags2 stages; VkAccessFlags2 access; VkImageLayout layout; };
void sync(VkPipelineStageFlags2 srcStages, VkAccessFlags2 srcAccess,
          VkPipelineStageFlags2 dst_stages, VkAccessFlags2 dst_access);
void view(VkImage image, VkFormat format, VkImageAspectFlags aspects);
void f(VkCommandBuffer c, vk::CommandBuffer h, VkImageMemoryBarrier2 b, vk::ImageMemoryBarrier2 p,
       VkImageMemoryBarrier2 *q, VkMemoryBarrier m, VkImageViewCreateInfo v, VkFlags64 more) {
"""
HOST = ["HOST_READ", "HOST_WRITE"]


def spelled(code):
    return re.sub(r"\b(?:[SA]1?_|[LF]_|S1?::)", lambda short: SHORT[short[0]], code)


def ranked(code):
    """The bits that come first, and those that are marked and last."""
    bits = [each for each in completions(spelled(f"{HEAD}{code}\n}}\n")).candidates if each.bit]
    ranks = [each.standing.rank for each in bits]
    assert ranks == sorted(ranks)
    assert len({each.bit for each in bits}) >= len(bits[0].bit.family.bits) - 1
    assert all(bool(each.standing.mark) == (each.standing.rank > 0) for each in bits)
    first = dict.fromkeys(short_name(each.bit) for each in bits if each.standing.rank < 0)
    return list(first), {short_name(each.bit) for each in bits if each.standing.rank > 0}


@pytest.mark.parametrize(
    "code",
    [
        "b.srcStageMask = S_HOST_BIT; b.dstStageMask = S_COPY_BIT; b.srcAccessMask = $;",
        "b.srcStageMask = S_HOST_BIT;\nb.srcAccessMask = VK_$",
        "b.srcAccessMask = $\nb.srcStageMask = S_HOST_BIT;\nuse(&b);",
        "b.srcAccessMask |= (x ? 0 : VK_AC$);\nb.srcStageMask = S_HOST_BIT;",
        "q[i].dstStageMask = S_HOST_BIT; q[j].dstStageMask = S_COPY_BIT; q[i].dstAccessMask = $",
        "q->dstStageMask = READBACK; q->dstAccessMask = $",
        "b.dstStageMask = readback; b.dstAccessMask = $",
        "auto at = S_HOST_BIT; b.dstStageMask = at; b.dstAccessMask = $",
        "b.srcStageMask = S_COPY_BIT; use(&b);\nb.srcAccessMask = $\nb.srcStageMask = S_HOST_BIT;",
        "b.srcStageMask = S_HOST_BIT; b.srcAccessMask = $; use(&b); b.srcStageMask = S_COPY_BIT;",
        "if (x) { b.srcStageMask = S_COPY_BIT; }\n"
        "else { b.srcStageMask = S_HOST_BIT; b.srcAccessMask = $ }",
        "switch (x) { case 1: b.srcStageMask = S_HOST_BIT; b.srcAccessMask = $; break;\n"
        "case 2: b.srcStageMask = S_COPY_BIT; }",
        "switch (x) { case 1: b.srcAccessMask = $; break; } b.srcStageMask = S_HOST_BIT;",
        "VkMemoryBarrier2 n = {.srcStageMask = S_HOST_BIT, .srcAccessMask = $",
        "VkMemoryBarrier2 n = {\n.dstAccessMask = $\n.dstStageMask = S_HOST_BIT,\n};",
        "VkMemoryBarrier2 n = {.dstAccessMask = $}; n.dstStageMask = S_HOST_BIT;",
        "VkMemoryBarrier2 n = {.dstStageMask = S_HOST_BIT}; n.dstAccessMask = $",
        "VkMemoryBarrier2 n{type, 0, S_HOST_BIT}; n.srcAccessMask = $",
        "VkMemoryBarrier2 n = {type, 0, S_COPY_BIT, 0, S_HOST_BIT, $",
        "VkMemoryBarrier2 n[] = {{type, 0, S_COPY_BIT, 0}, {type, 0, S_HOST_BIT, $}};",
        "VkSubpassDependency d = {0, 1, S1_HOST_BIT, S1_TRANSFER_BIT, $",
        "p.srcStageMask = S::eHost; p.srcAccessMask = $",
        "p.setSrcStageMask(S::eHost).setDstStageMask(S::eCopy).setSrcAccessMask($",
        "p.setSrcAccessMask(vk::AccessFlagBits2::e$)\n.setSrcStageMask(S::eHost);",
        "p.setSrcStageMask(S::eHost);\np.setSrcAccessMask($",
        "auto n = vk::MemoryBarrier2().setSrcStageMask(S::eHost).setSrcAccessMask($",
        "auto n = vk::MemoryBarrier2{S::eHost}.setSrcAccessMask($);",
        "auto n = vk::MemoryBarrier2().setSrcAccessMask($); n.setSrcStageMask(S::eHost);",
        "auto n = vk::MemoryBarrier2().setSrcStageMask(S::eHost); n.srcAccessMask = $",
        "vk::MemoryBarrier2 n(S::eCopy, {}, S::eHost, $",
        "p.srcStageMask = S::eHost; p.srcAccessMask = vk::AccessFlags2($);",
        "VkMemoryBarrier2 n[] = {{t, 0, S_HOST_BIT, $}, {t, 0, S_COPY_BIT}, {t, 0, S_COPY_BIT}};",
        "sync(S_COPY_BIT, 0, S_HOST_BIT, $",
        "sync(S_HOST_BIT, $, S_COPY_BIT, 0);",
        "Use u; u.stages = S_HOST_BIT; u.access = $",
        "m.dstAccessMask = $\nvkCmdPipelineBarrier(c, S1_TRANSFER_BIT, S1_HOST_BIT, 0, 1, &m);",
        "vk::MemoryBarrier n($); h.pipelineBarrier(S1::eHost, S1::eTransfer, {}, n, {}, {});",
        "h.pipelineBarrier(S1::eHost, S1::eTransfer, {}, vk::MemoryBarrier($",
        "int at; if (x) { m.srcAccessMask = $; at = S1_HOST_BIT; } else { at = S1_TRANSFER_BIT; }\n"
        "vkCmdPipelineBarrier(c, at, to, 0, 1, &m, 0, 0, 0, 0);",
    ],
)
def test_a_stage_ranks_the_accesses(code):
    first, last = ranked(code)
    assert first == HOST
    assert "TRANSFER_READ" in last
    assert not last & {"MEMORY_READ", "NONE"}


@pytest.mark.parametrize(
    "code",
    [
        "b.srcStageMask = S_HOST_BIT | more; b.srcAccessMask = $",
        "b.srcStageMask |= S_HOST_BIT; b.srcAccessMask = $",
        "b.srcStageMask = S_HOST_BIT; if (x) b.srcStageMask |= S_COPY_BIT; b.srcAccessMask = $",
        "b.srcStageMask = S_HOST_BIT; use(&b); b.srcAccessMask = $",
    ],
)
def test_nothing_is_marked_where_there_may_be_more_stages(code):
    assert ranked(code) == (HOST, set())


@pytest.mark.parametrize(
    "code",
    [
        "b.dstStageMask = S_HOST_BIT; b.srcAccessMask = $",
        "q->srcStageMask = S_HOST_BIT; x.b.srcStageMask = S_HOST_BIT; b.srcAccessMask = $",
        "b.srcStageMask = more & ~S_HOST_BIT; b.srcAccessMask = $",
        "b.srcStageMask = S_HOST_BIT; b.srcAccessMask &= ~$",
        "b.srcStageMask = S_HOST_BIT; if (b.srcAccessMask & $",
        "if (x) { b.srcStageMask = S_HOST_BIT; } else { b.srcAccessMask = $ }",
        "// b.srcStageMask = S_HOST_BIT;\nb.srcAccessMask = $",
        "b.oldLayout = L_UNDEFINED; b.srcAccessMask = $",
        "b.srcAccessMask = A_MEMORY_READ_BIT; b.srcStageMask = $",
        "b.srcAccessMask = A_HOST_READ_BIT; b.srcStageMask = S_HOST_BIT | $",
        "v.format = chosen; v.subresourceRange.aspectMask = $",
    ],
)
def test_the_order_stays_without_a_neighbour_that_tells(code):
    assert ranked(code) == ([], set())


@pytest.mark.parametrize(
    "code",
    [
        "b.srcAccessMask = A_HOST_READ_BIT; b.srcStageMask = $",
        "sync($, A_HOST_READ_BIT, 0, A_SHADER_READ_BIT);",
        "vk::MemoryBarrier2 n(\n$\nvk::AccessFlagBits2::eHostRead);",
        "m.dstAccessMask = A1_HOST_READ_BIT; vkCmdPipelineBarrier(c, 0, $, 0, 1, &m, 0, 0, 0, 0);",
        "VkPipelineStageFlags at; m.srcAccessMask = A1_HOST_READ_BIT; at = $\n"
        "vkCmdPipelineBarrier(c, at, to, 0, 1, &m, 0, 0, 0, 0);",
    ],
)
def test_an_access_ranks_the_stages(code):
    first, last = ranked(code)
    assert first == ["HOST"]
    assert "VERTEX_SHADER" in last


def test_an_unfinished_command_is_taken_to_be_for_the_last_barrier():
    code = "m.dstAccessMask = A1_HOST_READ_BIT; vkCmdPipelineBarrier(c, 0, $"
    assert ranked(code) == (["HOST"], set())


def test_the_stages_that_are_still_wanted_come_first_and_groups_after_them():
    access = "b.srcAccessMask = A_HOST_READ_BIT | A_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT;"
    first, _ = ranked(f"{access} b.srcStageMask = S_HOST_BIT | $")
    assert first == ["EARLY_FRAGMENT_TESTS", "LATE_FRAGMENT_TESTS", "ALL_GRAPHICS", "ALL_COMMANDS"]


@pytest.mark.parametrize(
    "code",
    [
        "b.oldLayout = L_TRANSFER_SRC_OPTIMAL; b.newLayout = L_TRANSFER_DST_OPTIMAL; b.dstAccessMask = $",
        "VkImageMemoryBarrier n = {type, 0, 0, $, L_UNDEFINED, L_TRANSFER_DST_OPTIMAL};",
        "p.setOldLayout(vk::ImageLayout::eTransferDstOptimal).setSrcAccessMask($",
        "b.srcStageMask = S_COPY_BIT; b.srcAccessMask = $\nb.oldLayout = L_TRANSFER_DST_OPTIMAL;",
    ],
)
def test_a_layout_ranks_its_accesses(code):
    first, last = ranked(code)
    assert first == ["TRANSFER_WRITE"]
    assert "TRANSFER_READ" in last


@pytest.mark.parametrize(
    "code",
    [
        "v.format = F_D32_SFLOAT; v.subresourceRange.aspectMask = $",
        "v.subresourceRange = {$, 0, 1, 0, 1};\nv.format = F_D32_SFLOAT;",
        "VkImageViewCreateInfo n = {.format = F_D32_SFLOAT, .subresourceRange = {.aspectMask = $",
        "VkImageViewCreateInfo n = {.format = F_D32_SFLOAT, .subresourceRange.aspectMask = $",
        "VkImageViewCreateInfo n = {type, 0, 0, image, kind, F_D32_SFLOAT, {}, {$",
        "vk::ImageViewCreateInfo n({}, image, kind, vk::Format::eD32Sfloat, {}, {$",
        "auto n = vk::ImageViewCreateInfo().setFormat(vk::Format::eD32Sfloat)\n"
        ".setSubresourceRange(vk::ImageSubresourceRange($",
        "const VkFormat format = F_D32_SFLOAT; view(image, format, $",
    ],
)
def test_a_format_ranks_its_aspects(code):
    assert ranked(code) == (["DEPTH"], {"COLOR", "STENCIL", "PLANE_0", "PLANE_1", "PLANE_2"})


def test_a_view_in_a_colour_format_may_be_of_a_plane():
    assert ranked("view(image, F_R8_UNORM, $") == (["COLOR"], {"DEPTH", "STENCIL"})


async def test_in_an_editor_variables_stay_first_and_misfits_say_why(editor):
    items = await listed(
        editor,
        spelled(
            "void f(VkMemoryBarrier2 b, VkAccessFlags2 given) "
            "{ b.srcStageMask = S_HOST_BIT; b.srcAccessMask = $"
        ),
    )
    assert items == sorted(items, key=lambda item: item.sort_text)
    assert [item.label for item in items[:2]] == ["given", "VK_ACCESS_2_HOST_READ_BIT"]
    assert ", wrong stage" in items[-1].detail
    card = (await editor.client.completion_item_resolve_async(items[-1])).documentation
    assert isinstance(card, types.MarkupContent)
    assert card.value.startswith("No stage in srcStageMask (`HOST`) can perform it.")
