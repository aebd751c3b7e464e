"""The rules about the order of commands, render passes, host memory, pools and bindings."""

import re

import pytest
from support import fix_until_stable, lint, report

from registry_cache import scopes
from vkflags_lsp.rules.catalog import RULES
from vkflags_lsp.syntax.decoding import decode

_PREFIXES = {"S": "VK_PIPELINE_STAGE_{}_BIT", "A": "VK_ACCESS_{}_BIT", "L": "VK_IMAGE_LAYOUT_{}_OPTIMAL", "M": "VK_MEMORY_PROPERTY_{}_BIT", "V": "VMA_ALLOCATION_CREATE_{}_BIT"}  # fmt: skip
HEAD = """
struct Gpu { VkDevice device; VkPhysicalDeviceMemoryProperties kinds; VkQueue queue; VkSwapchainKHR chain; VkImage screens[4]; VkSemaphore ready; VkImageLayout noted; };
#ifdef QUIET
#define TRACE(x)
#else
#define TRACE(x) ::note(x)
#endif
void elsewhere(VkCommandBuffer cb);
static void move(VkCommandBuffer cb, VkImage image, uint32_t level, VkImageLayout from, VkPipelineStageFlags after, VkAccessFlags did,
                 VkImageLayout to, VkPipelineStageFlags before, VkAccessFlags will, uint32_t to_queue = 0) {
    VkImageMemoryBarrier b = {.srcAccessMask = did, .dstAccessMask = will, .oldLayout = from, .newLayout = to, .dstQueueFamilyIndex = to_queue,
                              .image = image, .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, level, 1, 0, 1}};
    vkCmdPipelineBarrier(cb, after, before, 0, 0, nullptr, 0, nullptr, 1, &b);
}
static void order(VkCommandBuffer cb, VkPipelineStageFlags after, VkAccessFlags did, VkPipelineStageFlags before, VkAccessFlags will) {
    VkMemoryBarrier b = {.srcAccessMask = did, .dstAccessMask = will};
    vkCmdPipelineBarrier(cb, after, before, 0, 1, &b, 0, nullptr, 0, nullptr);
}
static void upload(VkCommandBuffer cb, VkBuffer from, VkImage to, uint32_t level) {
    VkBufferImageCopy part = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, level, 0, 1}};
    vkCmdCopyBufferToImage(cb, from, to, L.TRANSFER_DST, 1, &part);
}
static void copy(VkCommandBuffer cb, VkBuffer from, VkBuffer to, VkDeviceSize at) {
    VkBufferCopy part = {at, at, 64};
    vkCmdCopyBuffer(cb, from, to, 1, &part);
}
static void render(VkCommandBuffer cb, VkImageView view, VkAttachmentLoadOp load) {
    VkRenderingAttachmentInfo target = {.imageView = view, .imageLayout = L.COLOR_ATTACHMENT, .loadOp = load};
    VkRenderingInfo info = {.colorAttachmentCount = 1, .pColorAttachments = &target};
    vkCmdBeginRendering(cb, &info);
    elsewhere(cb);
    vkCmdEndRendering(cb);
}
static void submit(VkQueue queue, VkCommandBuffer cb, VkPipelineStageFlags at) {
    VkSubmitInfo work = {.waitSemaphoreCount = 1, .pWaitDstStageMask = &at, .commandBufferCount = 1, .pCommandBuffers = &cb};
    vkQueueSubmit(queue, 1, &work, VK_NULL_HANDLE);
}
static VkDeviceMemory allocate(const Gpu &gpu, VkMemoryPropertyFlags wanted) {
    VkMemoryAllocateInfo info = {};
    for (uint32_t i = 0; i < gpu.kinds.memoryTypeCount; i++)
        if ((gpu.kinds.memoryTypes[i].propertyFlags & wanted) == wanted) { info.memoryTypeIndex = i; break; }
    VkDeviceMemory made;
    vkAllocateMemory(gpu.device, &info, nullptr, &made);
    return made;
}
void run(Gpu &gpu, VkCommandBuffer cb, VkCommandBuffer other, VkImage image, VkImage second, VkImageView view, VkBuffer a, VkBuffer b,
         VmaAllocator vma, VmaAllocation held, VkBufferCreateInfo *shape, void *host, uint32_t n, bool maybe) {
"""
DONE = "move(cb, image, 0, L.TRANSFER_DST, S.TRANSFER, {}, L.SHADER_READ_ONLY, S.FRAGMENT_SHADER, A.SHADER_READ);"
OPEN = "move(cb, image, 0, VK_IMAGE_LAYOUT_UNDEFINED, {}, 0, L.COLOR_ATTACHMENT, S.COLOR_ATTACHMENT_OUTPUT, {});"
SHOW = "move(cb, image, 0, L.COLOR_ATTACHMENT, S.COLOR_ATTACHMENT_OUTPUT, {}, VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, S.BOTTOM_OF_PIPE, 0);"
DRAWS, OUTPUT = "A.COLOR_ATTACHMENT_WRITE", "S.COLOR_ATTACHMENT_OUTPUT"
ACQUIRE = "vkAcquireNextImageKHR(gpu.device, gpu.chain, 1, gpu.ready, VK_NULL_HANDLE, &n);"
FILL = "vkCmdFillBuffer(cb, a, 0, 64, 0);"
MAP = "vkMapMemory(gpu.device, {}, 0, 64, 0, &host);"
ALLOCATE = "VmaAllocationInfo about; vmaCreateBuffer(vma, shape, &how, &a, &held, &about);"
POOL = """VkCommandPoolCreateInfo pool = {.flags = @}; VkCommandBufferAllocateInfo one = {.commandBufferCount = 1};
    vkCreateCommandPool(gpu.device, &pool, nullptr, &one.commandPool); VkCommandBuffer own; vkAllocateCommandBuffers(gpu.device, &one, &own);
    VkCommandBufferBeginInfo how = {}; vkBeginCommandBuffer(own, &how);"""
