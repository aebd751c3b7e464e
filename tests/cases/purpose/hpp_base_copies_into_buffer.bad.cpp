#include <vulkan/vulkan.hpp>

class Store {
public:
    Store(vk::Device gpu, vk::BufferUsageFlags uses, vk::DeviceSize size) {
        vk::BufferCreateInfo info;
        info.size = size;
        info.usage = uses;
        handle = gpu.createBuffer(info);
    }
    void fill(vk::CommandBuffer cb, vk::Buffer from, vk::DeviceSize size) {
        cb.copyBuffer(from, handle, vk::BufferCopy{0, 0, size});
    }
private:
    vk::Buffer handle;
};

struct CornerStore : Store {
    CornerStore(vk::Device gpu, vk::DeviceSize size)
        : Store(gpu, vk::BufferUsageFlagBits::eVertexBuffer, size) {} // BUG: missing-usage
};

void loadCorners(vk::Device gpu, vk::CommandBuffer cb, vk::Buffer staged) {
    CornerStore corners(gpu, 256);
    corners.fill(cb, staged, 256);
}
