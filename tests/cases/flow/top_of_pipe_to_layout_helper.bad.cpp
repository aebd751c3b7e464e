#include <vulkan/vulkan.h>

static void relayout(VkCommandBuffer cb, VkImage image, VkImageLayout from, VkImageLayout to,
                     VkPipelineStageFlags after, VkPipelineStageFlags before) {
    VkImageMemoryBarrier b = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER};
    b.image = image;
    b.oldLayout = from;
    b.newLayout = to;
    b.subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1};
    switch (from) {
    case VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL: b.srcAccessMask = VK_ACCESS_SHADER_READ_BIT; break;
    case VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL: b.srcAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT; break;
    default: break;
    }
    if (to == VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL)
        b.dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT;
    vkCmdPipelineBarrier(cb, after, before, 0, 0, nullptr, 0, nullptr, 1, &b);
}

void reopenForUpload(VkCommandBuffer cb, VkImage atlas) {
    relayout(cb, atlas, VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
             VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT); // BUG: stage-access
}
