// A loop gives every barrier of the list an access that the second command has no stage for.
#include <vulkan/vulkan.h>
#include <vector>

void draw_then_copy(VkCommandBuffer c, uint32_t n) {
    std::vector<VkMemoryBarrier> all(n);
    for (auto &each : all) each.dstAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT;
    vkCmdPipelineBarrier(c, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT,
                         VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT, 0, n, all.data(), 0, 0, 0, 0);
    for (uint32_t i = 0; i < n; ++i) all[i].dstAccessMask = VK_ACCESS_SHADER_READ_BIT;
    vkCmdPipelineBarrier(c, VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
                         VK_PIPELINE_STAGE_TRANSFER_BIT, 0, n, all.data(), 0, 0, 0, 0); // BUG: stage-access
}
