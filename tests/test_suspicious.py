"""The rules about what is legal, but nearly always a mistake."""

import pytest
from support import fix_until_stable, lint, report

from vkflags_lsp.syntax.decoding import decode

RULES = [
    "layout-access",
    "wait-stage",
    "overwritten-bits",
    "repeated-bit",
    "missing-host-visible",
    "open-mask-equality",
    "stage-access",
    "output-equality",
]
HEAD = """
VkBuffer make(VkMemoryPropertyFlags wanted, VkMemoryPropertyFlags wished = 0);
vk::Buffer make_hpp(vk::MemoryPropertyFlags wanted);
bool offers(VkMemoryPropertyFlags wanted);
struct Own { VkImageUsageFlags usage; VkImageCreateInfo made; };
static void move(VkCommandBuffer cb, VkImageLayout from, VkAccessFlags did, VkImageLayout to, VkAccessFlags will,
                 VkPipelineStageFlags stages = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, uint32_t to_queue = 0) {
    VkImageMemoryBarrier b = {.srcAccessMask = did, .dstAccessMask = will, .oldLayout = from, .newLayout = to, .dstQueueFamilyIndex = to_queue};
    vkCmdPipelineBarrier(cb, stages, stages, 0, 0, nullptr, 0, nullptr, 1, &b);
}
static void submit(VkQueue queue, VkPipelineStageFlags stage, uint32_t work) {
    VkSubmitInfo batch = {.waitSemaphoreCount = 1, .pWaitDstStageMask = &stage, .commandBufferCount = work};
    vkQueueSubmit(queue, 1, &batch, VK_NULL_HANDLE);
}
void run(VkCommandBuffer cb, VkQueue queue, Own own, Own *all, vk::ImageCreateInfo info, VkImageUsageFlags u, vk::ImageAspectFlags aspects,
         VkImageLayout layout, VkAccessFlags access, bool a, bool b, bool sampled, bool storage, bool hasDepth, bool hasStencil, int i) {
"""
SAMPLED, STORAGE = "VK_IMAGE_USAGE_SAMPLED_BIT", "VK_IMAGE_USAGE_STORAGE_BIT"
SOURCE = "VK_IMAGE_USAGE_TRANSFER_SRC_BIT"
DST, READ_ONLY = "VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL", "VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL"
WRITE, READ = "VK_ACCESS_TRANSFER_WRITE_BIT", "VK_ACCESS_SHADER_READ_BIT"
VISIBLE, COHERENT = "VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT", "VK_MEMORY_PROPERTY_HOST_COHERENT_BIT"
BOTTOM, CUBE = "VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT", "VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT"
SUBMIT2 = "VkSubmitInfo2 batch = {.waitSemaphoreInfoCount = 1, .pWaitSemaphoreInfos = &wait, .commandBufferInfoCount = 1}; vkQueueSubmit2(queue, 1, &batch, 0);"

