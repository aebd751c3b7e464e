import pytest
from support import analyse, hover

from registry_cache.spec import store
from registry_cache.summaries import shipped_summaries, summary
from vkflags_lsp.features.api_hover import hover_on_api
from vkflags_lsp.features.cards import bit_card, plain_text
from vkflags_lsp.features.magic_numbers import magic_numbers


def test_a_bit_leads_with_its_summary_and_gives_the_facts(registry):
    card = hover("x = VK_ACCESS_2_TRANSFER_WR$ITE_BIT_KHR;")
    head, lead, facts, link = card.split("\n\n")
    assert head == "**`VK_ACCESS_2_TRANSFER_WRITE_BIT_KHR`** = `0x1000` (bit 12)"
    assert lead == summary(registry.bits["VK_ACCESS_2_TRANSFER_WRITE_BIT"])
    for fact in (
        "An alias of `VK_ACCESS_2_TRANSFER_WRITE_BIT`",
        "`VkAccessFlagBits2`, in `VkAccessFlags2` (64-bit)",
        "Provided by `VK_VERSION_1_3`, or `VK_KHR_synchronization2`",
        "32-bit twin: `VK_ACCESS_TRANSFER_WRITE_BIT`",
        "Stages that can perform it: `ALL_TRANSFER`",
    ):
        assert fact in facts
    assert link.endswith("/VkAccessFlagBits2.html)")


def test_every_name_has_a_card_with_its_value_and_comment(registry):
    for name, bit in registry.bits.items():
        card = bit_card(registry, bit, name)
        assert f"`{bit.value:#x}`" in card
        assert bit.comment in card


def test_summaries_cover_the_registry(registry):
    bits = {bit.name for bit in registry.bits.values()}
    written = {registry.bits[name].name for name in shipped_summaries()}
    assert len(written) >= 0.99 * len(bits)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("VkCullMode$Flags m;", "- `BACK_BIT` = `0x2`: Drops triangles"),
        ("VkAccessFlagBits2$KHR m;", "the bits of `VkAccessFlags2` (64-bit)"),
        ("VkDeviceCreate$Flags m;", "reserved"),
        ("#define A VK_QUEUE_$COMPUTE_BIT", "`0x2`"),
        ("auto m = vk::CullModeFlagBits::eB$ack;", "In C: `VK_CULL_MODE_BACK_BIT`"),
        ("vk::CullMode$Flags m;", "- `eBack` = `0x2`"),
        (
            "void f(VkBufferCreateInfo i) { i.us$age = 1; }",
            "Overridden by `VkBufferUsageFlags2CreateInfo::usage`",
        ),
        ("VkImageCreateInfo i = {.us$age = 1};", "Required: must not be 0"),
        ("VkImageCreateInfo i = {.fl$ags = 1};", "Optional"),
        ("int f(VkMemoryHeap h) { return h.fl$ags; }", "Output"),
        (
            "void f(int s) { vkCmdPushConstants(a, b, $s, 0, 4, p); }",
            "vkCmdPushConstants(stageFlags)",
        ),
        ("VkCullModeFlags m = $2;", "VK_CULL_MODE_BACK_BIT"),
        ("VkCullModeFlags m = 0x$12;", "**undefined**: `0x10` (bit 4)"),
        ("VkCullModeFlags m = 1 <$< 1;", "VK_CULL_MODE_BACK_BIT"),
        ("VkQueueFlags m = 1 $| 2;", "**`0x3`**"),
        ("#define BOTH 3\nVkQueueFlags m = BO$TH;", "VK_QUEUE_COMPUTE_BIT"),
    ],
)
def test_cards(code, expected):
    assert expected in hover(code)


@pytest.mark.parametrize(
    "code",
    [
        "int x = $2;",
        "VkImage$Layout l;",
        "x = VK_IMAGE_LAYOUT_$GENERAL;",
        "// VK_QUEUE_$COMPUTE_BIT",
        'x = "VK_QUEUE_$COMPUTE_BIT";',
        "void f(VkImageCreateInfo i) { i.mip$Levels = 1; }",
        "void f(VkQueueFlags q) { VkQueueFlags r = $q; }",
        "VkQueueFlags q = 1;\n$",
    ],
)
def test_elsewhere_nothing(code):
    assert hover(code) is None


def test_installed_text_follows_the_summary_and_is_credited(registry, tmp_path, monkeypatch):
    monkeypatch.setenv("VKFLAGS_DATA_DIR", str(tmp_path))
    store.save("1.4.0", {"VK_QUEUE_COMPUTE_BIT": "Runs **dispatches**."})
    card = hover("x = VK_QUEUE_$COMPUTE_BIT;")
    lead = summary(registry.bits["VK_QUEUE_COMPUTE_BIT"])
    assert card.split("\n\n")[1:3] == [lead, "Runs **dispatches**."]
    assert store.CREDIT in card


def test_a_large_family_names_its_core_and_counts_the_rest(registry):
    card = hover("VkPipelineStage$Flags2 s;")
    head, names, *_ = card.split("\n\n")
    assert head.endswith("named `VK_PIPELINE_STAGE_2_…`")
    assert "`TOP_OF_PIPE`, " in names and "`COPY`, " in names and len(card) < 1000
    more = int(names.removesuffix(" more from extensions").split()[-1])
    assert names.count("`") // 2 + more == len(registry.family("VkPipelineStageFlags2").bits)


