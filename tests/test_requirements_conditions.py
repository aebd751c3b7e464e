"""Rows count just where Vulkan reads their values: one program on each side of that line."""

import pytest
from test_requirements import COLOR, RGBA, found_in

PACKED = "VK_FORMAT_D24_UNORM_S8_UINT"
SAMPLED = f"image({RGBA}, VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_HOST_TRANSFER_BIT)"
DRAWN = f"view(image({RGBA}, VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT), {RGBA}, {COLOR})"
STAYS = ".oldLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, .newLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL"
SEPARATE = f"""
    VkImageStencilUsageCreateInfo stencil = {{.stencilUsage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT}};
    VkImage both = image({PACKED}, VK_IMAGE_USAGE_STORAGE_BIT, &stencil);
"""
SPLIT = "DEPTH", "STENCIL"
WRITE = "VkWriteDescriptorSet write = {.descriptorCount = 1, .descriptorType = VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE, .pImageInfo = &one}; vkUpdateDescriptorSets(gpu, 1, &write, 0, nullptr);"
WHOLE = "VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT | VK_COLOR_COMPONENT_B_BIT | VK_COLOR_COMPONENT_A_BIT"


def begun(flags="0", own="&other", given="nullptr", final="GENERAL", resolved="GENERAL"):
    return f"""
    VkAttachmentDescription described = {{.samples = VK_SAMPLE_COUNT_1_BIT, .finalLayout = VK_IMAGE_LAYOUT_{final}}};
    VkAttachmentReference none = {{VK_ATTACHMENT_UNUSED}}, resolved = {{0, VK_IMAGE_LAYOUT_{resolved}}};
    VkSubpassDescription subpass = {{.colorAttachmentCount = 1, .pColorAttachments = &none, .pResolveAttachments = &resolved}};
    VkRenderPassCreateInfo info = {{.attachmentCount = 1, .pAttachments = &described, .subpassCount = 1, .pSubpasses = &subpass}};
    VkRenderPass pass; vkCreateRenderPass(gpu, &info, nullptr, &pass);
    VkImageView drawn = {DRAWN};
    VkFramebufferCreateInfo frame = {{.pNext = elsewhere(), .flags = {flags}, .renderPass = pass, .attachmentCount = 1, .pAttachments = {own}}};
    VkFramebuffer framebuffer; vkCreateFramebuffer(gpu, &frame, nullptr, &framebuffer);
    VkRenderPassAttachmentBeginInfo views = {{.attachmentCount = 1, .pAttachments = &drawn}};
    VkRenderPassBeginInfo begin = {{.pNext = {given}, .renderPass = pass, .framebuffer = framebuffer}};
    vkCmdBeginRenderPass(cb, &begin, VK_SUBPASS_CONTENTS_INLINE);
    """


def pipeline(mask=WHOLE, dynamic="VIEWPORT", discard="0", parts="", stage="0"):
    library = f"VkGraphicsPipelineLibraryCreateInfoEXT parts = {{.flags = VK_GRAPHICS_PIPELINE_LIBRARY_{parts}_BIT_EXT}}; targets.pNext = &parts; info.flags = VK_PIPELINE_CREATE_LIBRARY_BIT_KHR;"
    return f"""
    VkFormat shared = VK_FORMAT_E5B9G9R9_UFLOAT_PACK32;
    VkPipelineRenderingCreateInfo targets = {{.colorAttachmentCount = 1, .pColorAttachmentFormats = &shared}};
    VkPipelineColorBlendAttachmentState target = {{.colorWriteMask = {mask}}};
    VkPipelineColorBlendStateCreateInfo blend = {{.attachmentCount = 1, .pAttachments = &target}};
    VkDynamicState states[2] = {{VK_DYNAMIC_STATE_SCISSOR, VK_DYNAMIC_STATE_{dynamic}}};
    VkPipelineDynamicStateCreateInfo changing = {{.dynamicStateCount = 2, .pDynamicStates = states}};
    VkPipelineRasterizationStateCreateInfo raster = {{.rasterizerDiscardEnable = {discard}}};
    VkPipelineShaderStageCreateInfo stage = {{.flags = {stage}, .stage = VK_SHADER_STAGE_VERTEX_BIT}};
    VkGraphicsPipelineCreateInfo info = {{.pNext = &targets, .stageCount = 1, .pStages = &stage, .pRasterizationState = &raster, .pColorBlendState = &blend, .pDynamicState = &changing}};
    {library if parts else ""}
    VkPipeline made; vkCreateGraphicsPipelines(gpu, VK_NULL_HANDLE, 1, &info, nullptr, &made);
    """


