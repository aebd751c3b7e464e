#pragma once
#include <vulkan/vulkan.h>

struct Slab {
    VkBuffer handle;
    void open(VkDevice device, VkBufferUsageFlags usage);
    void copy(VkCommandBuffer commands, VkBuffer from);
};
void upload(VkCommandBuffer commands, VkBuffer staging, Slab &slab);
