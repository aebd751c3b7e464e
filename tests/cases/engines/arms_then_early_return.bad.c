// Each arm sets a stage and an access. An unknown role ends the function.
#include <vulkan/vulkan.h>

enum Role { FILLED, DRAWN, READ };
void complain(const char *what);

void change_role(VkCommandBuffer commands, enum Role from, enum Role to) {
    VkMemoryBarrier order = {.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER};
    VkPipelineStageFlags before, after;
    if (from == FILLED) {
        before = VK_PIPELINE_STAGE_TRANSFER_BIT; // BUG: stage-access
        order.srcAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT;
    } else if (from == DRAWN) {
        before = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
        order.srcAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT;
    } else {
        complain("from");
        return;
    }
    if (to == READ) {
        after = VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT;
        order.dstAccessMask = VK_ACCESS_SHADER_READ_BIT;
    } else if (to == FILLED) {
        after = VK_PIPELINE_STAGE_TRANSFER_BIT;
        order.dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT;
    } else {
        complain("to");
        return;
    }
    vkCmdPipelineBarrier(commands, before, after, 0, 1, &order, 0, NULL, 0, NULL);
}
