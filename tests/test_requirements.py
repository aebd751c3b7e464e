"""The four rules of the table of requirements, on programs."""

import pytest
from support import lint

RULES = ["missing-usage", "aspect-format", "flag-combination", "push-constant-stages"]
HELPERS = """
extern VkDevice gpu;
static VkBuffer buffer(VkBufferUsageFlags usage, const void *next = nullptr) {
    VkBufferCreateInfo info = {.pNext = next, .size = 64, .usage = usage};
    VkBuffer made;
    vkCreateBuffer(gpu, &info, nullptr, &made);
    return made;
}
static VkImage image(VkFormat format, VkImageUsageFlags usage, const void *next = nullptr) {
    VkImageCreateInfo info = {.pNext = next, .imageType = VK_IMAGE_TYPE_2D, .format = format, .mipLevels = 1, .samples = VK_SAMPLE_COUNT_1_BIT, .usage = usage};
    VkImage made;
    vkCreateImage(gpu, &info, nullptr, &made);
    return made;
}
static VkImageView view(VkImage of, VkFormat format, VkImageAspectFlags aspects, const void *next = nullptr) {
    VkImageViewCreateInfo info = {.pNext = next, .image = of, .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = format, .subresourceRange = {aspects, 0, 1, 0, 1}};
    VkImageView made;
    vkCreateImageView(gpu, &info, nullptr, &made);
    return made;
}
static void move(VkCommandBuffer cb, VkImage of, VkImageAspectFlags aspects, VkImageLayout from, VkImageLayout to) {
    VkImageMemoryBarrier barrier = {.oldLayout = from, .newLayout = to, .image = of, .subresourceRange = {aspects, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(cb, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, nullptr, 0, nullptr, 1, &barrier);
}
"""
RGBA, COLOR = "VK_FORMAT_R8G8B8A8_UNORM", "VK_IMAGE_ASPECT_COLOR_BIT"
SWAPCHAIN = """
    VkSwapchainCreateInfoKHR info = {.imageFormat = format, .imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT};
    VkSwapchainKHR chain; vkCreateSwapchainKHR(gpu, &info, nullptr, &chain);
    VkImage images[3]; uint32_t count = 3; vkGetSwapchainImagesKHR(gpu, chain, &count, images);
"""
PASS = """
    VkAttachmentDescription described[2] = {{.samples = SAMPLES}, {.samples = VK_SAMPLE_COUNT_1_BIT, .finalLayout = FINAL}};
    VkAttachmentReference color = {0, VK_IMAGE_LAYOUT_GENERAL}, resolved = {1, VK_IMAGE_LAYOUT_GENERAL};
    VkSubpassDescription subpass = {.colorAttachmentCount = 1, .pColorAttachments = &color, .pResolveAttachments = &resolved};
    VkRenderPassCreateInfo info = {.attachmentCount = 2, .pAttachments = described, .subpassCount = 1, .pSubpasses = &subpass};
    VkRenderPass pass; vkCreateRenderPass(gpu, &info, nullptr, &pass);
"""
FRAMEBUFFER = f"""
    VkImageView views[2] = {{other, view(image({RGBA}, USAGE), {RGBA}, {COLOR})}};
    VkFramebufferCreateInfo frame = {{.renderPass = pass, .attachmentCount = 2, .pAttachments = views}};
    VkFramebuffer framebuffer; vkCreateFramebuffer(gpu, &frame, nullptr, &framebuffer);
    VkRenderPassBeginInfo begin = {{.renderPass = pass, .framebuffer = framebuffer}};
    vkCmdBeginRenderPass(cb, &begin, VK_SUBPASS_CONTENTS_INLINE);
"""
DRAWN = PASS.replace("SAMPLES", "VK_SAMPLE_COUNT_4_BIT") + FRAMEBUFFER
STAGES = """
    VkPipelineShaderStageCreateInfo stages[2] = {{.stage = VK_SHADER_STAGE_FRAGMENT_BIT}, {.stage = VK_SHADER_STAGE_@_BIT}};
    VkGraphicsPipelineCreateInfo info = {.stageCount = 2, .pStages = stages};
    VkPipeline made; vkCreateGraphicsPipelines(gpu, VK_NULL_HANDLE, 1, &info, nullptr, &made);
"""
RANGES = """
    VkPushConstantRange ranges[2] = {{VK_SHADER_STAGE_VERTEX_BIT, 0, 32}, {VK_SHADER_STAGE_FRAGMENT_BIT, 16, 32}};
    VkPipelineLayoutCreateInfo info = {.pushConstantRangeCount = 2, .pPushConstantRanges = ranges};
    VkPipelineLayout layout; vkCreatePipelineLayout(gpu, &info, nullptr, &layout);
"""

