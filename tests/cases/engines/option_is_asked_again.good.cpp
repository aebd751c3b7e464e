// The call in between could change the option, but nothing says that it does.
#include <vulkan/vulkan.h>
#include <vector>

enum Option { kNone, kLayer, kRegions, kDrawn };
struct Job { Option option; void record(VkCommandBuffer c); };

void Job::record(VkCommandBuffer c) {
    VkMemoryBarrier copied = {}, drawn = {};
    copied.dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT;
    drawn.dstAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT;
    std::vector<VkMemoryBarrier> all = {copied};
    if (option == kDrawn) all.push_back(drawn);
    elsewhere();
    if (option == kLayer || option == kRegions)
        vkCmdPipelineBarrier(c, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0,
                             all.size(), all.data(), 0, 0, 0, 0);
}
