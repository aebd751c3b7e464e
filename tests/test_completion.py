import pytest
from support import completions, offered

from registry_cache.availability import Availability

CULL = [
    "VK_CULL_MODE_NONE",
    "VK_CULL_MODE_FRONT_BIT",
    "VK_CULL_MODE_BACK_BIT",
    "VK_CULL_MODE_FRONT_AND_BACK",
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
    assert offered(code) == CULL[2:]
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
            "vk::CullModeFlags m = vk::$",
            "void f(vk::PipelineRasterizationStateCreateInfo s) { s.cullMode = vk::Cu$ }",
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
            f"vk::CullModeFlagBits::e{n}" for n in ("None", "Front", "Back", "FrontAndBack")
        ]

    def test_after_the_enum_only_the_enumerator_is_offered(self):
        code = "auto m = vk::CullModeFlagBits::eFront | vk::CullModeFlagBits::e$"
        assert offered(code) == ["eNone", "eBack", "eFrontAndBack"]
        assert completions(code).span == (len(code) - 2, len(code) - 1)

    def test_a_typed_namespace_is_replaced(self):
        assert completions("vk::CullModeFlags m = vk::Cu$").span == (22, 28)
