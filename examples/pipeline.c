/* Each function here compiles, and each has a mistake. */
#include <vulkan/vulkan.h>

VkResult make_pipeline(VkDevice device, VkComputePipelineCreateInfo info, VkPipeline *out) {
    VkPipelineCreateFlags2CreateInfo extra = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO,
        .flags = 0,
    };
    info.pNext = &extra;
    return vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &info, NULL, out);
}

int is_derived(const VkGraphicsPipelineCreateInfo *info) {
    if (info->flags | VK_PIPELINE_CREATE_DERIVATIVE_BIT)
        return 1;
    return 0;
}
