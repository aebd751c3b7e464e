// The target is made for colour in one place, and adopted in another.
#include <vulkan/vulkan.h>

class Target {
public:
    void make(VkDevice device, VkFormat format) {
        VkImageCreateInfo info = {.format = format, .samples = VK_SAMPLE_COUNT_1_BIT};
        info.usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_STORAGE_BIT;
        vkCreateImage(device, &info, nullptr, &image);
    }
    void adopt(VkImage theirs) { image = theirs; }
    void open(VkCommandBuffer commands) {
        VkImageMemoryBarrier barrier = {.newLayout = VK_IMAGE_LAYOUT_GENERAL, .image = image};
        barrier.subresourceRange = {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 1, 0, 1}; // BUG: aspect-format
        vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT, 0, 0, nullptr, 0, nullptr, 1, &barrier);
    }

private:
    VkImage image;
};