# The rule, a body with `@` in it, the mistake, and what the fix makes of it.
FIXED = [
    ("layout-access", f"move(cb, {DST}, VK_ACCESS_TRANSFER_@_BIT, {READ_ONLY}, {READ});", "READ", "WRITE"),
    ("layout-access", f"move(cb, {DST}, {WRITE}, {READ_ONLY}, VK_ACCESS_SHADER_@_BIT);", "WRITE", "READ"),
    ("layout-access", "VkImageMemoryBarrier2 one = {.dstStageMask = VK_PIPELINE_STAGE_2_COPY_BIT, .dstAccessMask = VK_ACCESS_2_TRANSFER_@_BIT, .newLayout = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL};"
     "VkDependencyInfo some = {.imageMemoryBarrierCount = 1, .pImageMemoryBarriers = &one}; vkCmdPipelineBarrier2(cb, &some);", "WRITE", "READ"),
    ("layout-access", "vk::ImageMemoryBarrier one({}, vk::AccessFlagBits::eTransfer@, vk::ImageLayout::eUndefined, vk::ImageLayout::eTransferDstOptimal);"
     "vk::CommandBuffer(cb).pipelineBarrier(vk::PipelineStageFlagBits::eTopOfPipe, vk::PipelineStageFlagBits::eTransfer, {}, {}, {}, one);", "Read", "Write"),
    ("wait-stage", "submit(queue, VK_PIPELINE_STAGE_@_BIT, i);", "BOTTOM_OF_PIPE", "ALL_COMMANDS"),
    ("wait-stage", "VkSemaphoreSubmitInfo wait = {.stageMask = VK_PIPELINE_STAGE_2_@};" + SUBMIT2, "NONE", "ALL_COMMANDS_BIT"),
    ("wait-stage", "vk::PipelineStageFlags stage = vk::PipelineStageFlagBits::e@; vk::Semaphore ready; vk::CommandBuffer work(cb);"
     "vk::Queue(queue).submit(vk::SubmitInfo(ready, stage, work));", "BottomOfPipe", "AllCommands"),
    ("overwritten-bits", f"u |= {SAMPLED}; u @ {STORAGE};", "=", "|="),
    ("overwritten-bits", f"if (a) own.usage |= {SAMPLED}; if (b) own.usage @ {STORAGE}; if (i) own.usage |= {SOURCE};", "=", "|="),
    ("overwritten-bits", f"if (a) {{ u |= {SAMPLED}; access |= {READ}; }} if (b) {{ u @ {STORAGE}; access |= {WRITE}; }} if (i) u |= {SOURCE};", "=", "|="),
    ("overwritten-bits", f"if (a) u |= {SAMPLED}; if (b) u @ {STORAGE};", "=", "|="),
    ("overwritten-bits", "aspects |= vk::ImageAspectFlagBits::eDepth; aspects @ vk::ImageAspectFlagBits::eStencil;", "=", "|="),
    ("repeated-bit", f"if (sampled) u |= {SAMPLED}; if (a) u |= {SOURCE}; if (storage) {{ u |= VK_IMAGE_USAGE_@_BIT; }}", "SAMPLED", "STORAGE"),
    ("repeated-bit", f"if (sampled) u |= VK_IMAGE_USAGE_@_BIT; else if (storage) u |= {STORAGE};", "STORAGE", "SAMPLED"),
    ("repeated-bit", f"u = (sampled ? {SAMPLED} : 0) | (storage ? VK_IMAGE_USAGE_@_BIT : 0);", "SAMPLED", "STORAGE"),
    ("repeated-bit", f"u |= sampled ? {SAMPLED} : 0; u |= storage ? VK_IMAGE_USAGE_@_BIT : 0;", "SAMPLED", "STORAGE"),
    ("repeated-bit", "if (hasDepth) aspects |= vk::ImageAspectFlagBits::eDepth; if (hasStencil) aspects |= vk::ImageAspectFlagBits::e@;", "Depth", "Stencil"),
    ("repeated-bit", f"if (sampled) {{ u |= {SAMPLED}; i = 1; }} if (storage) {{ u |= VK_IMAGE_USAGE_@_BIT; i = 2; }}", "SAMPLED", "STORAGE"),
    ("repeated-bit", f"switch (i) {{ case Bind::Sampled: u |= {SAMPLED}; break; case Bind::Storage: u |= {STORAGE}; break; case Bind::RenderTarget: u |= VK_IMAGE_USAGE_@_BIT; }}", "STORAGE", "COLOR_ATTACHMENT"),
    ("repeated-bit", "auto of = [](int kind) -> VkShaderStageFlags { switch (kind) { case VERTEX: return VK_SHADER_STAGE_VERTEX_BIT; case PIXEL: return VK_SHADER_STAGE_@_BIT; case COMPUTE: return VK_SHADER_STAGE_COMPUTE_BIT; } };", "VERTEX", "FRAGMENT"),
    ("repeated-bit", "aspects = hasDepth ? vk::ImageAspectFlagBits::e@ : vk::ImageAspectFlagBits::eColor;", "Color", "Depth"),
    ("missing-host-visible", f"make(VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT | @{COHERENT});", "", f"{VISIBLE} | "),
    ("missing-host-visible", "make_hpp(vk::MemoryPropertyFlagBits::eDeviceLocal | @vk::MemoryPropertyFlagBits::eHostCoherent);", "", "vk::MemoryPropertyFlagBits::eHostVisible | "),
    ("open-mask-equality", f"a = @ != {CUBE};", "own.made.flags", f"(own.made.flags & {CUBE})"),
    ("open-mask-equality", f"VkImageCreateFlags extra = i; a = (extra @ {CUBE}) == {CUBE};", "|", "&"),
    ("open-mask-equality", "a = vk::ImageUsageFlagBits::eSampled == @;", "info.usage", "(info.usage & vk::ImageUsageFlagBits::eSampled)"),
]  # fmt: skip

