#include <vulkan/vulkan.h>

struct Surface { bool hasDepth, hasStencil; };

VkImageSubresourceRange wholeSurface(const Surface &s) {
    VkImageAspectFlags planes = 0;
    if (s.hasDepth)
        planes |= VK_IMAGE_ASPECT_DEPTH_BIT;
    if (s.hasStencil)
        planes |= VK_IMAGE_ASPECT_DEPTH_BIT; // BUG: repeated-bit
    if (!planes)
        planes |= VK_IMAGE_ASPECT_COLOR_BIT;
    return {planes, 0, 1, 0, 1};
}
