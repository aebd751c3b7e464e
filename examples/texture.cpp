// Each function here compiles, and each has a mistake.
#include "helpers.h"

bool can_upload(VkPhysicalDevice gpu, VkFormat format) {
    VkFormatProperties props;
    vkGetPhysicalDeviceFormatProperties(gpu, format, &props);
    return props.optimalTilingFeatures & VK_IMAGE_USAGE_TRANSFER_DST_BIT;
}

void finish_upload(VkCommandBuffer commands, VkImage image) {
    transition(commands, image, VK_SHADER_STAGE_FRAGMENT_BIT, VK_ACCESS_SHADER_READ_BIT);
}

void wait_for_copy(VkImageMemoryBarrier2 &barrier) {
    barrier.srcStageMask = VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT;
    barrier.srcAccessMask = VK_ACCESS_2_TRANSFER_WRITE_BIT;
}
