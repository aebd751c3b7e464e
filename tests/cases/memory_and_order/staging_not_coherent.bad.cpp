// Memory stays mapped and is read and written, with no invalidate anywhere and a flush only at the end.
#include <vulkan/vulkan.hpp>
#include <memory>

class Mirror {
public:
    void open(vk::DeviceSize bytes) {
        memory_ = std::make_shared<vk::DeviceMemory>();
        reserve(memory_, bytes, wanted());
        host_ = static_cast<float *>(device_.mapMemory(*memory_, 0, bytes));
    }
    float &at(size_t index) { return host_[index]; }
    void close() {
        vk::MappedMemoryRange all(*memory_, 0, VK_WHOLE_SIZE);
        (void)device_.flushMappedMemoryRanges(1, &all);
        device_.unmapMemory(*memory_);
    }

private:
    vk::MemoryPropertyFlags wanted() {
        return vk::MemoryPropertyFlagBits::eHostVisible;  // BUG: missing-host-coherent
    }
    void reserve(std::shared_ptr<vk::DeviceMemory> out, vk::DeviceSize bytes, vk::MemoryPropertyFlags need) {
        vk::PhysicalDeviceMemoryProperties kinds = gpu_.getMemoryProperties();
        uint32_t found = 0;
        for (uint32_t i = 0; i < kinds.memoryTypeCount; i++) {
            if ((kinds.memoryTypes[i].propertyFlags & need) == need) { found = i; break; }
        }
        vk::MemoryAllocateInfo info(bytes, found);
        (void)device_.allocateMemory(&info, nullptr, out.get());
    }
    vk::PhysicalDevice gpu_;
    vk::Device device_;
    std::shared_ptr<vk::DeviceMemory> memory_;
    float *host_ = nullptr;
};
