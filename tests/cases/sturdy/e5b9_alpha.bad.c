// A shared-exponent attachment is written whole or not at all, alpha included.
#include <vulkan/vulkan.h>

void make(VkDevice device, VkPipelineLayout layout, VkPipelineShaderStageCreateInfo *stages, VkPipeline *made) {
    VkFormat format = VK_FORMAT_E5B9G9R9_UFLOAT_PACK32;
    VkPipelineRenderingCreateInfo targets = {VK_STRUCTURE_TYPE_PIPELINE_RENDERING_CREATE_INFO, 0, 0, 1, &format};
    VkPipelineColorBlendAttachmentState target = {0};
    target.colorWriteMask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT | VK_COLOR_COMPONENT_B_BIT; // BUG: aspect-format
    VkPipelineColorBlendStateCreateInfo blend = {.attachmentCount = 1, .pAttachments = &target};
    VkGraphicsPipelineCreateInfo info = {VK_STRUCTURE_TYPE_GRAPHICS_PIPELINE_CREATE_INFO, &targets, 0, 2, stages};
    info.pColorBlendState = &blend;
    info.layout = layout;
    vkCreateGraphicsPipelines(device, VK_NULL_HANDLE, 1, &info, NULL, made);
}
