// The usage is printed before it is used.
#include <string>
#include <vulkan/vulkan.hpp>

template <class... Parts> void note(const char *pattern, Parts &&...parts);

class Block {
public:
    void open(vk::Device device) { create(device, vk::BufferUsageFlagBits::eStorageBuffer); } // BUG: missing-usage
    void wipe(vk::CommandBuffer commands) { commands.fillBuffer(buffer_, 0, 256, 0); }

private:
    void create(vk::Device device, vk::BufferUsageFlags usage) {
        note("a buffer for {}", vk::to_string(usage));
        buffer_ = device.createBuffer(vk::BufferCreateInfo({}, 256, usage));
    }
    vk::Buffer buffer_;
};
