// Designated items are the arguments of a macro.
#include <vulkan/vulkan.h>

#define ORDER_AT(commands, from, to, ...) \
    do { \
        VkBufferMemoryBarrier change = { \
            .sType = VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER, \
            __VA_ARGS__ \
        }; \
        vkCmdPipelineBarrier(commands, from, to, 0, 0, NULL, 1, &change, 0, NULL); \
    } while (0)

void publish(VkCommandBuffer commands, VkBuffer buffer) {
    ORDER_AT(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
        .buffer = buffer,
        .srcAccessMask = VK_SHADER_STAGE_COMPUTE_BIT, // BUG: wrong-family
        .dstAccessMask = VK_ACCESS_TRANSFER_READ_BIT,
    );
}