LAYOUT = """VkPushConstantRange range = {VK_SHADER_STAGE_@_BIT, 0, 4}; VkPipelineLayoutCreateInfo shared = {.pushConstantRangeCount = 1, .pPushConstantRanges = &range};
    VkComputePipelineCreateInfo kernel = {.stage = {.stage = VK_SHADER_STAGE_COMPUTE_BIT}}; vkCreatePipelineLayout(gpu.device, &shared, nullptr, &kernel.layout);
    VkPipeline made; vkCreateComputePipelines(gpu.device, 0, 1, &kernel, nullptr, &made);"""


def render_pass(
    dependencies, initial="VK_IMAGE_LAYOUT_UNDEFINED", final="L.COLOR_ATTACHMENT", subpasses=1
):
    return f"""VkAttachmentDescription target = {{.samples = VK_SAMPLE_COUNT_1_BIT, .loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR, .initialLayout = {initial}, .finalLayout = {final}}};
    VkAttachmentReference drawn = {{0, L.COLOR_ATTACHMENT}}, read = {{0, L.SHADER_READ_ONLY}};
    VkSubpassDescription steps[] = {{{{.colorAttachmentCount = 1, .pColorAttachments = &drawn}}, {{.inputAttachmentCount = 1, .pInputAttachments = &read}}}};
    VkSubpassDependency edges[] = {{{dependencies}}};
    VkRenderPassCreateInfo info = {{.attachmentCount = 1, .pAttachments = &target, .subpassCount = {subpasses}, .pSubpasses = steps,
                                   .dependencyCount = {dependencies.count("{")}, .pDependencies = edges}};
    VkRenderPass pass; vkCreateRenderPass(gpu.device, &info, nullptr, &pass);"""  # fmt: skip


ENTRY = f"{{VK_SUBPASS_EXTERNAL, 0, {OUTPUT}, {OUTPUT}, 0, @}}"
PRESENTS = render_pass(
    f"{{VK_SUBPASS_EXTERNAL, 0, @, {OUTPUT}, 0, {DRAWS}}}", final="VK_IMAGE_LAYOUT_PRESENT_SRC_KHR"
)