MEANT = {
    "an unknown layout": f"move(cb, layout, {READ}, VK_IMAGE_LAYOUT_GENERAL, {WRITE});",
    "one access that fits": f"move(cb, {DST}, {WRITE} | {READ}, {READ_ONLY}, {READ} | {WRITE});",
    "an access that may fit": f"move(cb, {DST}, access | {READ}, {READ_ONLY}, {READ});",
    "no access": f"move(cb, {DST}, 0, {READ_ONLY}, 0);",
    "all of memory": f"move(cb, {DST}, VK_ACCESS_MEMORY_WRITE_BIT, {READ_ONLY}, VK_ACCESS_MEMORY_READ_BIT);",
    "nothing to make available": f"move(cb, {READ_ONLY}, VK_ACCESS_HOST_WRITE_BIT, {DST}, {WRITE}, i);",
    "presentation": f"move(cb, {DST}, {WRITE}, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, {READ});",
    "no transition": f"move(cb, {DST}, {WRITE}, {DST}, {READ});",
    "a release": f"move(cb, {DST}, {WRITE}, {READ_ONLY}, {WRITE}, i, 1);",
    "layout and access chosen together": f"move(cb, VK_IMAGE_LAYOUT_UNDEFINED, 0, a ? {DST} : {READ_ONLY}, a ? {WRITE} : {READ});",
    "a wait without work": f"submit(queue, {BOTTOM}, 0);",
    "a batch from elsewhere": f"VkPipelineStageFlags at = {BOTTOM}; VkSubmitInfo one = next(); one.waitSemaphoreCount = 1; one.pWaitDstStageMask = &at; vkQueueSubmit(queue, 1, &one, 0);",
    "a wait at more stages": f"submit(queue, {BOTTOM} | VK_PIPELINE_STAGE_TRANSFER_BIT, 1);",
    "a wait at the top": "submit(queue, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, 1);",
    "a mask that was used": f"u |= {SAMPLED}; use(u); u = {STORAGE};",
    "a struct that was used": f"own.usage |= {SAMPLED}; a = use(&own); own.usage = {STORAGE};",
    "a default": f"if (a) u |= {SAMPLED}; if (!u) u = {STORAGE}; if (b) u |= {SOURCE};",
    "its own bits": f"u |= {SAMPLED}; u = u | {STORAGE};",
    "another arm": f"if (a) u |= {SAMPLED}; else u = {STORAGE}; u |= {SOURCE};",
    "another element": f"all[i].usage |= {SAMPLED}; i += 1; all[i].usage = {STORAGE};",
    "a reset": f"u |= {SAMPLED}; if (a) u = 0; u |= {STORAGE};",
    "the whole mask anew": f"if (a) u |= {SAMPLED} | {STORAGE}; if (b) u = {STORAGE}; if (i) u |= {SOURCE};",
    "a last special case": f"if (a) u |= {SAMPLED}; if (b) u = {STORAGE} | {SOURCE};",
    "two reasons for one bit": f"if (a) u |= {STORAGE}; if (sampled) u |= {STORAGE};",
    "a bit that is added too": f"if (sampled) u |= {SAMPLED}; if (storage) u |= {SAMPLED}; if (storage) u |= {STORAGE};",
    "one use": f"a = u == {SAMPLED} || own.usage == {STORAGE};",
    "a number that is part of a word": "VkSampleCountFlags s; switch (i) { case TYPE_1D: s = VK_SAMPLE_COUNT_1_BIT; break; case TYPE_2D: s = VK_SAMPLE_COUNT_1_BIT; break; }",
    "a stage for two accesses": "VkPipelineStageFlags2 s; switch (i) { case VERTEX_READ: s = VK_PIPELINE_STAGE_2_VERTEX_INPUT_BIT; break; case INDEX_READ: s = VK_PIPELINE_STAGE_2_VERTEX_INPUT_BIT; break; }",
    "a negated condition": f"if (sampled) u |= {SAMPLED}; if (!storage) u |= {SAMPLED};",
    "a stage that stands in for another": "VkPipelineStageFlags s; switch (i) { case kVertex: s = VK_PIPELINE_STAGE_VERTEX_SHADER_BIT; break; case kFragment: s = VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT; break; case kCompute: s = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT; break; default: s = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT; }",
    "arms that differ in more": "if (hasDepth) aspects = vk::ImageAspectFlagBits::eDepth | vk::ImageAspectFlagBits::eStencil; else aspects = vk::ImageAspectFlagBits::eDepth;",
    "two masks": f"if (sampled) u |= {SAMPLED}; if (storage) own.usage |= {SAMPLED};",
    "a wish beside a demand": f"make({VISIBLE}, {COHERENT});",
    "coherence, which implies visibility": f"make({COHERENT});",
    "a question": f"a = offers({COHERENT});",
    "a part": f"VkMemoryPropertyFlags wanted = {COHERENT}; wanted |= {VISIBLE}; make(wanted);",
    "a test of memory": f"VkMemoryPropertyFlags has = i; a = has & {COHERENT}; has &= ~{COHERENT};",
    "an aspect": "a = aspects == vk::ImageAspectFlagBits::eDepth;",
    "a masked test": f"a = (own.made.flags & {CUBE}) == {CUBE};",
    "an assertion": f"assert(own.made.flags == {CUBE});",
}


