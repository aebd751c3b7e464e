// A list of barriers serves twice, and a loop clears each one's access for the second time.
#include <vector>
#include <vulkan/vulkan.h>

struct Shadows {
    std::vector<VkImageMemoryBarrier> barriers;

    void begin(VkImage image, bool color) {
        VkImageMemoryBarrier barrier = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER};
        barrier.image = image;
        barrier.srcQueueFamilyIndex = barrier.dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED;
        barrier.dstAccessMask = color ? VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT
                                      : VK_ACCESS_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT;
        barriers.push_back(barrier);
    }

    void end(VkCommandBuffer commands) {
        for (auto &barrier : barriers)
            barrier.dstAccessMask = 0;
        vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
                             VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT, 0, 0, nullptr, 0, nullptr,
                             barriers.size(), barriers.data());
    }
};
