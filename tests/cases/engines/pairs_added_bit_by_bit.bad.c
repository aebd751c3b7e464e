// Each of the engine's own bits adds a stage and an access, and any of them may come alone.
#include <vulkan/vulkan.h>

enum { AS_CORNERS = 1, AS_ORDER = 2, AS_ARGUMENTS = 4, AS_SOURCE = 8, AS_TARGET = 16, AS_STORE = 32 };

static void scope(unsigned roles, VkPipelineStageFlags *stages, VkAccessFlags *accesses) {
    *stages = 0;
    *accesses = 0;
    if (roles & AS_CORNERS) { *stages |= VK_PIPELINE_STAGE_VERTEX_INPUT_BIT; *accesses |= VK_ACCESS_VERTEX_ATTRIBUTE_READ_BIT; }
    if (roles & AS_ORDER) { *stages |= VK_PIPELINE_STAGE_VERTEX_INPUT_BIT; *accesses |= VK_ACCESS_INDEX_READ_BIT; }
    if (roles & AS_ARGUMENTS) { *stages |= VK_PIPELINE_STAGE_TRANSFER_BIT; *accesses |= VK_ACCESS_INDIRECT_COMMAND_READ_BIT; } // BUG: stage-access
    if (roles & AS_SOURCE) { *stages |= VK_PIPELINE_STAGE_TRANSFER_BIT; *accesses |= VK_ACCESS_TRANSFER_READ_BIT; }
    if (roles & AS_TARGET) { *stages |= VK_PIPELINE_STAGE_TRANSFER_BIT; *accesses |= VK_ACCESS_TRANSFER_WRITE_BIT; }
    if (roles & AS_STORE) { *stages |= VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT; *accesses |= VK_ACCESS_SHADER_WRITE_BIT; }
}

void change_roles(VkCommandBuffer commands, unsigned from, unsigned to) {
    VkMemoryBarrier order = {.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER};
    VkPipelineStageFlags before, after;
    scope(from, &before, &order.srcAccessMask);
    scope(to, &after, &order.dstAccessMask);
    vkCmdPipelineBarrier(commands, before, after, 0, 1, &order, 0, NULL, 0, NULL);
}
