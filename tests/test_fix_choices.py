"""The fixes of `stage-access` and `wrong-family`, of which there may be several to choose from."""

import pytest
from lsprotocol import types
from support import lint


def applied(code, fix):
    for edit in sorted(fix.edits, reverse=True):
        code = code[: edit.start] + edit.text + code[edit.end :]
    return code


def choices(code, name="main.cpp"):
    """What each fix makes of the code. Each must put it right."""
    (found,) = lint(code, name)
    fixes = filter(None, (found.fix, *found.alternatives))
    results = {fix.title: applied(code, fix) for fix in fixes}
    assert [lint(each, name) for each in results.values()] == [[]] * len(results)
    return results


def barrier(stages, access, struct="VkMemoryBarrier2"):
    return f"void f({struct} *b) {{ b->srcStageMask = {stages}; b->srcAccessMask = {access}; }}"


STAGE, ACCESS = "VK_PIPELINE_STAGE_2_", "VK_ACCESS_2_"
DEPTH = f"{ACCESS}DEPTH_STENCIL_ATTACHMENT_WRITE_BIT"
EARLY, LATE = f"{STAGE}EARLY_FRAGMENT_TESTS_BIT", f"{STAGE}LATE_FRAGMENT_TESTS_BIT"


def test_a_stage_is_added_at_the_end_or_the_access_is_dropped():
    stages, read = f"{STAGE}COPY_BIT | {STAGE}BLIT_BIT", f"{ACCESS}TRANSFER_READ_BIT"
    code = barrier(stages, f"{DEPTH} | {read}")
    assert choices(code, "main.c") == {
        f"Add {EARLY}": barrier(f"{stages} | {EARLY}", f"{DEPTH} | {read}"),
        f"Add {LATE}": barrier(f"{stages} | {LATE}", f"{DEPTH} | {read}"),
        f"Remove {DEPTH}": barrier(stages, read),
    }
    assert lint(code)[0].fix is None, "`--unsafe-fixes` must not guess"


@pytest.mark.parametrize("none", ["0", f"{STAGE}NONE"])
def test_a_stage_takes_the_place_of_none(none):
    found = choices(barrier(none, DEPTH))
    assert found[f"Add {LATE}"] == barrier(LATE, DEPTH)
    assert found[f"Remove {DEPTH}"] == barrier(none, "0")


def test_stages_are_added_in_the_spelling_of_vulkan_hpp():
    stage, access = "vk::PipelineStageFlagBits2::e", "vk::AccessFlagBits2::eHostRead"
    found = choices(barrier(f"{stage}Copy", access, "vk::MemoryBarrier2"))
    assert list(found) == [f"Add {stage}Host", f"Remove {access}"]
    assert f"{stage}Copy | {stage}Host;" in found[f"Add {stage}Host"]


@pytest.mark.parametrize(
    ("layout", "elsewhere", "expected"),
    [
        ("UNDEFINED", "", "FRAGMENT COMPUTE VERTEX"),
        ("GENERAL", "", "COMPUTE FRAGMENT VERTEX"),
        ("UNDEFINED", "GEOMETRY COMPUTE COMPUTE", "COMPUTE GEOMETRY FRAGMENT"),
        ("SHADER_READ_ONLY_OPTIMAL", "COMPUTE COMPUTE FRAGMENT", "FRAGMENT COMPUTE VERTEX"),
        ("SHADER_READ_ONLY_OPTIMAL", "COMPUTE", "COMPUTE FRAGMENT VERTEX"),
    ],
)
def test_few_stages_are_offered_by_layout_and_habit(layout, elsewhere, expected):
    read = f"{ACCESS}SHADER_READ_BIT"
    code = barrier(f"{STAGE}COPY_BIT", read, "VkImageMemoryBarrier2")
    code = code.replace("{ ", f"{{ b->oldLayout = VK_IMAGE_LAYOUT_{layout}; ")
    habits = enumerate(elsewhere.split())
    others = {f"{n}.c": barrier(f"{STAGE}{each}_SHADER_BIT", read) for n, each in habits}
    (found,) = lint(code, others=others)
    stages = [f"{STAGE}{each}_SHADER_BIT" for each in expected.split()]
    assert [fix.title for fix in found.alternatives] == [
        *(f"Add {each}" for each in stages),
        f"Remove {read}",
    ]
    assert found.help == f"add the stage that does, probably {stages[0]}, or remove the access"


def test_a_number_that_holds_other_accesses_too_is_not_dropped():
    found = choices(barrier(f"{STAGE}COPY_BIT", "0x2800"))
    assert list(found) == [f"Add {STAGE}HOST_BIT"]


def test_the_stages_of_a_command_are_added_to():
    code = """void f(VkCommandBuffer c) {
        VkMemoryBarrier b = {.srcAccessMask = VK_ACCESS_HOST_WRITE_BIT};
        vkCmdPipelineBarrier(c, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT,
            0, 1, &b, 0, 0, 0, 0); }"""
    assert list(choices(code, "main.c")) == [
        "Add VK_PIPELINE_STAGE_HOST_BIT",
        "Remove VK_ACCESS_HOST_WRITE_BIT",
    ]


