#include <vulkan/vulkan.h>

static void fence(VkCommandBuffer cb, VkImage image, VkAccessFlags did, VkAccessFlags will, VkImageLayout from,
                  VkImageLayout to, VkPipelineStageFlags after, VkPipelineStageFlags before) {
    const VkImageMemoryBarrier b = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER, nullptr, did, will, from, to,
                                    VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED, image,
                                    {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(cb, after, before, 0, 0, nullptr, 0, nullptr, 1, &b);
}

void putTexels(VkCommandBuffer cb, VkBuffer staged, VkImage image, const VkBufferImageCopy &part) {
    vkCmdCopyBufferToImage(cb, staged, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &part);
    fence(cb, image,
          VK_ACCESS_TRANSFER_READ_BIT, // BUG: sync-hazard
          VK_ACCESS_SHADER_READ_BIT, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL,
          VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT);
}
