import re
import subprocess
import sys
from pathlib import Path

import pytest
from vulkan_object import get_vulkan_object

from registry_cache import RegistryError, hpp, load_registry
from registry_cache.availability import Availability
from registry_cache.sync import sync_table

SYSTEM = Path("/usr/share/vulkan/registry/vk.xml")
ENUMS_HPP = Path("/usr/include/vulkan/vulkan_enums.hpp")
needs_system = pytest.mark.skipif(not ENUMS_HPP.exists(), reason="needs libvulkan-dev")


@pytest.fixture(scope="module")
def khronos():
    return get_vulkan_object()


def test_bits_agree_with_khronos(registry, khronos):
    theirs = {
        name: (flag.name, mask.name, flag.value, mask.bitWidth)
        for mask in khronos.bitmasks.values()
        for flag in mask.flags
        for name in (flag.name, *flag.aliases)
    }
    ours = {
        n: (b.name, b.family.bits_name, b.value, b.family.width) for n, b in registry.bits.items()
    }
    assert ours == theirs


def test_flags_types_agree_with_khronos(registry, khronos):
    assert {family.name for family in registry.families} == set(khronos.flags)
    for flags in khronos.flags.values():
        for name in (flags.name, *flags.aliases):
            assert (registry.family(name).name, registry.family(name).width) == (
                flags.name,
                flags.bitWidth,
            )


def test_members_and_parameters_agree_with_khronos(registry, khronos):
    def shape(name, type_, pointer, checked):
        return name, type_, bool(pointer), checked

    assert set(registry.struct_names()) == set(khronos.structs)
    owners = [(registry.struct(n).members, s.members) for n, s in khronos.structs.items()]
    owners += [(registry.command(n).params, c.params) for n, c in khronos.commands.items()]
    for ours, theirs in owners:
        assert [
            shape(m.name, m.type, m.pointers, m.checked) for m in ours if registry.family(m.type)
        ] == [
            shape(m.name, m.type, m.pointer, not m.noAutoValidity)
            for m in theirs
            if registry.family(m.type)
        ]
        assert [m.name for m in ours] == [m.name for m in theirs]
    for name, struct in khronos.structs.items():
        assert registry.struct(name).returned_only == struct.returnedOnly
        for ours, theirs in zip(registry.struct(name).members, struct.members, strict=True):
            assert (
                ours.pointers or not registry.family(ours.type) or ours.optional == theirs.optional
            )


def test_other_enumerants_agree_with_khronos(registry, khronos):
    for enum in khronos.enums.values():
        for field in enum.fields:
            assert registry.enumerant(field.name) == (enum.name, field.value)


def test_only_flags2_types_are_twins(registry):
    assert registry.family("VkAccessFlags").twin.name == "VkAccessFlags2"
    assert registry.family("VkImageUsageFlags").twin.name == "VkImageUsageFlags2KHR"
    for name in ("VkAccessFlags3KHR", "VkFormatFeatureFlags4KHR", "VkTensorUsageFlagsARM"):
        assert (registry.family(name).width, registry.family(name).twin) == (64, None)


def test_providers_keep_their_conditions(registry):
    bit = registry.bits["VK_SWAPCHAIN_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT_KHR"]
    assert set(map(str, bit.providers)) == {
        "VK_KHR_swapchain with VK_VERSION_1_1",
        "VK_KHR_device_group with VK_KHR_swapchain",
    }
    assert [str(p) for p in registry.bits["VK_QUEUE_GRAPHICS_BIT"].providers] == ["VK_VERSION_1_0"]


def test_chained_structs_override_the_member_of_their_twin(registry):
    info = registry.struct("VkPhysicalDeviceExternalBufferInfo")
    assert info.member("usage").replaced_by == ("VkBufferUsageFlags2CreateInfo", "usage")
    assert info.member("flags").replaced_by == ()


@pytest.mark.parametrize(
    ("version", "extensions", "name", "provided"),
    [
        ("1.0", [], "VK_QUEUE_PROTECTED_BIT", False),
        ("1.1", [], "VK_QUEUE_PROTECTED_BIT", True),
        ("1.2", [], "VK_ACCESS_2_SHADER_READ_BIT", False),
        ("1.2", ["VK_KHR_synchronization2"], "VK_ACCESS_2_SHADER_READ_BIT", True),
        ("1.0", ["VK_KHR_swapchain"], "VK_SWAPCHAIN_CREATE_PROTECTED_BIT_KHR", False),
        ("1.1", ["VK_KHR_swapchain"], "VK_SWAPCHAIN_CREATE_PROTECTED_BIT_KHR", True),
        (
            "1.3",
            ["VK_KHR_ray_tracing_pipeline"],
            "VK_PIPELINE_STAGE_2_RAY_TRACING_SHADER_BIT_KHR",
            True,
        ),
        ("1.3", [], "VK_PIPELINE_STAGE_2_RAY_TRACING_SHADER_BIT_KHR", False),
        ("1.3", None, "VK_PIPELINE_STAGE_2_RAY_TRACING_SHADER_BIT_KHR", True),
    ],
)
def test_availability(registry, version, extensions, name, provided):
    assert Availability(registry, version, extensions).provides(registry.bits[name]) == provided


