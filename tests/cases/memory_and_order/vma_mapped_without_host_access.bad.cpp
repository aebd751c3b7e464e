// With an AUTO usage, VMA asserts on MAPPED unless a HOST_ACCESS bit comes with it.
#include <vulkan/vulkan.h>

// The few declarations of VMA that are needed.
typedef struct VmaAllocator_T *VmaAllocator;
typedef struct VmaAllocation_T *VmaAllocation;
typedef VkFlags VmaAllocationCreateFlags;
enum VmaAllocationCreateFlagBits { VMA_ALLOCATION_CREATE_MAPPED_BIT = 4, VMA_ALLOCATION_CREATE_HOST_ACCESS_SEQUENTIAL_WRITE_BIT = 0x400 };
enum VmaMemoryUsage { VMA_MEMORY_USAGE_UNKNOWN, VMA_MEMORY_USAGE_GPU_ONLY, VMA_MEMORY_USAGE_CPU_TO_GPU = 3, VMA_MEMORY_USAGE_AUTO = 7 };
struct VmaAllocationCreateInfo { VmaAllocationCreateFlags flags; VmaMemoryUsage usage; VkMemoryPropertyFlags requiredFlags, preferredFlags; };
VkResult vmaCreateBuffer(VmaAllocator, const VkBufferCreateInfo *, const VmaAllocationCreateInfo *, VkBuffer *, VmaAllocation *, void *);

enum class Home { Device, Outbound };

static VmaAllocationCreateFlags flags_for(Home home) {
    switch (home) {
    case Home::Outbound: return VMA_ALLOCATION_CREATE_HOST_ACCESS_SEQUENTIAL_WRITE_BIT;
    case Home::Device: return 0;
    }
    return 0;
}

VkBuffer make_block(VmaAllocator heap, const VkBufferCreateInfo &buffer, Home home) {
    const VmaAllocationCreateInfo memory = {
        .flags = VMA_ALLOCATION_CREATE_MAPPED_BIT | flags_for(home),  // BUG: vma-flags
        .usage = VMA_MEMORY_USAGE_AUTO,
    };
    VkBuffer handle;
    VmaAllocation place;
    vmaCreateBuffer(heap, &buffer, &memory, &handle, &place, nullptr);
    return handle;
}

VkBuffer make_resident(VmaAllocator heap, const VkBufferCreateInfo &buffer) { return make_block(heap, buffer, Home::Device); }
