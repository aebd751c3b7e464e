import pytest
from support import completions, offered

from registry_cache.availability import Availability

CULL = [
    "VK_CULL_MODE_FRONT_BIT",
    "VK_CULL_MODE_BACK_BIT",
    "VK_CULL_MODE_FRONT_AND_BACK",
    "VK_CULL_MODE_NONE",
]


@pytest.mark.parametrize("typed", ["", "VK_", "VK_CULL_MO"])
@pytest.mark.parametrize(
    "after", ["", "\n}\n", "\n    other(1);\n}\nvoid g() {}\n", "\n    int next = 0;\n}\n"]
)
@pytest.mark.parametrize(
    "code",
    [
        "VkCullModeFlags m = ",
        "s.cullMode = ",
        "s.cullMode |= ",
        "if (s.cullMode & ",
        "if (a && (s.cullMode == ",
        "for (;s.cullMode != ",
        "vkCmdSetCullMode(cb, ",
        "CHECK(vkCmdSetCullMode(cb, ",
        "VkPipelineRasterizationStateCreateInfo t = {.cullMode = ",
        "VkPipelineRasterizationStateCreateInfo t[] = {{0, 0, 0, 0, 0, 0, ",
        "use(&(VkPipelineRasterizationStateCreateInfo){.cullMode = ",
        "switch (s.cullMode) { case ",
        "s.cullMode = a ? ",
        "s.cullMode = a ? 0 : ",
        "x = (VkCullModeFlags)",
        "x = static_cast<VkCullModeFlags>(",
        "run([&] { s.cullMode = ",
        "return ",
    ],
)
def test_half_typed_code(code, after, typed):
    head = "VkCullModeFlags f(VkPipelineRasterizationStateCreateInfo s) {\n    "
    assert offered(f"{head}{code}{typed}${after}") == CULL


@pytest.mark.parametrize(
    "code",
    [
        "VkCullModeFlags m = $",
        "VkCullModeFlags m = $\nvoid g() {}\n",
        "void f(VkCullModeFlags m = $",
        "struct A { VkCullModeFlags m = $\n};",
        "struct A {\n  VkCullModeFlags m;\n  A() : m($\n};",
        "struct A {\n  void f() {\n    if (x) {\n      m = $\n  }\n  VkCullModeFlags m;\n};",
    ],
)
def test_half_typed_declarations(code):
    assert offered(code) == CULL


def test_bits_of_the_chain_are_left_out():
    code = "VkCullModeFlags m = VK_CULL_MODE_FRONT_BIT | $ | VK_CULL_MODE_NONE;"
    assert offered(code) == CULL[1:3]
    assert offered("VkCullModeFlags m = a ? VK_CULL_MODE_FRONT_BIT : $;") == CULL


def test_an_alias_is_offered_once_the_prefix_asks_for_it():
    alias = "VK_ACCESS_2_SHADER_READ_BIT_KHR"
    assert alias not in offered("VkAccessFlags2 a = VK_ACCESS_2_SHADER_READ_BIT$")
    assert alias in offered("VkAccessFlags2 a = VK_ACCESS_2_SHADER_READ_BIT_$")


def test_a_c_enumerant_may_be_qualified():
    assert offered("VkCullModeFlags m = VkCullModeFlagBits::VK_$") == CULL


def test_a_reserved_type_offers_only_zero():
    assert offered("VkSemaphoreCreateInfo s = {.flags = $") == ["0"]


def test_unavailable_bits_are_left_out(registry):
    names = offered("VkQueueFlags q = $", availability=Availability(registry, "1.0", []))
    assert [name.split("_")[2] for name in names] == ["GRAPHICS", "COMPUTE", "TRANSFER", "SPARSE"]


@pytest.mark.parametrize(
    "code",
    [
        "int x = $",
        "void f() { VK_$ }",
        "VkCullModeFlags m = 0; // $",
        "VkCullModeFlags m = /* $ */ 0;",
        'void f() { vkCmdSetCullMode(cb, "$"); }',
        "void f() { vkCmdSetCullMode($",
        "void f() { VkCullModeFlags m = s.$",
        "void f() { VkCullModeFlags m = other::$",
        "void f() { VkCullModeFlags m = g($",
        "void f() { VkCullModeFlags m = 0;$ }",
        "VkCullModeFlags m = 1$",
        "VkCullModeFlags $",
        "#if 0\nVkCullModeFlags m = $\n#endif",
        "#include <$",
    ],
)
def test_nothing_outside_a_flag_context(code):
    assert offered(code) == []