# The rule, a body with `@` in it, the mistake, and what the fix makes of it.
FIXED = {
    "a copy and a transition": ("sync-hazard", "upload(cb, a, image, 0);" + DONE.format("@"), "0", "A.TRANSFER_WRITE"),
    "a copy under a condition": ("sync-hazard", "if (maybe) upload(cb, a, image, 0);" + DONE.format("@"), "0", "A.TRANSFER_WRITE"),
    "a transition and a copy": ("sync-hazard", "move(cb, image, 0, VK_IMAGE_LAYOUT_UNDEFINED, S.TOP_OF_PIPE, 0, L.TRANSFER_DST, @); upload(cb, a, image, 0);",
                                "S.BOTTOM_OF_PIPE, 0", "S.TRANSFER, A.TRANSFER_WRITE"),
    "a transition from a tracked layout": ("sync-hazard", "move(cb, image, 0, gpu.noted, S.TRANSFER, 0, L.TRANSFER_DST, S.TRANSFER, A.TRANSFER_READ@); upload(cb, a, image, 0);", "", " | A.TRANSFER_WRITE"),
    "a copy and a transition from a tracked layout": ("sync-hazard", "upload(cb, a, image, 0); move(cb, image, 0, gpu.noted, S.TRANSFER, @, L.SHADER_READ_ONLY, S.FRAGMENT_SHADER, A.SHADER_READ);", "0", "A.TRANSFER_WRITE"),
    "a log in between": ("sync-hazard", "upload(cb, a, image, 0); TRACE(n);" + DONE.format("@"), "0", "A.TRANSFER_WRITE"),
    "one of two command buffers": ("sync-hazard", "if (maybe) cb = other; upload(cb, a, image, 0);" + DONE.format("@"), "0", "A.TRANSFER_WRITE"),
    "a shader out of sight and a copy": ("sync-hazard", """VkBufferMemoryBarrier one = {.srcAccessMask = A.SHADER_WRITE, .dstAccessMask = @, .buffer = a, .size = VK_WHOLE_SIZE};
        vkCmdPipelineBarrier(cb, S.COMPUTE_SHADER, S.TRANSFER, 0, 0, nullptr, 1, &one, 0, nullptr); copy(cb, a, b, 0);""", "0", "A.TRANSFER_READ"),
    "a fill and a copy": ("sync-hazard", f"{FILL} order(cb, S.TRANSFER, A.TRANSFER_WRITE, S.TRANSFER, A.TRANSFER_WRITE@); copy(cb, a, b, 0);", "", " | A.TRANSFER_READ"),
    "a read and a fill": ("sync-hazard", f"copy(cb, a, b, 0); order(cb, @, 0, S.TRANSFER, 0); {FILL}", "S.TOP_OF_PIPE", "S.TRANSFER"),
    "the next round of a mip chain": ("sync-hazard", """for (uint32_t i = 1; i < n; i++) {
        move(cb, image, i - 1, L.TRANSFER_DST, S.TRANSFER, @, L.TRANSFER_SRC, S.TRANSFER, A.TRANSFER_READ);
        VkImageBlit half = {.srcSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, i - 1, 0, 1}, .dstSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, i, 0, 1}};
        vkCmdBlitImage(cb, image, L.TRANSFER_SRC, image, L.TRANSFER_DST, 1, &half, VK_FILTER_LINEAR);
        move(cb, image, i - 1, L.TRANSFER_SRC, S.TRANSFER, 0, L.SHADER_READ_ONLY, S.FRAGMENT_SHADER, A.SHADER_READ); }""", "0", "A.TRANSFER_WRITE"),
    "an attachment's load": ("sync-hazard", OPEN.format("S.TOP_OF_PIPE", f"{DRAWS}@") + "render(cb, view, VK_ATTACHMENT_LOAD_OP_LOAD);", "", " | A.COLOR_ATTACHMENT_READ"),
    "an attachment's store": ("sync-hazard", "render(cb, view, VK_ATTACHMENT_LOAD_OP_CLEAR);" + SHOW.format("@"), "0", DRAWS),
    "a shader's write and a copy": ("sync-hazard", """vkCmdDispatch(cb, 1, 1, 1); VkBufferMemoryBarrier one = {.srcAccessMask = A.SHADER_WRITE, .dstAccessMask = @, .buffer = a, .size = VK_WHOLE_SIZE};
        vkCmdPipelineBarrier(cb, S.COMPUTE_SHADER, S.TRANSFER, 0, 0, nullptr, 1, &one, 0, nullptr); copy(cb, a, b, 0);""", "0", "A.TRANSFER_READ"),
    "vulkan.hpp and synchronization2": ("sync-hazard", """vk::CommandBuffer list(cb); list.fillBuffer(a, 0, 64, 0);
        vk::MemoryBarrier2 one(vk::PipelineStageFlagBits2::eClear, @, vk::PipelineStageFlagBits2::eCopy, vk::AccessFlagBits2::eTransferRead);
        list.pipelineBarrier2(vk::DependencyInfo().setMemoryBarriers(one)); list.copyBuffer(a, b, vk::BufferCopy(0, 0, 64));""", "vk::AccessFlagBits2::eNone", "vk::AccessFlagBits2::eTransferWrite"),
    "the way into a render pass": ("subpass-dependency", render_pass(ENTRY), "0", DRAWS),
    "the way out of it": ("subpass-dependency", render_pass(f"{{0, VK_SUBPASS_EXTERNAL, {OUTPUT}, S.TRANSFER, @, A.TRANSFER_READ}}", final="L.TRANSFER_SRC"), "0", DRAWS),
    "the read after it": ("subpass-dependency", render_pass(f"{{0, VK_SUBPASS_EXTERNAL, {OUTPUT}, S.FRAGMENT_SHADER, {DRAWS}, A.SHADER_WRITE@}}", final="L.SHADER_READ_ONLY"), "", " | A.SHADER_READ"),
    "an input attachment": ("subpass-dependency", render_pass(f"{{0, 1, {OUTPUT}, S.FRAGMENT_SHADER, {DRAWS}, A.SHADER_READ@}}", subpasses=2), "", " | A.INPUT_ATTACHMENT_READ"),
    "a barrier before the wait": ("acquire-stage", ACQUIRE + OPEN.format("@", DRAWS) + SHOW.format(DRAWS) + f"submit(gpu.queue, cb, {OUTPUT});", "S.TOP_OF_PIPE", OUTPUT),
    "a wait that holds nothing": ("acquire-stage", ACQUIRE + OPEN.format(OUTPUT, DRAWS) + SHOW.format(DRAWS) + "submit(gpu.queue, cb, @);", "S.BOTTOM_OF_PIPE", "S.ALL_COMMANDS"),
    "the same before a render pass": ("acquire-stage", PRESENTS.replace("@", OUTPUT) + ACQUIRE + "submit(gpu.queue, cb, @);", "S.BOTTOM_OF_PIPE", "S.ALL_COMMANDS"),
    "memory that is never flushed": ("missing-host-coherent", MAP.format("allocate(gpu, M.HOST_VISIBLE@)"), "", " | M.HOST_COHERENT"),
    "a second begin": ("missing-pool-reset", POOL + "vkBeginCommandBuffer(own, &how);", "0", "VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT"),
    "a range for other stages": ("binding-stages", LAYOUT, "VERTEX", "COMPUTE"),
}  # fmt: skip

