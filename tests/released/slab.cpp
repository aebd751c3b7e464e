#include "slab.h"

void Slab::open(VkDevice device, VkBufferUsageFlags usage) {
    VkBufferCreateInfo info{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO};
    info.usage = usage;
    vkCreateBuffer(device, &info, nullptr, &handle);
}

void Slab::copy(VkCommandBuffer commands, VkBuffer from) {
    VkBufferCopy region{0, 0, 256};
    vkCmdCopyBuffer(commands, from,
                    handle, 1, &region);
}

void upload(VkCommandBuffer commands, VkBuffer staging, Slab &slab) {
    slab.copy(commands, staging);
}