class TestVulkanHpp:
    @pytest.mark.parametrize(
        "code",
        [
            "vk::CullModeFlags m = $",
            "vk::CullModeFlags m = vk$",
            "using namespace vk; CullModeFlags m = CullM$",
            "auto s = vk::PipelineRasterizationStateCreateInfo().setLineWidth(1).setCullMode($",
            "void f() { vk::PipelineRasterizationStateCreateInfo s({}, false, false, mode, $",
            "vk::PipelineRasterizationStateCreateInfo s{.cullMode = $};",
            "void f(vk::CommandBuffer cb) { cb.setCullMode($); }",
            "void f(vk::raii::CommandBuffer &cb) { cb.setCullMode($); }",
            "using namespace vk; CullModeFlags m = $",
        ],
    )
    def test_slots_offer_the_full_name(self, code):
        assert offered(code) == [
            f"vk::CullModeFlagBits::e{n}" for n in ("Front", "Back", "FrontAndBack", "None")
        ]

    def test_after_the_enum_only_the_enumerator_is_offered(self):
        code = "auto m = vk::CullModeFlagBits::eFront | vk::CullModeFlagBits::e$"
        assert offered(code) == ["eBack", "eFrontAndBack", "eNone"]
        assert completions(code).span == (len(code) - 2, len(code) - 1)

    @pytest.mark.parametrize("typed", ["", "Cu", "front", "eFr"])
    def test_a_typed_namespace_stays(self, typed):
        """Neovim starts all servers' entries at one column, and clangd's start after the `::`."""
        found = completions(f"vk::CullModeFlags m = vk::{typed}$")
        assert found.span == (26, 26 + len(typed))
        assert found.candidates[0].text == "CullModeFlagBits::eFront"

    @pytest.mark.parametrize("typed", ["eSampleW", "sampleWei", "sample_weight"])
    def test_the_enumerator_alone_finds_the_full_name(self, typed):
        assert offered(f"vk::ImageUsageFlags u = {typed}$") == [
            "vk::ImageUsageFlagBits::eSampleWeightQCOM"
        ]

    def test_variables_of_the_c_type_are_left_out(self):
        code = "void f(VkQueueFlags inC, vk::QueueFlags inCpp) { vk::QueueFlags q = in$"
        assert offered(code) == ["inCpp"]