# The VUID's number, a body with `@` in it, what breaks it there, and what does not.
PAIRS = [
    ("00120", "VkBufferCopy all = {}; vkCmdCopyBuffer(cb, buffer(VK_BUFFER_USAGE_TRANSFER_SRC_BIT), buffer(@), 1, &all);", "VK_BUFFER_USAGE_INDEX_BUFFER_BIT", "unknown"),
    ("00029", "VkBufferUsageFlags2CreateInfo wide = {.usage = VK_BUFFER_USAGE_2_@_BIT}; vkCmdFillBuffer(cb, buffer(VK_BUFFER_USAGE_INDEX_BUFFER_BIT, &wide), 0, 4, 0);", "TRANSFER_SRC", "TRANSFER_DST"),
    ("01213", f"move(cb, image({RGBA}, VK_IMAGE_USAGE_SAMPLED_BIT), {COLOR}, VK_IMAGE_LAYOUT_@, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);", "UNDEFINED", "TRANSFER_DST_OPTIMAL"),
    ("01213", SWAPCHAIN + f"move(cb, images[unknown], {COLOR}, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_@);", "TRANSFER_DST_OPTIMAL", "GENERAL"),
    ("04441", "VkImageStencilUsageCreateInfo stencil = {.stencilUsage = VK_IMAGE_USAGE_@_BIT}; view(image(VK_FORMAT_D24_UNORM_S8_UINT, VK_IMAGE_USAGE_TRANSFER_DST_BIT, &stencil), VK_FORMAT_D24_UNORM_S8_UINT, VK_IMAGE_ASPECT_STENCIL_BIT);", "TRANSFER_SRC", "SAMPLED"),
    ("00339", f"VkImageViewUsageCreateInfo less = {{.usage = VK_IMAGE_USAGE_@_BIT}}; VkDescriptorImageInfo one = {{.imageView = view(image({RGBA}, VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT), {RGBA}, {COLOR}, &less)}};"
     "VkWriteDescriptorSet write = {.descriptorCount = 1, .descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_IMAGE, .pImageInfo = &one}; vkUpdateDescriptorSets(gpu, 1, &write, 0, nullptr);", "SAMPLED", "STORAGE"),
    ("00877", DRAWN.replace("FINAL", "VK_IMAGE_LAYOUT_GENERAL").replace("USAGE", "VK_IMAGE_USAGE_@_BIT"), "SAMPLED", "COLOR_ATTACHMENT"),
    ("00898", DRAWN.replace("USAGE", "VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT").replace("FINAL", "VK_IMAGE_LAYOUT_@"), "TRANSFER_SRC_OPTIMAL", "GENERAL"),
    ("00046", "VkCommandPoolCreateInfo info = {.flags = VK_COMMAND_POOL_CREATE_@_BIT}; VkCommandPool pool; vkCreateCommandPool(gpu, &info, nullptr, &pool);"
     "VkCommandBufferAllocateInfo some = {.commandPool = pool, .commandBufferCount = 1}; vkAllocateCommandBuffers(gpu, &some, &cb); vkResetCommandBuffer(cb, 0);", "TRANSIENT", "RESET_COMMAND_BUFFER"),
    ("09594", SWAPCHAIN + "view(images[unknown], format, VK_IMAGE_ASPECT_@_BIT);", "DEPTH", "COLOR"),
    ("09594", "view(image(format, VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT), format, VK_IMAGE_ASPECT_@_BIT);", "COLOR", "STENCIL"),
    ("09594", "view(image(format, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT), format, @);", "VK_IMAGE_ASPECT_DEPTH_BIT", f"unknown ? VK_IMAGE_ASPECT_DEPTH_BIT : {COLOR}"),
    ("09601", "move(cb, image(VK_FORMAT_D24_UNORM_S8_UINT, unknown), VK_IMAGE_ASPECT_@_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);", "COLOR", "DEPTH"),
    ("02251", "image(VK_FORMAT_D16_UNORM, VK_IMAGE_USAGE_@_ATTACHMENT_BIT);", "COLOR", "DEPTH_STENCIL"),
    ("00963", f"image({RGBA}, VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_@_BIT);", "SAMPLED", "INPUT_ATTACHMENT"),
    ("00848", PASS.replace("FINAL", "VK_IMAGE_LAYOUT_GENERAL").replace("SAMPLES", "VK_SAMPLE_COUNT_@_BIT"), "1", "8"),
    ("06896", STAGES, "COMPUTE", "VERTEX"),
    ("06897", STAGES, "FRAGMENT", "VERTEX"),
    ("02096", STAGES.replace("{.stageCount", "{.flags = FLAGS, .stageCount").replace("_@_", "_GEOMETRY_").replace("FLAGS", "@"), "0", "VK_PIPELINE_CREATE_LIBRARY_BIT_KHR"),
    ("03054", "VkMemoryBarrier2 masks = {.srcStageMask = VK_PIPELINE_STAGE_2_ALL_GRAPHICS_BIT}; VkSubpassDependency2 one = {.pNext = @, .dstSubpass = VK_SUBPASS_EXTERNAL, .srcStageMask = VK_PIPELINE_STAGE_TRANSFER_BIT, .dstStageMask = VK_PIPELINE_STAGE_TRANSFER_BIT};"
     "VkRenderPassCreateInfo2 info = {.dependencyCount = 1, .pDependencies = &one}; VkRenderPass pass; vkCreateRenderPass2(gpu, &info, nullptr, &pass);", "nullptr", "&masks"),
    ("01795", RANGES + "vkCmdPushConstants(cb, layout, VK_SHADER_STAGE_VERTEX_BIT | VK_SHADER_STAGE_FRAGMENT_BIT, 16, @, nullptr);", "32", "16"),
    ("01795", RANGES + "vkCmdPushConstants(cb, layout, VK_SHADER_STAGE_@_BIT, unknown, unknown, nullptr);", "COMPUTE", "VERTEX"),
    ("01796", RANGES + "vkCmdPushConstants(cb, layout, VK_SHADER_STAGE_VERTEX_BIT, 0, @, nullptr);", "20", "unknown"),
    ("00292", RANGES.replace("FRAGMENT", "@"), "VERTEX", "GEOMETRY"),
]  # fmt: skip


