#pragma once
#include <vulkan/vulkan.h>

struct Buffer {
    VkBuffer handle;
    void create(VkDevice device, VkDeviceSize size, VkBufferUsageFlags usage);
};

struct Scene {
    Buffer vertices;
    void load(VkDevice device, VkDeviceSize size);
    void upload(VkCommandBuffer commands, VkBuffer staging, VkBufferCopy region);
};
