"""Stages against accesses, in both generations of barriers."""

import pytest

from registry_cache.sync import sync_table
from vkflags_lsp.rules.common.sync_vuids import struct_vuid


@pytest.mark.parametrize(
    ("stage", "access", "first", "second"),
    [
        ("ALL_COMMANDS_BIT", "HOST_READ_BIT", False, False),
        ("ALL_COMMANDS_BIT", "HOST_WRITE_BIT", False, False),
        ("HOST_BIT", "HOST_WRITE_BIT", True, True),
        ("ALL_COMMANDS_BIT", "TRANSFER_WRITE_BIT", True, True),
        ("FRAGMENT_SHADER_BIT", "COLOR_ATTACHMENT_READ_BIT", True, False),
        ("FRAGMENT_SHADER_BIT", "DEPTH_STENCIL_ATTACHMENT_READ_BIT", True, False),
        ("ALL_GRAPHICS_BIT", "DEPTH_STENCIL_ATTACHMENT_READ_BIT", True, True),
        ("ALL_GRAPHICS_BIT", "SHADER_BINDING_TABLE_READ_BIT_KHR", True, False),
        ("ALL_COMMANDS_BIT", "SHADER_BINDING_TABLE_READ_BIT_KHR", True, True),
        ("MICROMAP_BUILD_BIT_EXT", "TRANSFER_WRITE_BIT", True, True),
    ],
)
def test_pairs(registry, stage, access, first, second):
    pair = (
        registry.bits[f"VK_PIPELINE_STAGE_2_{stage}"].value,
        registry.bits[f"VK_ACCESS_2_{access}"].value,
    )
    table = sync_table(registry)
    assert (table.can_perform(*pair), table.can_perform(*pair, sync2=True)) == (first, second)


def test_only_valid_pairs_are_recommended(registry):
    def partners(name):
        return [bit.name for bit in sync_table(registry).partners(registry.bits[name])]

    assert partners("VK_ACCESS_2_COLOR_ATTACHMENT_READ_BIT") == [
        "VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT"
    ]
    assert "VK_ACCESS_HOST_READ_BIT" not in partners("VK_PIPELINE_STAGE_ALL_COMMANDS_BIT")
    assert "MICROMAP" not in str(partners("VK_ACCESS_2_TRANSFER_READ_BIT"))
    assert "RAY_TRACING" in partners("VK_ACCESS_ACCELERATION_STRUCTURE_READ_BIT_KHR")[0]


def test_vuids(registry):
    heap = registry.bits["VK_ACCESS_2_RESOURCE_HEAP_READ_BIT_EXT"]
    write = registry.bits["VK_ACCESS_TRANSFER_WRITE_BIT"]
    assert struct_vuid("VkMemoryBarrier2", "srcAccessMask", heap).endswith("-11294")
    assert struct_vuid("VkMemoryBarrier2", "srcAccessMask", write).endswith("-03915")
    assert struct_vuid("VkTensorMemoryBarrierARM", "srcAccessMask", write.twin) is None
