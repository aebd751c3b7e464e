#include "slab.h"

void load(VkDevice device, VkCommandBuffer commands, VkBuffer staging) {
    Slab corners;
    corners.open(device, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    upload(commands, staging, corners);
}
