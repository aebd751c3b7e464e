"""`vkflags explain` on messages in the formats of old and new validation layers."""

import io
import json

import pytest

from vkflags_lsp.cli.main import main
from vkflags_lsp.features.layer_messages import Mask, Undecoded, parts_of

OBJECT = "Object 0: handle = 0x55d0c8, type = VK_OBJECT_TYPE_DEVICE; | MessageID = 0x24d88c2b | "


def old(vuid, text):
    quotation = f"The Vulkan spec states: VK_QUEUE_COMPUTE_BIT (https://example.org/#VUID-{vuid})"
    return f"Validation Error: [ VUID-{vuid} ] {OBJECT}{text} {quotation}"


BARRIER = old(
    "vkCmdPipelineBarrier-dstAccessMask-02816",
    "vkCmdPipelineBarrier(): pMemBarriers[0].dstAccessMask (0x1020) is not supported by "
    "dstStageMask (0x4000).",
)
HAZARD = (
    f"Validation Error: [ SYNC-HAZARD-READ-AFTER-WRITE ] {OBJECT}vkCmdDraw: Hazard READ_AFTER_WRITE "
    "for VkImageView 0x1a[], binding #0, index 0. Access info (usage: "
    "SYNC_MESH_SHADER_EXT_SHADER_SAMPLED_READ, prior_usage: SYNC_COPY_TRANSFER_WRITE, "
    "write_barriers: SYNC_HOST_HOST_READ|SYNC_IMAGE_LAYOUT_TRANSITION, seq_no: 11, reset_no: 1)."
)


@pytest.mark.parametrize(
    ("message", "masks"),
    [
        (BARRIER, "VkAccessFlags=0x1020 VkPipelineStageFlags=0x4000"),
        (
            "vkCmdPipelineBarrier2(): pDependencyInfo->pMemoryBarriers[0].srcAccessMask (0x200000000)",
            "VkAccessFlags2=0x200000000",
        ),
        (
            "Validation Error: [ VUID-vkCmdCopyBuffer-dstBuffer-00120 ] | MessageID = 0x1b\n"
            "vkCmdCopyBuffer(): dstBuffer (VkBuffer 0x30) was created with "
            "VK_BUFFER_USAGE_2_INDEX_BUFFER_BIT|VK_BUFFER_USAGE_2_TRANSFER_SRC_BIT but requires "
            "VK_BUFFER_USAGE_2_TRANSFER_DST_BIT.\nThe Vulkan spec states: VK_QUEUE_COMPUTE_BIT\n"
            "(https://example.org/)\nObjects: 1\n    [0] VkBuffer 0x30\n",
            "VkBufferUsageFlags2=0x41 VkBufferUsageFlags2=0x2",
        ),
        (
            "vkCreateImage(): pCreateInfo->usage contains flag bits (0x80000004) which are not "
            "recognized members of VkImageUsageFlagBits.",
            "VkImageUsageFlags=0x80000004",
        ),
        ("vkCreateBuffer(): pCreateInfo->flags (0x2) lacks a bit", "VkBufferCreateFlags=0x2"),
        ("vkCreateBuffer(): pCreateInfo->usage is 130.", "VkBufferUsageFlags=0x82"),
        (
            old("VkImportFenceFdInfoKHR-handleType-07306", "vkImportFenceFdKHR(): flags is 0x0"),
            "VkFenceImportFlags=0x0",
        ),
        (
            old("VkImageMemoryBarrier-oldLayout-01213", "not with VkImage 0x9[] usage flags 0x4."),
            "VkImageUsageFlags=0x4",
        ),
        (
            old("VkFramebufferCreateInfo-flags-03190", "from an image with flags set as 0x10"),
            "VkImageCreateFlags=0x10",
        ),
        (
            "with a non-supported pCreateInfo->imageUsage (i.e. 0x00000008).  Supported flag bits "
            "are 0x00000013.",
            "VkImageUsageFlags=0x8 VkImageUsageFlags=0x13",
        ),
        ("In vkCreateImageView, VkFormatFeatureFlags (0x1) lacks", "VkFormatFeatureFlags=0x1"),
        ("(subresource: aspectMask 0x6 array layer 2, mip level 1)", "VkImageAspectFlags=0x6"),
        ("\x1b[31mis not supported by stage mask (0x1)\x1b[0m", "VkPipelineStageFlags=0x1"),
        ("vkCmdSetDeviceMask(): deviceMask(0x3) and viewMask (0x1), size 0x40, stage 2", ""),
        ("vkCreateImage(): AHardwareBuffer_Desc.usage (0x100) is not enough", ""),
        ("something: its flags (0x5) are wrong", "?=0x5"),
    ],
)
def test_masks(registry, message, masks):
    found = [
        f"{part.family.name if isinstance(part, Mask) else '?'}={part.value:#x}"
        for part in parts_of(registry, message)
        if isinstance(part, Mask | Undecoded)
    ]
    assert found == masks.split()


