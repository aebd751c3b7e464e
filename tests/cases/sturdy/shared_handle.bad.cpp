// A handle inside vulkan.hpp's shared owner.
#include <vulkan/vulkan_shared.hpp>

void wipe(vk::SharedDevice device, vk::CommandBuffer commands) {
    vk::SharedBuffer buffer{device->createBuffer({{}, 256, vk::BufferUsageFlagBits::eUniformBuffer}), device}; // BUG: missing-usage
    commands.fillBuffer(buffer.get(), 0, 256, 0);
}
