// A macro that is out of sight may set any member.
#include <vulkan/vulkan.h>
void open_one(VkDevice device, VkBuffer *made) {
    VkBufferCreateInfo info = { USUAL_MEMBERS
        .size = 4 };
    vkCreateBuffer(device, &info, 0, made);
}