def program(body):
    return f"{HEAD}{body}\n}}\n"


@pytest.mark.parametrize(("rule", "body", "bad", "good"), FIXED, ids=[each[0] for each in FIXED])
def test_a_mistake_gives_one_warning_that_its_fix_mends(rule, body, bad, good):
    code = program(body.replace("@", bad))
    assert [(f.rule, f.severity, f.fix.safe) for f in lint(code, rules=RULES)] == [
        (rule, "warning", False)
    ]
    fixed, left, *_ = fix_until_stable(
        decode(code.encode()), lambda text: report(text.decode(), rules=RULES), True
    )
    assert (fixed.saved.decode(), left.findings) == (program(body.replace("@", good)), [])


@pytest.mark.parametrize("body", MEANT.values(), ids=MEANT)
def test_what_may_be_meant_is_left_alone(body):
    assert [each.message for each in lint(program(body), rules=RULES)] == []


def test_an_else_that_repeats_the_bit_which_its_condition_names():
    depth = "aspects = vk::ImageAspectFlagBits::eDepth;"
    (found,) = lint(program(f"if (hasDepth) {{ {depth} }} else {{ {depth} }}"), rules=RULES)
    assert found.message.endswith("is given whether or not `hasDepth` holds")


def test_an_access_that_the_stages_cannot_perform_is_left_to_stage_access():
    body = f"move(cb, VK_IMAGE_LAYOUT_UNDEFINED, 0, {DST}, {READ}, VK_PIPELINE_STAGE_TRANSFER_BIT);"
    assert [each.rule for each in lint(program(body), rules=RULES)] == ["stage-access"]


def test_no_fix_offers_an_access_that_the_stages_cannot_perform():
    body = f"move(cb, VK_IMAGE_LAYOUT_UNDEFINED, 0, {DST}, {READ}, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT);"
    (found,) = lint(program(body), rules=RULES)
    assert (found.fix, found.help) == (None, f"use {WRITE}, and a stage that performs it")


def test_a_stage_that_was_left_out_is_no_stage():
    (found,) = lint(program("VkSemaphoreSubmitInfo wait = {.value = 1};" + SUBMIT2), rules=RULES)
    assert (found.rule, "at no stage" in found.message, found.fix) == ("wait-stage", True, None)
