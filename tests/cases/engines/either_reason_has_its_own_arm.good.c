// Each of two reasons for a barrier has an arm, with stages that fit its accesses.
#include <vulkan/vulkan.h>

void before_dispatch(VkCommandBuffer commands, unsigned reasons) {
    if (reasons & (1 | 2)) {
        VkMemoryBarrier2 barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER_2};
        if (reasons & 1) {
            barrier.srcStageMask = VK_PIPELINE_STAGE_2_ALL_GRAPHICS_BIT;
            barrier.srcAccessMask = VK_ACCESS_2_SHADER_WRITE_BIT;
        } else {
            barrier.srcStageMask = VK_PIPELINE_STAGE_2_VERTEX_SHADER_BIT;
            barrier.srcAccessMask = VK_ACCESS_2_SHADER_WRITE_BIT;
        }
        VkDependencyInfo info = {VK_STRUCTURE_TYPE_DEPENDENCY_INFO};
        info.memoryBarrierCount = 1;
        info.pMemoryBarriers = &barrier;
        vkCmdPipelineBarrier2(commands, &info);
    }
}
