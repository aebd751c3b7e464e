#include <vulkan/vulkan.h>

void hand_in(VkQueue queue, VkCommandBuffer work, VkSemaphore acquired, VkFence done) {
    VkPipelineStageFlags hold_at = VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT; // BUG: wait-stage
    VkSubmitInfo batch = {VK_STRUCTURE_TYPE_SUBMIT_INFO};
    batch.waitSemaphoreCount = 1;
    batch.pWaitSemaphores = &acquired;
    batch.pWaitDstStageMask = &hold_at;
    batch.commandBufferCount = 1;
    batch.pCommandBuffers = &work;
    vkQueueSubmit(queue, 1, &batch, done);
}