def found_in(body):
    head = "void run(VkCommandBuffer cb, VkFormat format, VkImageView other, uint32_t unknown)"
    return lint(f"{HELPERS}{head} {{\n{body}\n}}\n", rules=RULES)


@pytest.mark.parametrize(("number", "body", "bad", "good"), PAIRS, ids=[each[0] for each in PAIRS])
def test_a_mistake_gives_one_error_and_its_twin_none(number, body, bad, good):
    found = found_in(body.replace("@", bad))
    assert [(each.vuid[-5:], each.severity) for each in found] == [(number, "error")]
    assert found_in(body.replace("@", good)) == []


def test_a_missing_usage_stands_on_the_usage_and_leads_to_the_use():
    (found,) = found_in(
        "VkBuffer corners = buffer(VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);\nvkCmdFillBuffer(cb, corners, 0, 4, 0);"
    )
    assert (
        found.message
        == "this buffer is filled, but its usage lacks VK_BUFFER_USAGE_TRANSFER_DST_BIT"
    )
    assert [edit.text for edit in found.fix.edits] == [" | VK_BUFFER_USAGE_TRANSFER_DST_BIT"]
    assert [each.line for each in found.related] == [found.line + 1]
    assert 6 in {each.line for each in found.unlisted}


def test_an_aspect_is_replaced_by_the_one_that_the_format_has():
    (found,) = found_in(f"view(image(VK_FORMAT_D16_UNORM, unknown), format, {COLOR});")
    assert (
        found.message
        == f"subresourceRange.aspectMask has {COLOR}, but VK_FORMAT_D16_UNORM has no such aspect"
    )
    assert found.fix.title == "Replace with VK_IMAGE_ASPECT_DEPTH_BIT"


def test_a_usage_of_zero_is_left_to_required_mask():
    assert found_in("vkCmdFillBuffer(cb, buffer(0), 0, 4, 0);") == []


@pytest.mark.parametrize(
    "probe",
    [
        "VkFormatProperties has; vkGetPhysicalDeviceFormatProperties(0, each, &has);"
        "if (!(has.optimalTilingFeatures & VK_FORMAT_FEATURE_COLOR_ATTACHMENT_BIT)) continue;",
        "VkImageFormatProperties limits;"
        "if (vkGetPhysicalDeviceImageFormatProperties(0, each, VK_IMAGE_TYPE_2D, VK_IMAGE_TILING_OPTIMAL, usage, 0, &limits) != VK_SUCCESS) continue;",
    ],
)
def test_a_usage_that_the_device_was_asked_about_is_left_alone(probe):
    body = f"""VkImageUsageFlags usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
        for (VkFormat each : {{{RGBA}, VK_FORMAT_D16_UNORM}}) {{ @ image(each, usage); }}"""
    assert [each.rule for each in found_in(body.replace("@", ""))] == ["aspect-format"]
    assert found_in(body.replace("@", probe)) == []
