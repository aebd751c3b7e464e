// The layouts are equal, but the image changes queues, so they count.
#include <vulkan/vulkan.h>

void hand_over(VkDevice device, VkCommandBuffer commands) {
    VkImageCreateInfo info = {.format = VK_FORMAT_R8_UNORM, .samples = VK_SAMPLE_COUNT_1_BIT};
    info.usage = VK_IMAGE_USAGE_SAMPLED_BIT; // BUG: missing-usage
    VkImageMemoryBarrier change = {.oldLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                                   .newLayout = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                                   .srcQueueFamilyIndex = 0,
                                   .dstQueueFamilyIndex = 1,
                                   .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    VkImage image;
    vkCreateImage(device, &info, NULL, &image);
    change.image = image;
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, 0, 0, 0, 1, &change);
}
