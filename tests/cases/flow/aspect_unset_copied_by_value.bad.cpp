#include <vulkan/vulkan.h>

void putTexels(VkCommandBuffer cb, VkBuffer staged, VkImage image) {
    VkImageSubresourceLayers where = {}; // BUG: required-mask
    where.layerCount = 1;
    VkBufferImageCopy part = {};
    part.imageSubresource = where;
    part.imageExtent = {64, 64, 1};
    vkCmdCopyBufferToImage(cb, staged, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &part);
}
