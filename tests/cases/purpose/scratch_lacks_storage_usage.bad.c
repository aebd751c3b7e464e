#include <vulkan/vulkan.h>

typedef struct { VkBuffer handle; VkDeviceAddress where; } Slab;
extern VkDevice gpu;
void give_memory(VkBuffer buffer);

static void slab_open(Slab *s, VkDeviceSize size, VkBufferUsageFlags uses) {
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = uses};
    vkCreateBuffer(gpu, &info, NULL, &s->handle);
    give_memory(s->handle);
    VkBufferDeviceAddressInfo ask = {.sType = VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, .buffer = s->handle};
    s->where = vkGetBufferDeviceAddress(gpu, &ask);
}

static Slab workspace;

void tracer_start(void) {
    slab_open(&workspace, 1 << 20, VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT); // BUG: missing-usage
}

void tracer_build(VkCommandBuffer cb, VkAccelerationStructureBuildGeometryInfoKHR job,
                  const VkAccelerationStructureBuildRangeInfoKHR *spans) {
    job.scratchData.deviceAddress = workspace.where;
    vkCmdBuildAccelerationStructuresKHR(cb, 1, &job, &spans);
}
