// A helper records the barrier only if the object was used before, and may hand it to another queue.
#include <vulkan/vulkan.h>

typedef struct { VkBuffer handle; VkPipelineStageFlags last_stage; VkAccessFlags last_access; uint32_t owner; } Slab;

static void prepare(VkCommandBuffer commands, Slab *slab, VkPipelineStageFlags stage, VkAccessFlags access, int shared) {
    VkBufferMemoryBarrier change = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER,
        .srcAccessMask = slab->last_access,
        .dstAccessMask = access,
        .srcQueueFamilyIndex = slab->owner,
        .dstQueueFamilyIndex = shared ? VK_QUEUE_FAMILY_EXTERNAL : VK_QUEUE_FAMILY_IGNORED,
        .buffer = slab->handle,
        .size = VK_WHOLE_SIZE,
    };
    if (slab->last_access || change.srcQueueFamilyIndex != change.dstQueueFamilyIndex)
        vkCmdPipelineBarrier(commands, slab->last_stage, stage, 0, 0, NULL, 1, &change, 0, NULL);
    slab->last_stage = stage;
    slab->last_access = access;
}

void wipe(VkCommandBuffer commands, Slab *slab) {
    prepare(commands, slab, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_ACCESS_SHADER_WRITE_BIT, 0); // BUG: stage-access
    vkCmdFillBuffer(commands, slab->handle, 0, VK_WHOLE_SIZE, 0);
}