def test_stage_groups_nest(registry):
    table, bits = sync_table(registry), registry.bits
    index_read = bits["VK_ACCESS_INDEX_READ_BIT"].value
    assert table.can_perform(bits["VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT"].value, index_read)
    assert not table.can_perform(bits["VK_PIPELINE_STAGE_TRANSFER_BIT"].value, index_read)


@needs_system
def test_hpp_names_match_the_real_header():
    registry, checked = load_registry(str(SYSTEM)), 0
    for c_name, enumerators in re.findall(
        r"enum class (\w+FlagBits\w*)[^{]*\{(.*?)\}", ENUMS_HPP.read_text(), re.S
    ):
        for name, bit_name in re.findall(r"(e\w+)\s*=\s*(VK_\w+)", enumerators):
            family, bit = registry.family(f"Vk{c_name}"), registry.bits[bit_name]
            assert hpp.find_enumerator(family, name) is bit
            assert bit.name != bit_name or hpp.enumerator_name(family, bit_name) == name
            checked += 1
    assert checked > 800


@needs_system
def test_the_system_registry_is_found(monkeypatch):
    monkeypatch.delenv("VULKAN_SDK", raising=False)
    old = load_registry("sdk")
    assert old.path == SYSTEM
    assert old.bits["VK_ACCESS_2_SHADER_READ_BIT_KHR"].value == 0x20


def test_an_sdk_folder_is_searched(registry, tmp_path, monkeypatch):
    target = tmp_path / "x86_64/share/vulkan/registry/vk.xml"
    target.parent.mkdir(parents=True)
    target.write_bytes(registry.path.read_bytes())
    monkeypatch.setenv("VULKAN_SDK", str(tmp_path))
    assert load_registry("sdk").path == load_registry(str(tmp_path)).path == target


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_registry_saved_on_windows(registry, tmp_path, encoding):
    text = registry.path.read_text("utf-8").replace("\n", "\r\n")
    (tmp_path / "vk.xml").write_bytes(text.encode(encoding))
    assert load_registry(str(tmp_path)).bits.keys() == registry.bits.keys()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (None, "No such file"),
        ("", "not well-formed"),
        ("<registry><types>", "not well-formed"),
        ("<html/>", "not a Vulkan registry"),
        ("<registry/>", "no flags types"),
        ("<registry><types><type/></types></registry>", "malformed"),
        ('<!DOCTYPE r [<!ENTITY a "b">]><registry>&a;</registry>', "entities"),
    ],
)
def test_a_bad_registry_gets_one_line(tmp_path, content, cause):
    path = tmp_path / "vk.xml"
    if content is not None:
        path.write_text(content)
    with pytest.raises(RegistryError, match=cause) as error:
        load_registry(str(path))
    assert str(error.value).startswith(str(path))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    "damage", [lambda d: b"", lambda d: d[:999], lambda d: d.replace(b",32,", b",64,")]
)
def test_a_damaged_cache_rebuilds_itself(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("VKFLAGS_CACHE_DIR", str(tmp_path))
    load_registry()
    (entry,) = tmp_path.iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert load_registry().family("VkAccessFlags").width == 32
    assert entry.read_bytes() == whole


def test_an_unwritable_cache_only_costs_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("VKFLAGS_CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert load_registry().bits["VK_QUEUE_COMPUTE_BIT"].value == 2


def test_processes_share_one_cache_and_never_import_vulkan_object(tmp_path, monkeypatch):
    monkeypatch.setenv("VKFLAGS_CACHE_DIR", str(tmp_path))
    code = "import sys, registry_cache as r; r.load_registry(); sys.exit('vulkan_object' in sys.modules)"
    processes = [subprocess.Popen([sys.executable, "-c", code]) for _ in range(3)]
    assert [process.wait() for process in processes] == [0, 0, 0]
    assert len(list(tmp_path.iterdir())) == 1


def test_hpp_drops_a_bit_that_is_joined_to_a_number(registry):
    for size in (8, 16, 32):
        bit = registry.bits[f"VK_CLUSTER_ACCELERATION_STRUCTURE_INDEX_FORMAT_{size}BIT_NV"]
        assert hpp.qualified_name(bit).endswith(f"IndexFormatFlagBitsNV::e{size}")
        assert hpp.find_enumerator(bit.family, f"e{size}") is bit