class TestWhatIsTyped:
    @pytest.mark.parametrize(
        "typed",
        [
            "VK_IMAGE_USAGE_COLOR_ATT",
            "vk_image_usage_col",
            "color",
            "colAtt",
            "USAGE_COL",
            "VK_COLOR",
        ],
    )
    def test_it_narrows_the_list(self, typed):
        assert offered(f"VkImageUsageFlags u = {typed}$") == ["VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT"]

    @pytest.mark.parametrize(
        "typed", ["usage", "usageF", "image", "flags", "VK_BUFFER_USAGE_", "_"]
    )
    def test_the_start_of_another_name_fits_no_bit(self, typed):
        assert offered(f"VkImageUsageFlags u = {typed}$") == []

    def test_the_common_alias_is_offered_and_first_words_lead(self):
        assert offered("VkPipelineStageFlags2 s = transfer$") == [
            "VK_PIPELINE_STAGE_2_TRANSFER_BIT",
            "VK_PIPELINE_STAGE_2_ALL_TRANSFER_BIT",
        ]

    def test_none_comes_last_unless_it_is_asked_for(self):
        assert offered("VkAccessFlags a = VK_ACCESS_HOST_READ_BIT | $")[-1] == "VK_ACCESS_NONE"
        assert offered("VkAccessFlags a = no$")[0] == "VK_ACCESS_NONE"

    @pytest.mark.parametrize(
        ("code", "tail"),
        [
            ("VkCullModeFlags m = VK_CULL_$MODE_BACK_BIT;", "MODE_BACK_BIT"),
            ("VkCullModeFlags m = $VK_CULL_MODE_BACK_BIT;", "VK_CULL_MODE_BACK_BIT"),
            ("void f() { vkCmdSetCullMode(cb, $state.mode); }", "state"),
            ("vk::CullModeFlags m = $vk::CullModeFlagBits::eBack;", "vk::CullModeFlagBits::eBack"),
            ("vk::CullModeFlags m = vk::Cull$ModeFlagBits::eBack;", "ModeFlagBits::eBack"),
            ("auto m = vk::CullModeFlagBits::$eBack;", "eBack"),
        ],
    )
    def test_in_or_before_a_name_its_end_is_known(self, code, tail):
        found = completions(code)
        assert "FRONT" in found.candidates[0].text.upper()
        assert code.replace("$", "")[found.span[1] : found.end] == tail

    @pytest.mark.parametrize(
        ("typed", "finished"),
        [
            ("VK_SHADER_STAGE_ALL", True),
            ("VK_SHADER_STAGE_AL", False),
            ("VK_QUEUE_COMPUTE_BIT", True),
            ("fr", True),
            ("fra", False),
            ("vk::ShaderStageFlagBits::eAll", True),
            ("vk::ShaderStageFlagBits::eAl", False),
        ],
    )
    def test_a_whole_name_is_finished(self, typed, finished):
        assert (
            completions(f"void f(Frame fr) {{ VkShaderStageFlags s = {typed}$").finished is finished
        )

    @pytest.mark.parametrize(
        ("code", "family"),
        [
            ("uint32_t u = VK_IMAGE_USAGE_$", "VkImageUsageFlags"),
            ("void f() { unknown(1, VK_IMAGE_USAGE$", "VkImageUsageFlags"),
            ("auto a = VK_ACCESS_$", "VkAccessFlags"),
            ("uint64_t a = VK_ACCESS_2_SH$", "VkAccessFlags2"),
            ("int t = VK_EXTERNAL_MEMORY_HANDLE_TYPE_$", "VkExternalMemoryHandleTypeFlags"),
            ("uint32_t u = VK_IMAGE_$", None),
            ("uint32_t u = VK_FORMAT_$", None),
            ("uint32_t u = other.VK_IMAGE_USAGE_$", None),
        ],
    )
    def test_in_a_plain_integer_a_prefix_names_the_family(self, code, family):
        found = completions(code)
        assert (found and found.candidates[0].bit.family.name) == family


class TestVariables:
    HEADER = """
        #define ALL_USES (VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT)
        constexpr auto kTarget = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
        const VkBufferUsageFlags kStaging = VK_BUFFER_USAGE_TRANSFER_SRC_BIT;
        using Usage = VkImageUsageFlags;
        struct Other { VkImageUsageFlags notMine; };
        struct Base { Usage m_usage; int m_count; };
        struct Image : Base { void make(Usage, uint32_t); VkImageUsageFlagBits m_main; };
    """

    def offered(self, statement):
        code = f"""#include "image.h"
            void Image::make(VkImageUsageFlags usageFlags, uint32_t rawUsage) {{
                {{ VkImageUsageFlags gone; }}
                VkImageUsageFlags extra; VkAccessFlags access; VkImageCreateInfo ci;
                {statement}
                VkImageUsageFlags later;
            }}"""
        return offered(code, others={"image.h": self.HEADER})

    def test_those_of_the_slots_type_lead_nearest_first(self):
        assert self.offered("ci.usage = $")[:7] == [
            *("extra", "usageFlags", "m_main", "m_usage", "ALL_USES", "kTarget"),
            "VK_IMAGE_USAGE_TRANSFER_SRC_BIT",
        ]

    @pytest.mark.parametrize(
        ("statement", "names"),
        [
            ("ci.usage = usageF$", ["usageFlags"]),
            ("ci.usage = usage$", ["usageFlags", "m_usage"]),
            ("ci.usage = usageFlags | usage$", ["m_usage"]),
            ("VkImageUsageFlags usageNow = usage$", ["usageFlags", "m_usage"]),
            ("m_usage |= m_$", ["m_main"]),
            ("VkImageUsageFlagBits one = m_$", ["m_main"]),
            ("auto one = VkImageUsageFlagBits(m_$", ["m_main", "m_usage"]),
            ("ci.usage = raw$", ["rawUsage"]),
            ("ci.usage = acce$", []),
        ],
    )
    def test_what_is_typed_narrows_them(self, statement, names):
        assert self.offered(statement) == names

    def test_a_wider_twin_is_left_out(self):
        head = "void f(VkAccessFlags xNarrow, VkAccessFlags2 xWide) {"
        assert offered(head + "VkAccessFlags a = x$") == ["xNarrow"]
        assert offered(head + "VkAccessFlags2 a = x$") == ["xWide", "xNarrow"]