REPORTED = {
    "a broken chain": ("sync-hazard", f"{FILL} order(cb, S.TRANSFER, A.TRANSFER_WRITE, S.FRAGMENT_SHADER, 0); order(cb, S.VERTEX_SHADER, 0, S.TRANSFER, A.TRANSFER_READ); copy(cb, a, b, 0);"),
    "a pair that cannot be": ("stage-access", "upload(cb, a, image, 0);" + DONE.format("A.SHADER_WRITE")),
    "both kinds of host access": ("vma-flags", "VmaAllocationCreateInfo how = {V.HOST_ACCESS_RANDOM | V.HOST_ACCESS_SEQUENTIAL_WRITE, VMA_MEMORY_USAGE_AUTO};" + ALLOCATE),
    "a transfer instead of nothing": ("vma-flags", "VmaAllocationCreateInfo how{}; how.flags = V.HOST_ACCESS_ALLOW_TRANSFER_INSTEAD;" + ALLOCATE),
    "dedicated but never allocated": ("vma-flags", "VmaAllocationCreateInfo how = {}; how.flags = V.DEDICATED_MEMORY; how.flags |= V.NEVER_ALLOCATE;" + ALLOCATE),
    "the upper address of no pool": ("vma-flags", "VmaAllocationCreateInfo how = {.flags = V.UPPER_ADDRESS};" + ALLOCATE),
    "the device's memory, mapped": ("missing-host-visible", "VmaAllocationCreateInfo how = {.usage = VMA_MEMORY_USAGE_GPU_ONLY};" + ALLOCATE + "vmaMapMemory(vma, held, &host);"),
    "the same, created mapped": ("missing-host-visible", "VmaAllocationCreateInfo how = {V.MAPPED, VMA_MEMORY_USAGE_GPU_ONLY};" + ALLOCATE + "memcpy(about.pMappedData, host, 4);"),
    "an access mask that is never set": ("uninitialized-flags", "VkMemoryBarrier one; one.srcAccessMask = 0; vkCmdPipelineBarrier(cb, S.TRANSFER, S.TRANSFER, 0, 1, &one, 0, nullptr, 0, nullptr);"),
}  # fmt: skip

