"""Accesses against image layouts, in both generations of barriers."""

import pytest

from registry_cache import layouts
from registry_cache.layouts import layout_table


def value(registry, layout):
    return registry.enumerant(f"VK_IMAGE_LAYOUT_{layout}")[1]


@pytest.mark.parametrize(
    ("layout", "access", "fits"),
    [
        ("TRANSFER_DST_OPTIMAL", "TRANSFER_WRITE_BIT", True),
        ("TRANSFER_DST_OPTIMAL", "TRANSFER_READ_BIT", False),
        ("TRANSFER_DST_OPTIMAL", "MEMORY_WRITE_BIT", True),
        ("SHADER_READ_ONLY_OPTIMAL", "2_SHADER_SAMPLED_READ_BIT", True),
        ("SHADER_READ_ONLY_OPTIMAL", "2_SHADER_STORAGE_READ_BIT", False),
        ("DEPTH_ATTACHMENT_OPTIMAL", "COLOR_ATTACHMENT_WRITE_BIT", True),
        ("PRESENT_SRC_KHR", "COLOR_ATTACHMENT_WRITE_BIT", False),
        ("GENERAL", "2_VIDEO_DECODE_READ_BIT_KHR", True),
        ("UNDEFINED", "SHADER_WRITE_BIT", True),
    ],
)
def test_pairs(registry, layout, access, fits):
    mask = layout_table(registry).fitting(value(registry, layout))
    assert bool(mask & registry.bits[f"VK_ACCESS_{access}"].value) == fits


def test_each_generation_gets_its_own_bits(registry):
    def names(layout, family):
        bits = layout_table(registry).accesses(value(registry, layout), registry.family(family))
        return [bit.name for bit in bits]

    assert names("SHADER_READ_ONLY_OPTIMAL", "VkAccessFlags") == [
        "VK_ACCESS_SHADER_READ_BIT",
        "VK_ACCESS_INPUT_ATTACHMENT_READ_BIT",
    ]
    assert "VK_ACCESS_2_SHADER_SAMPLED_READ_BIT" in names("READ_ONLY_OPTIMAL", "VkAccessFlags2")
    assert names("GENERAL", "VkAccessFlags2") == []


def test_the_registry_has_every_name(registry):
    found = [len(values) for values in layout_table(registry)._accesses.values()]
    assert found == [len(set(names.split())) for names in layouts._ACCESSES.values()]
