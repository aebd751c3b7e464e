// A helper runs the lambda only under a condition of its own, which makes it no less meant.
#include <vulkan/vulkan.h>

struct Scheduler {
    VkCommandBuffer commands;
    int room;
    template <class F> void record(F &&work) {
        if (room > 4)
            work(commands);
    }
};

void after_upload(Scheduler &scheduler) {
    scheduler.record([](VkCommandBuffer commands) {
        VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER};
        barrier.srcAccessMask = VK_ACCESS_SHADER_WRITE_BIT;
        vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, // BUG: stage-access
                             VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 1, &barrier, 0, nullptr, 0, nullptr);
    });
}