MEANT = {
    "a chain": f"{FILL} order(cb, S.TRANSFER, A.TRANSFER_WRITE, S.VERTEX_SHADER, 0); order(cb, S.FRAGMENT_SHADER, 0, S.TRANSFER, A.TRANSFER_READ); copy(cb, a, b, 0);",
    "a write that is available already": "upload(cb, a, image, 0); order(cb, S.TRANSFER, A.TRANSFER_WRITE, S.TRANSFER, 0);" + DONE.format("0"),
    "a barrier that may be there": "upload(cb, a, image, 0); if (maybe) order(cb, S.TRANSFER, A.TRANSFER_WRITE, S.TRANSFER, 0);" + DONE.format("0"),
    "code out of sight": "upload(cb, a, image, 0); elsewhere(cb);" + DONE.format("0"),
    "a macro that is given the command buffer": "upload(cb, a, image, 0); TRACE(cb);" + DONE.format("0"),
    "a tracked layout that stays": "upload(cb, a, image, 0); move(cb, image, 0, gpu.noted, S.TRANSFER, 0, L.TRANSFER_DST, S.TRANSFER, A.TRANSFER_WRITE);",
    "a wait for the queue": "upload(cb, a, image, 0); vkQueueWaitIdle(gpu.queue);" + DONE.format("0"),
    "another command buffer": "upload(other, a, image, 0);" + DONE.format("0"),
    "another image": "upload(cb, a, second, 0);" + DONE.format("0"),
    "another level": "upload(cb, a, image, 1);" + DONE.format("0"),
    "another branch": "if (maybe) upload(cb, a, image, 0); else " + DONE.format("0"),
    "an unknown mask": "upload(cb, a, image, 0);" + DONE.format("n"),
    "a release": "upload(cb, a, image, 0); move(cb, image, 0, L.TRANSFER_DST, S.TRANSFER, 0, L.SHADER_READ_ONLY, S.BOTTOM_OF_PIPE, 0, 1);",
    "other bytes": f"{FILL} order(cb, S.COMPUTE_SHADER, 0, S.COMPUTE_SHADER, 0); copy(cb, a, b, 64);",
    "no barrier to mend": f"{FILL} copy(cb, a, b, 0);",
    "a shader in between": f"{FILL} order(cb, S.TRANSFER, A.TRANSFER_WRITE, S.COMPUTE_SHADER, A.SHADER_READ); vkCmdDispatch(cb, 1, 1, 1); order(cb, S.COMPUTE_SHADER, 0, S.TRANSFER, 0); {FILL}",
    "a render pass without a transition": render_pass(ENTRY.replace("@", "0"), initial="L.COLOR_ATTACHMENT"),
    "two dependencies that share the work": render_pass(f"{ENTRY.replace('@', '0')}, {ENTRY.replace('@', DRAWS)}"),
    "a wait for everything": ACQUIRE + OPEN.format("S.TOP_OF_PIPE", DRAWS) + SHOW.format(DRAWS) + "submit(gpu.queue, cb, S.ALL_COMMANDS);",
    "an image that is not presented": ACQUIRE + OPEN.format("S.TOP_OF_PIPE", DRAWS) + f"submit(gpu.queue, cb, {OUTPUT});",
    "a wait that is not known": PRESENTS.replace("@", "S.TOP_OF_PIPE"),
    "a flush": "VkMappedMemoryRange all = {.memory = allocate(gpu, M.HOST_VISIBLE)};" + MAP.format("all.memory") + "vkFlushMappedMemoryRanges(gpu.device, 1, &all); vkUnmapMemory(gpu.device, all.memory);",
    "a search for one bit after the other": """VkMemoryAllocateInfo info = {}; for (uint32_t i = 0; i < n; i++) if (gpu.kinds.memoryTypes[i].propertyFlags & M.HOST_VISIBLE)
        if (gpu.kinds.memoryTypes[i].propertyFlags & M.HOST_COHERENT) { info.memoryTypeIndex = i; break; }
        VkDeviceMemory made; vkAllocateMemory(gpu.device, &info, nullptr, &made);""" + MAP.format("made"),
    "a mapping that may be null": "VmaAllocationCreateInfo how = {V.MAPPED, VMA_MEMORY_USAGE_GPU_ONLY};" + ALLOCATE + "if (about.pMappedData) memcpy(about.pMappedData, host, 4);",
    "staging for memory out of reach": "VkMemoryPropertyFlags has; vmaGetMemoryTypeProperties(vma, n, &has); if (!(has & M.HOST_VISIBLE)) { vmaMapMemory(vma, held, &host); copy(cb, a, b, 0); }",
    "one begin": POOL.replace("@", "0"),
    "a pool that is reset": POOL.replace("@", "0") + "vkResetCommandPool(gpu.device, one.commandPool, 0); vkBeginCommandBuffer(own, &how);",
}  # fmt: skip


