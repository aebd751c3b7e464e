#include <vulkan/vulkan.h>

void open_chain(VkDevice gpu, VkSwapchainCreateInfoKHR info, int see_through, VkSwapchainKHR *out) {
    info.imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    info.preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR;
    info.compositeAlpha = see_through ? (VkCompositeAlphaFlagBitsKHR)0 : VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR; // BUG: required-mask
    vkCreateSwapchainKHR(gpu, &info, NULL, out);
}
