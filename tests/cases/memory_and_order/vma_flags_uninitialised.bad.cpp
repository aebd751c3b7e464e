// The create info has no initialiser, so its flags are whatever was on the stack.
#include <vulkan/vulkan.h>

// The few declarations of VMA that are needed.
typedef struct VmaAllocator_T *VmaAllocator;
typedef struct VmaAllocation_T *VmaAllocation;
typedef VkFlags VmaAllocationCreateFlags;
enum VmaAllocationCreateFlagBits { VMA_ALLOCATION_CREATE_MAPPED_BIT = 4, VMA_ALLOCATION_CREATE_HOST_ACCESS_SEQUENTIAL_WRITE_BIT = 0x400 };
enum VmaMemoryUsage { VMA_MEMORY_USAGE_UNKNOWN, VMA_MEMORY_USAGE_GPU_ONLY, VMA_MEMORY_USAGE_CPU_TO_GPU = 3, VMA_MEMORY_USAGE_AUTO = 7 };
struct VmaAllocationCreateInfo { VmaAllocationCreateFlags flags; VmaMemoryUsage usage; VkMemoryPropertyFlags requiredFlags, preferredFlags; };
VkResult vmaCreateImage(VmaAllocator, const VkImageCreateInfo *, const VmaAllocationCreateInfo *, VkImage *, VmaAllocation *, void *);

void make_z(VmaAllocator heap, const VkImageCreateInfo &image, VkImage *z, VmaAllocation *place) {
    VmaAllocationCreateInfo memory;  // BUG: uninitialized-flags
    memory.usage = VMA_MEMORY_USAGE_GPU_ONLY;
    memory.preferredFlags = VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT;
    vmaCreateImage(heap, &image, &memory, z, place, nullptr);
}