def program(body):
    code = f"{HEAD}{body}\n}}\n"
    return re.sub(r"\b([SALMV])\.([A-Z_]+)", lambda m: _PREFIXES[m[1]].format(m[2]), code)


@pytest.mark.parametrize(("rule", "body", "bad", "good"), FIXED.values(), ids=FIXED)
def test_a_mistake_gives_one_warning_that_its_fix_mends(rule, body, bad, good):
    code = program(body.replace("@", bad))
    assert [(f.rule, f.severity, f.fix.safe) for f in lint(code)] == [(rule, "warning", False)]
    fixed, left, _ = fix_until_stable(decode(code.encode()), lambda t: report(t.decode()), True)
    assert (fixed.saved.decode(), left.findings) == (program(body.replace("@", good)), [])


@pytest.mark.parametrize(("rule", "body"), REPORTED.values(), ids=REPORTED)
def test_a_mistake_gives_one_finding(rule, body):
    assert [each.rule for each in lint(program(body))] == [rule]


@pytest.mark.parametrize("body", MEANT.values(), ids=MEANT)
def test_what_may_be_meant_is_left_alone(body):
    assert [each.message for each in lint(program(body))] == []


def test_a_hazard_names_the_bit_and_each_step():
    (found,) = lint(program("upload(cb, a, image, 0);\n" + DONE.format("0")))
    assert found.help == "add VK_ACCESS_TRANSFER_WRITE_BIT to srcAccessMask"
    assert found.related[0].message == "the copy writes the image here, through upload()"


def test_an_empty_mask_of_vulkan_hpp_gets_advice_in_its_words():
    code = """void f(vk::CommandBuffer list, vk::Buffer a, vk::Buffer b) {
        list.fillBuffer(a, 0, 64, 0);
        vk::MemoryBarrier one(vk::AccessFlags(), vk::AccessFlagBits::eTransferRead);
        list.pipelineBarrier(vk::PipelineStageFlagBits::eTransfer, vk::PipelineStageFlagBits::eTransfer, {}, one, {}, {});
        list.copyBuffer(a, b, vk::BufferCopy(0, 0, 64)); }"""
    (found,) = lint(code)
    assert (found.help, found.fix) == (
        "add vk::AccessFlagBits::eTransferWrite to srcAccessMask",
        None,
    )


def test_a_search_for_a_memory_type_is_followed_however_it_is_worded():
    rule = RULES["missing-host-coherent"]
    code = rule.bad.replace(
        "    return 0;", f'    fputs("{"no such memory " * 9}", stderr);\n    return 0;'
    )
    assert [each.rule for each in lint(code)] == [rule.name]