def rendered(attachment, info=""):
    return f"""
    VkRenderingAttachmentInfo one = {{{attachment}}};
    VkRenderingInfo info = {{{info} .colorAttachmentCount = 1, .pColorAttachments = &one}};
    vkCmdBeginRendering(cb, &info);
    """


ALPHA, IMAGELESS = "VK_COLOR_COMPONENT_A_BIT", "VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT"
# The VUID's number, a body with `@` in it, what breaks it there, and what does not.
PAIRS = {
    "equal layouts in a transfer": ("01213", f"VkImageMemoryBarrier2 one = {{{STAYS}, .srcQueueFamilyIndex = @, .dstQueueFamilyIndex = 1, .image = {SAMPLED}}};"
        "VkDependencyInfo all = {.imageMemoryBarrierCount = 1, .pImageMemoryBarriers = &one}; vkCmdPipelineBarrier2(cb, &all);", "0", "1"),
    "equal layouts on the host": ("01213", f"VkHostImageLayoutTransitionInfo one = {{.image = {SAMPLED}, {STAYS.replace('TRANSFER_DST', '@')}}}; vkTransitionImageLayout(gpu, 1, &one);", "TRANSFER_DST", "SHADER_READ_ONLY"),
    "an imageless framebuffer's own views": ("00897", begun("@", own="&drawn", final="SHADER_READ_ONLY_OPTIMAL"), "0", IMAGELESS),
    "views that come at the beginning": ("00897", begun(IMAGELESS, given="&views", final="@"), "SHADER_READ_ONLY_OPTIMAL", "GENERAL"),
    "a resolve attachment's layout": ("00899", begun(own="&drawn", resolved="@"), "TRANSFER_DST_OPTIMAL", "GENERAL"),
    "alpha alone": ("09043", pipeline("@"), ALPHA, WHOLE),
    "a dynamic write mask": ("09043", pipeline(ALPHA, dynamic="@"), "VIEWPORT", "COLOR_WRITE_MASK_EXT"),
    "blending when nothing is rasterised": ("09043", pipeline(ALPHA, discard="@"), "VK_FALSE", "VK_TRUE"),
    "blending in another library": ("09043", pipeline(ALPHA, parts="@"), "FRAGMENT_OUTPUT_INTERFACE", "PRE_RASTERIZATION_SHADERS"),
    "a graphics stage's flags": ("08988", pipeline(parts="@", stage="VK_PIPELINE_SHADER_STAGE_CREATE_REQUIRE_FULL_SUBGROUPS_BIT"), "PRE_RASTERIZATION_SHADERS", "VERTEX_INPUT_INTERFACE"),
    "subpass shading": ("00701", "VkSubpassShadingPipelineCreateInfoHUAWEI shading = {}; VkComputePipelineCreateInfo info = {.pNext = @, .stage = {.stage = VK_SHADER_STAGE_SUBPASS_SHADING_BIT_HUAWEI}};"
        "VkPipeline made; vkCreateComputePipelines(gpu, VK_NULL_HANDLE, 1, &info, nullptr, &made);", "nullptr", "&shading"),
    "its input attachments": ("01510", "VkDescriptorSetLayoutBinding one = {0, VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT, 1, VK_SHADER_STAGE_@}; VkDescriptorSetLayoutCreateInfo info = {.bindingCount = 1, .pBindings = &one};"
        "VkDescriptorSetLayout made; vkCreateDescriptorSetLayout(gpu, &info, nullptr, &made);", "VERTEX_BIT", "SUBPASS_SHADING_BIT_HUAWEI"),
    "a clear of one aspect": ("02660", SEPARATE + "VkImageSubresourceRange range = {VK_IMAGE_ASPECT_@_BIT}; vkCmdClearDepthStencilImage(cb, both, VK_IMAGE_LAYOUT_GENERAL, nullptr, 1, &range);", *SPLIT),
    "a copy of one aspect": ("06663", SEPARATE + "VkImageCopy region = {.srcSubresource = {unknown}, .dstSubresource = {VK_IMAGE_ASPECT_@_BIT}}; vkCmdCopyImage(cb, source(), VK_IMAGE_LAYOUT_GENERAL, both, VK_IMAGE_LAYOUT_GENERAL, 1, &region);", *SPLIT),
    "a view of one aspect": ("00337", SEPARATE + f"VkDescriptorImageInfo one = {{.imageView = view(both, {PACKED}, VK_IMAGE_ASPECT_@_BIT)}};" + WRITE, *SPLIT),
    "a view's own usage": ("02086", f"VkImageViewUsageCreateInfo less = {{.usage = VK_IMAGE_USAGE_SAMPLED_BIT}}; VkImageViewCreateInfo info = {{.pNext = @, .image = image({RGBA}, VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_FRAGMENT_SHADING_RATE_ATTACHMENT_BIT_KHR), .viewType = VK_IMAGE_VIEW_TYPE_1D, .format = {RGBA}}};"
        "vkCreateImageView(gpu, &info, nullptr, &other);", "nullptr", "&less"),
    "an attachment without a view": ("11515", rendered(".imageView = @, .resolveMode = VK_RESOLVE_MODE_CUSTOM_BIT_EXT, .resolveImageView = other"), "other", "VK_NULL_HANDLE"),
    "single-sampled rendering that is off": ("06862", "VkMultisampledRenderToSingleSampledInfoEXT single = {.multisampledRenderToSingleSampledEnable = @, .rasterizationSamples = VK_SAMPLE_COUNT_4_BIT};"
        "VkImageViewCreateInfo some = describe(); VkImageView made; vkCreateImageView(gpu, &some, nullptr, &made);" + rendered(".imageView = made, .resolveMode = VK_RESOLVE_MODE_AVERAGE_BIT", ".pNext = &single,"), "VK_FALSE", "VK_TRUE"),
    "a descriptor buffer's other usage": ("08055", "VkBufferDeviceAddressInfo of = {.buffer = buffer(VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT | VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT)};"
        "VkDescriptorBufferBindingInfoEXT one = {.address = vkGetBufferDeviceAddress(gpu, &of), .usage = VK_BUFFER_USAGE_RESOURCE_DESCRIPTOR_BUFFER_BIT_EXT | VK_BUFFER_USAGE_@}; vkCmdBindDescriptorBuffersEXT(cb, 1, &one);", "SAMPLER_DESCRIPTOR_BUFFER_BIT_EXT", "STORAGE_BUFFER_BIT"),
    "memory that is not exported": ("00671", "VkExportMemoryAllocateInfo shared = {.handleTypes = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT}; VkMemoryAllocateInfo info = {.pNext = @}; VkDeviceMemory memory; vkAllocateMemory(gpu, &info, nullptr, &memory);"
        "VkMemoryGetFdInfoKHR get = {.memory = memory, .handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT}; int fd; vkGetMemoryFdKHR(gpu, &get, &fd);", "nullptr", "&shared"),
    "a placed mapping": ("09570", "char room[8]; VkMemoryMapPlacedInfoEXT placed = {.pPlacedAddress = @}; VkMemoryMapInfo info = {.pNext = &placed, .flags = VK_MEMORY_MAP_PLACED_BIT_EXT}; void *at; vkMapMemory2(gpu, &info, &at);", "nullptr", "room"),
    "a profile of the other kind": ("04813", "VkVideoProfileInfoKHR one = {.videoCodecOperation = VK_VIDEO_CODEC_OPERATION_@_H264_BIT_KHR}; VkVideoProfileListInfoKHR all = {.profileCount = 1, .pProfiles = &one}; buffer(VK_BUFFER_USAGE_VIDEO_DECODE_SRC_BIT_KHR, &all);", "ENCODE", "DECODE"),
    "a linked stage that skips others": ("08409", "VkShaderCreateInfoEXT both[2] = {{.flags = VK_SHADER_CREATE_LINK_STAGE_BIT_EXT, .stage = VK_SHADER_STAGE_VERTEX_BIT, .nextStage = VK_SHADER_STAGE_@_BIT}, {.flags = VK_SHADER_CREATE_LINK_STAGE_BIT_EXT, .stage = VK_SHADER_STAGE_FRAGMENT_BIT}};"
        "VkShaderEXT made[2]; vkCreateShadersEXT(gpu, 2, both, nullptr, made);", "GEOMETRY", "FRAGMENT"),
    "a dependency on itself": ("06809", "VkSubpassDependency one = {.srcStageMask = VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, .dstStageMask = VK_PIPELINE_STAGE_@, .dependencyFlags = VK_DEPENDENCY_BY_REGION_BIT};"
        "VkRenderPassCreateInfo info = {.dependencyCount = 1, .pDependencies = &one}; VkRenderPass pass; vkCreateRenderPass(gpu, &info, nullptr, &pass);", "MESH_SHADER_BIT_EXT", "BOTTOM_OF_PIPE_BIT"),
    "metadata in a barrier": ("09241", f"move(cb, {SAMPLED}, {COLOR} | @, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);", "VK_IMAGE_ASPECT_METADATA_BIT", "0"),
}  # fmt: skip


@pytest.mark.parametrize(("number", "body", "bad", "good"), PAIRS.values(), ids=PAIRS)
def test_a_mistake_gives_one_error_and_its_twin_none(number, body, bad, good):
    found = found_in(body.replace("@", bad))
    assert [(each.vuid[-5:], each.severity) for each in found] == [(number, "error")]
    assert found_in(body.replace("@", good)) == []
