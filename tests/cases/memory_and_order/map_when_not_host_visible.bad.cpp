// The test is the wrong way round: the memory is mapped just where it is not host visible.
#include <vulkan/vulkan.h>
#include <cstring>

// The few declarations of VMA that are needed.
typedef struct VmaAllocator_T *VmaAllocator;
typedef struct VmaAllocation_T *VmaAllocation;
void vmaGetMemoryTypeProperties(VmaAllocator, uint32_t, VkMemoryPropertyFlags *);
VkResult vmaMapMemory(VmaAllocator, VmaAllocation, void **);
void vmaUnmapMemory(VmaAllocator, VmaAllocation);
void send_by_copy(const void *bytes, size_t count);

void send(VmaAllocator heap, VmaAllocation place, uint32_t kind, const void *bytes, size_t count) {
    VkMemoryPropertyFlags has;
    vmaGetMemoryTypeProperties(heap, kind, &has);
    if ((has & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) == 0) {  // BUG: missing-host-visible
        void *host;
        vmaMapMemory(heap, place, &host);
        std::memcpy(host, bytes, count);
        vmaUnmapMemory(heap, place);
    } else {
        send_by_copy(bytes, count);
    }
}