RENDER_PASS = FIXED["the way into a render pass"][1].replace("@", DRAWS)
DEPTH = (
    RENDER_PASS.replace(OUTPUT, "S.EARLY_FRAGMENT_TESTS")
    .replace("COLOR_ATTACHMENT", "DEPTH_STENCIL_ATTACHMENT")
    .replace(".colorAttachmentCount = 1, .pColorAttachments", ".pDepthStencilAttachment")
)
WAITS = "void f(VkQueue q, VkCommandBuffer c) { VkPipelineStageFlags at = VK_PIPELINE_STAGE_%s_BIT; VkSubmitInfo s = {0, 0, 1, 0, &at, 1, &c}; vkQueueSubmit(q, 1, &s, 0); }"
# A body that has a finding, and another file that clears it
CLEARED = {
    "a flush": (FIXED["memory that is never flushed"][1].replace("@", ""),
                "void f(VkDevice d, VkMappedMemoryRange *all) { vkFlushMappedMemoryRanges(d, 1, all); }"),
    "a flush in a macro": (FIXED["memory that is never flushed"][1].replace("@", ""),
                           "#include <vulkan/vulkan.h>\n#define FLUSH(d, all) vkFlushMappedMemoryRanges(d, 1, all)"),
    "a reset": (FIXED["a second begin"][1].replace("@", "0"), "void f(vk::raii::CommandPool &pool) { pool.reset(); }"),
    "a pipeline with any layout": (LAYOUT.replace("@", "VERTEX"),
                                   "void f(VkDevice d, VkGraphicsPipelineCreateInfo *info, VkPipeline *p) { vkCreateGraphicsPipelines(d, 0, 1, info, 0, p); }"),
    "one frame at a time": (DEPTH, "void f(VkQueue q, VkPresentInfoKHR *info) { vkQueuePresentKHR(q, info); vkQueueWaitIdle(q); }"),
}  # fmt: skip


@pytest.mark.parametrize(("body", "other"), CLEARED.values(), ids=CLEARED)
def test_code_in_another_file_clears_a_problem(body, other):
    assert len(lint(program(body))) == 1
    assert lint(program(body), others={"other.cpp": other}) == []


@pytest.mark.parametrize(("wait", "needed"), [("COLOR_ATTACHMENT_OUTPUT", True), ("TRANSFER", True), ("ALL_COMMANDS", False)])  # fmt: skip
def test_a_render_pass_is_held_against_the_wait_in_another_file(wait, needed):
    code = program(PRESENTS.replace("@", "S.TOP_OF_PIPE")).replace("vkQueueSubmit(", "(")
    found = lint(code, others={"other.cpp": WAITS % wait})
    assert [f.help for f in found] == [f"add VK_PIPELINE_STAGE_{wait}_BIT to srcStageMask"] * needed


def test_the_scopes_have_the_values_of_the_registry(registry):
    for ours, theirs in {
        "EARLY_TESTS": "PIPELINE_STAGE_2_EARLY_FRAGMENT_TESTS", "LATE_TESTS": "PIPELINE_STAGE_2_LATE_FRAGMENT_TESTS",
        "COLOR_OUTPUT": "PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT", "COPY": "PIPELINE_STAGE_2_COPY", "BLIT": "PIPELINE_STAGE_2_BLIT",
        "RESOLVE": "PIPELINE_STAGE_2_RESOLVE", "CLEAR": "PIPELINE_STAGE_2_CLEAR", "STORAGE_WRITE": "ACCESS_2_SHADER_STORAGE_WRITE",
    }.items():  # fmt: skip
        assert getattr(scopes, ours) == registry.bits[f"VK_{theirs}_BIT"].value
    for group in ("PRE_RASTERIZATION_SHADERS", "VERTEX_INPUT"):
        name = f"VK_PIPELINE_STAGE_2_{group}_BIT"
        own = (each for each in registry.sync["groups"][name] if "HUAWEI" not in each)
        members = sum(registry.bits[each].value for each in own)
        assert scopes.expanded(registry.bits[name].value) == registry.bits[name].value | members
