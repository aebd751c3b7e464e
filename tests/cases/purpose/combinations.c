#include <vulkan/vulkan.h>

void two_formats(VkDevice gpu, VkSurfaceKHR window, VkSwapchainKHR *out) {
    VkSwapchainCreateInfoKHR info = {VK_STRUCTURE_TYPE_SWAPCHAIN_CREATE_INFO_KHR};
    info.flags = VK_SWAPCHAIN_CREATE_MUTABLE_FORMAT_BIT_KHR; // BUG: flag-combination
    info.surface = window;
    info.imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    info.preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR;
    info.compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR;
    vkCreateSwapchainKHR(gpu, &info, NULL, out);
}

void sparse(VkDevice gpu, VkBuffer *out) {
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO};
    info.flags = VK_BUFFER_CREATE_SPARSE_RESIDENCY_BIT; // BUG: flag-combination
    info.size = 1 << 20;
    info.usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT;
    vkCreateBuffer(gpu, &info, NULL, out);
}

void transient(VkDevice gpu, VkImageCreateInfo info, VkImage *out) {
    info.pNext = NULL;
    info.usage = VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_SAMPLED_BIT; // BUG: flag-combination
    vkCreateImage(gpu, &info, NULL, out);
}

void library(VkDevice gpu, VkComputePipelineCreateInfo info, VkPipeline *out) {
    VkPipelineCreateFlags2CreateInfo wide = {VK_STRUCTURE_TYPE_PIPELINE_CREATE_FLAGS_2_CREATE_INFO};
    wide.flags = VK_PIPELINE_CREATE_2_RAY_TRACING_SKIP_AABBS_BIT_KHR; // BUG: flag-combination
    info.pNext = &wide;
    vkCreateComputePipelines(gpu, VK_NULL_HANDLE, 1, &info, NULL, out);
}
