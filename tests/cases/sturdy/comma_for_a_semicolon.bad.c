// A comma joins two statements. That compiles, so it is no half-typed code.
#include <vulkan/vulkan.h>

void publish(VkCommandBuffer commands) {
    VkMemoryBarrier order = {VK_STRUCTURE_TYPE_MEMORY_BARRIER};
    order.srcAccessMask = VK_ACCESS_SHADER_WRITE_BIT,
    order.dstAccessMask = VK_ACCESS_SHADER_READ_BIT,

    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, 0, 1, &order, 0, 0, 0, 0); // BUG: stage-access
}