def api_hover(code):
    analysis, source = analyse(code.replace("$", ""))
    found = hover_on_api(analysis, source, code.index("$"))
    return found and found.markdown


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("void f() { vkCmdPipeline$Barrier(); }", "- `srcStageMask`: `VkPipelineStageFlags`\n"),
        ("void f() { vkCmdPipeline$Barrier2(); }", "Provided by `VK_VERSION_1_3`"),
        (
            "void f() { vk.vkCmdPipeline$Barrier2KHR(); }",
            "of `vkCmdPipelineBarrier2`\n- Provided by `VK_KHR_synchronization2`",
        ),
        (
            "VkImageCreate$Info i;",
            "- `samples`: `VkSampleCountFlagBits`, one bit\n- `usage`: `VkImageUsageFlags`, not 0",
        ),
        ("VkSemaphoreCreate$Info i;", "must be 0"),
        (
            "void f() { vkCmdCopy$Buffer(); }",
            "- `srcBuffer` needs the usage `TRANSFER_SRC`\n- `dst",
        ),
        ("void f() { vkCmdBlit$Image2(); }", "- `dstImage` needs the usage `TRANSFER_DST`"),
        ("void f() { vkUpdate$DescriptorSets(); }", "usage `STORAGE`, for `STORAGE_IMAGE`"),
        ("void f() { vkFree$DescriptorSets(); }", "the create flag `FREE_DESCRIPTOR_SET`"),
        ("VkImageMemory$Barrier b;", "`image` needs the usage that goes with each of its layouts"),
        (
            "x = vk::ImageLayout::eShaderRead$OnlyOptimal;",
            "- The image's usage needs `SAMPLED` or `INPUT_ATTACHMENT`\n"
            "- Accesses, the most usual first: `SHADER_READ`, `SHADER_SAMPLED_READ`",
        ),
        ("VkMemory$Heap h;", "a struct that Vulkan fills in"),
        ("VkImage$Layout l;", "/VkImageLayout.html)"),
        (
            "x = VK_IMAGE_LAYOUT_$GENERAL;",
            "= `1`, of `VkImageLayout`\n\n- Needs no usage bit\n- Goes with any access\n- Provided by `VK_VERSION_1_0`",
        ),
        ("x = VK_IMAGE_LAYOUT_PRESENT_$SRC_KHR;", "Provided by `VK_KHR_swapchain`"),
        ("vk::ImageCreate$Info i;", "In C: `VkImageCreateInfo`"),
        ("auto i = vk::create$Instance(info);", "In C: `vkCreateInstance`"),
        ("auto f = vk::Format::eR8G8B8A8$Unorm;", "In C: `VK_FORMAT_R8G8B8A8_UNORM`"),
        (
            "auto l = vk::ImageLayout::eRead$OnlyOptimal;",
            "In C: `VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL`",
        ),
        ("auto c = vk::ColorSpaceKHR::eSrgb$Nonlinear;", "`VK_COLOR_SPACE_SRGB_NONLINEAR_KHR`"),
        ("auto m = vk::PresentModeKHR::e$Fifo;", "In C: `VK_PRESENT_MODE_FIFO_KHR`"),
        ("void f(vk::CommandBuffer c) { c.setCull$Mode({}); }", "In C: `vkCmdSetCullMode`"),
    ],
)
def test_cards_of_the_rest_of_the_api(code, expected):
    assert expected in api_hover(code)


@pytest.mark.parametrize(
    "code",
    [
        "// vkCmd$Draw",
        "void vkMy$Helper();",
        "mine::ImageCreate$Info i;",
        "auto f = vk::Format::eNo$Such;",
        "void f(Mine c) { c.setCull$Mode({}); }",
    ],
)
def test_other_names_have_no_card(code):
    assert api_hover(code) is None


def test_a_command_shows_its_installed_summary(tmp_path, monkeypatch):
    monkeypatch.setenv("VKFLAGS_DATA_DIR", str(tmp_path))
    store.save("1.4.0", {"vkQueueSubmit2": "Hands work over."})
    card = api_hover("x = vkQueueSubmit$2KHR;")
    assert card.split("\n\n")[1] == "Hands work over."
    assert store.CREDIT in card


def test_plain_text_has_no_markup():
    markdown = "**`A_B`** is *not* [`C`](https://c.example) \\* `x*y*z`"
    assert plain_text(markdown) == "A_B is not C * x*y*z"


@pytest.mark.parametrize(
    ("statement", "replacements"),
    [
        ("q = 3;", ["VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT"]),
        ("if (q & 3) {}", ["(VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT)"]),
        ("q &= ~3;", ["(VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT)"]),
        ("q = (VkQueueFlags)3;", ["(VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT)"]),
        ("q = 1 << 1;", ["VK_QUEUE_COMPUTE_BIT"]),
        ("q = 0x10000001;", ["VK_QUEUE_GRAPHICS_BIT | 0x10000000"]),
        ("q = 0; int n = 3; q = ~0u; q = 0xFFFFFFFF;", []),
    ],
)
def test_magic_numbers(statement, replacements):
    analysis, source = analyse(f"void f(VkQueueFlags q) {{ {statement} }}")
    facts = [analysis.facts(piece) for piece in analysis.pieces(source)]
    assert [number.replacement for each in facts for number in magic_numbers(each)] == replacements