@pytest.mark.parametrize(
    ("slot", "wrong", "meant"),
    [
        ("BufferUsageFlags", "IMAGE_USAGE_STORAGE_BIT", "BUFFER_USAGE_STORAGE_BUFFER_BIT"),
        ("BufferUsageFlags2", "IMAGE_USAGE_STORAGE_BIT", "BUFFER_USAGE_2_STORAGE_BUFFER_BIT"),
        ("ImageUsageFlags", "BUFFER_USAGE_STORAGE_BUFFER_BIT", "IMAGE_USAGE_STORAGE_BIT"),
        ("ImageUsageFlags", "DESCRIPTOR_TYPE_SAMPLED_IMAGE", "IMAGE_USAGE_SAMPLED_BIT"),
        ("FormatFeatureFlags", "IMAGE_USAGE_STORAGE_BIT", "FORMAT_FEATURE_STORAGE_IMAGE_BIT"),
        ("PipelineStageFlags", "SHADER_STAGE_VERTEX_BIT", "PIPELINE_STAGE_VERTEX_SHADER_BIT"),
        ("PipelineStageFlags", "SHADER_STAGE_MESH_BIT_EXT", "PIPELINE_STAGE_MESH_SHADER_BIT_EXT"),
        ("ShaderStageFlags", "PIPELINE_STAGE_FRAGMENT_SHADER_BIT", "SHADER_STAGE_FRAGMENT_BIT"),
        ("PipelineStageFlags2", "QUEUE_TRANSFER_BIT", "PIPELINE_STAGE_2_ALL_TRANSFER_BIT"),
        (
            "AccessFlags",
            "IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL",
            "ACCESS_COLOR_ATTACHMENT_READ_BIT ACCESS_COLOR_ATTACHMENT_WRITE_BIT",
        ),
        ("ImageUsageFlags", "BUFFER_USAGE_VERTEX_BUFFER_BIT", ""),
        ("FormatFeatureFlags", "BUFFER_USAGE_INDEX_BUFFER_BIT", ""),
        ("PipelineStageFlags", "ACCESS_SHADER_READ_BIT", ""),
    ],
)
def test_near_twins(slot, wrong, meant):
    code = f"Vk{slot} x = VK_{wrong};"
    assert list(choices(code)) == [f"Replace with VK_{each}" for each in meant.split()]
    assert bool(lint(code)[0].fix) == (len(meant.split()) == 1)


@pytest.mark.parametrize(
    ("binding", "wrong", "meant"),
    [
        ("vk::", "vk::ImageUsageFlagBits::eStorage", "vk::BufferUsageFlagBits::eStorageBuffer"),
        ("vk::", "ImageUsageFlagBits::eStorage", "BufferUsageFlagBits::eStorageBuffer"),
        ("vk::", "VK_IMAGE_USAGE_STORAGE_BIT", "vk::BufferUsageFlagBits::eStorageBuffer"),
        ("Vk", "vk::ImageUsageFlagBits::eStorage", "VK_BUFFER_USAGE_STORAGE_BUFFER_BIT"),
        (
            "vk::",
            "VULKAN_HPP_NAMESPACE::ImageUsageFlagBits::eStorage",
            "VULKAN_HPP_NAMESPACE::BufferUsageFlagBits::eStorageBuffer",
        ),
    ],
)
def test_twins_are_spelled_as_the_slot_needs(binding, wrong, meant):
    code = f"using namespace vk; void f({binding}BufferCreateInfo &i) {{ i.usage = {wrong}; }}"
    assert list(choices(code).values()) == [code.replace(wrong, meant)]


async def test_an_editor_offers_each_choice_and_prefers_none(editor):
    editor.open("a.c", barrier(f"{STAGE}COPY_BIT", DEPTH))
    (found,) = await editor.diagnostics("a.c", "stage-access")
    params = types.CodeActionParams(editor.id("a.c"), found.range, types.CodeActionContext([]))
    offered = await editor.client.text_document_code_action_async(params)
    assert [each.title for each in offered[:3]] == [
        f"Add {LATE}",
        f"Add {EARLY}",
        f"Remove {DEPTH}",
    ]
    assert not any(each.is_preferred for each in offered)
    assert (await editor.actions("a.c", found.range))[f"Add {LATE}"] == [f" | {LATE}"]


async def test_an_editor_offers_a_twin_in_vulkan_hpp(editor):
    editor.open("a.cpp", "vk::BufferUsageFlags u = vk::ImageUsageFlagBits::eStorage;")
    (found,) = await editor.diagnostics("a.cpp", "wrong-family")
    twin = "vk::BufferUsageFlagBits::eStorageBuffer"
    assert (await editor.actions("a.cpp", found.range))[f"Replace with {twin}"] == [twin]
