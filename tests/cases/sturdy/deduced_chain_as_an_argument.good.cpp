// A chain whose types are deduced stands where a list is expected.
#include <vulkan/vulkan.hpp>
void wait(vk::CommandBuffer commands, vk::StructureChain barriers) {
    commands.pipelineBarrier(vk::PipelineStageFlagBits::eTransfer, vk::PipelineStageFlagBits::eHost, {}, barriers, {}, {});
}
