// Both overrides record the barrier that they are asked for.
#include <memory>
#include <vector>
#include <vulkan/vulkan.hpp>

struct Resource {
    virtual ~Resource() = default;
    virtual void order(vk::CommandBuffer commands, vk::PipelineStageFlags stage, vk::AccessFlags access) = 0;
};

struct Block : Resource {
    vk::Buffer buffer;
    void order(vk::CommandBuffer commands, vk::PipelineStageFlags stage, vk::AccessFlags access) override {
        vk::BufferMemoryBarrier change({}, access, VK_QUEUE_FAMILY_IGNORED, VK_QUEUE_FAMILY_IGNORED, buffer, 0, VK_WHOLE_SIZE);
        commands.pipelineBarrier(vk::PipelineStageFlagBits::eAllCommands, stage, {}, nullptr, change, nullptr);
    }
};

struct Everything : Resource {
    void order(vk::CommandBuffer commands, vk::PipelineStageFlags stage, vk::AccessFlags access) override {
        commands.pipelineBarrier(vk::PipelineStageFlagBits::eAllCommands, stage, {}, vk::MemoryBarrier({}, access), nullptr, nullptr);
    }
};

void before_dispatch(vk::CommandBuffer commands, const std::vector<std::shared_ptr<Resource>> &inputs) {
    for (const auto &input : inputs)
        input->order(commands, vk::PipelineStageFlagBits::eComputeShader, vk::AccessFlagBits::eTransferRead); // BUG: stage-access
}