@pytest.fixture
def explain(capsys, monkeypatch):
    def call(*arguments, stdin=b""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        status = main(["explain", *arguments])
        return status, *capsys.readouterr()

    return call


def test_a_message_may_be_one_argument_many_or_standard_input(explain):
    status, said, _ = explain(BARRIER)
    assert status == 0
    for expected in (
        "VUID-vkCmdPipelineBarrier-dstAccessMask-02816 is checked by stage-access.",
        "pMemBarriers[0].dstAccessMask = 0x1020 as VkAccessFlags\n",
        "- VK_ACCESS_TRANSFER_WRITE_BIT (0x1000): ",
        "  - Stages that can perform it: TRANSFER",
        "- VK_PIPELINE_STAGE_HOST_BIT (0x4000): ",
    ):
        assert expected in said
    assert explain(*BARRIER.split())[1] == said
    assert explain(stdin=f"{BARRIER}\r\n{BARRIER}\n".encode() + b"\xff")[1] == said
    assert explain("-", stdin=BARRIER.encode("utf-16"))[1] == said


def test_each_message_of_a_log_has_its_own_command(explain):
    log = b"vkCreateImage(): pCreateInfo->usage (0x1)\nvkCreateBuffer(): pCreateInfo->usage (0x1)\n"
    found = json.loads(explain("--json", stdin=log)[1])
    assert [(each["label"], each["name"]) for each in found] == [
        ("pCreateInfo->usage", "VK_IMAGE_USAGE_TRANSFER_SRC_BIT"),
        ("pCreateInfo->usage", "VK_BUFFER_USAGE_TRANSFER_SRC_BIT"),
    ]


def test_hazards(explain):
    (found,) = json.loads(explain("--json", HAZARD)[1])
    assert found["hazard"] == "SYNC-HAZARD-READ-AFTER-WRITE"
    assert [(each["stage"], each["access"]) for each in found["accesses"]] == [
        ("VK_PIPELINE_STAGE_2_MESH_SHADER_BIT_EXT", "VK_ACCESS_2_SHADER_SAMPLED_READ_BIT"),
        ("VK_PIPELINE_STAGE_2_COPY_BIT", "VK_ACCESS_2_TRANSFER_WRITE_BIT"),
        ("VK_PIPELINE_STAGE_2_HOST_BIT", "VK_ACCESS_2_HOST_READ_BIT"),
        (None, None),
    ]
    assert "The earlier access: VK_ACCESS_2_TRANSFER_WRITE_BIT in" in explain(HAZARD)[1]
    after_transition = HAZARD.replace("COPY_TRANSFER_WRITE", "IMAGE_LAYOUT_TRANSITION")
    assert "access as its destination" in " ".join(explain(after_transition)[1].split())
    newer = "vkCmdCopyBuffer(): WRITE_AFTER_READ hazard detected. at VK_PIPELINE_STAGE_2_COPY_BIT."
    said = " ".join(explain(newer)[1].split())
    assert "no access masks" in said
    assert "VK_PIPELINE_STAGE_2_COPY_BIT (0x100000000)" in said
    assert "semaphore" in explain("SYNC-HAZARD-WRITE-RACING-WRITE")[1]


def test_short_questions(explain):
    assert "VK_IMAGE_ASPECT_STENCIL_BIT" in explain("aspectMask", "0x6")[1]
    assert explain("VkQueueFlags 0x3") == explain("VkQueueFlags", "0x3")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "give a name, or a message"),
        (("the device was lost (0x4)",), "found no VUID"),
        (("VK_QUEUE_COMPUTE_BIT", "VkQueFlags"), "did you mean VkQueueFlags"),
    ],
)
def test_what_cannot_be_explained_is_an_error(explain, arguments, cause):
    status, said, error = explain(*arguments)
    assert (status, said) == (2, "")
    assert cause in error


async def test_the_server_takes_a_message(editor):
    assert "`VK_PIPELINE_STAGE_HOST_BIT`" in await editor.run("explain", BARRIER)
