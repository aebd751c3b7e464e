#include <vulkan/vulkan.h>

struct Slab { VkBuffer handle; VkDeviceMemory memory; };

// Picks a memory type with all of `wanted`, maps it and copies `bytes` in.
Slab filledSlab(VkBufferUsageFlags uses, VkMemoryPropertyFlags wanted, const void *bytes, VkDeviceSize size);

Slab glyphQuads(const float *corners, VkDeviceSize size) {
    return filledSlab(VK_BUFFER_USAGE_VERTEX_BUFFER_BIT,
                      VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT, // BUG: missing-host-visible
                      corners, size);
}
