// An engine resolves depth with a shader, and only borrows Vulkan's struct to say where.
#include <vulkan/vulkan.h>

void resolve_by_drawing(const VkImageResolve &region);

void resolve_depth() {
    VkImageResolve region = {};
    region.srcSubresource = {VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT, 0, 0, 1};
    region.dstSubresource = region.srcSubresource;
    resolve_by_drawing(region);
}
