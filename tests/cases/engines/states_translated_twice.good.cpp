// One function turns an engine's states into stages, and another turns them into accesses.
#include <vulkan/vulkan.h>

enum class State { Vertices, Target, CopyFrom, CopyTo, Sampled };

VkPipelineStageFlags stages_of(State state) {
    switch (state) {
    case State::Vertices: return VK_PIPELINE_STAGE_VERTEX_INPUT_BIT;
    case State::Target: return VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
    case State::CopyFrom:
    case State::CopyTo: return VK_PIPELINE_STAGE_TRANSFER_BIT;
    case State::Sampled: return VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT;
    }
    return VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
}

VkAccessFlags accesses_of(State state) {
    switch (state) {
    case State::Vertices: return VK_ACCESS_VERTEX_ATTRIBUTE_READ_BIT;
    case State::Target: return VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT;
    case State::CopyFrom: return VK_ACCESS_TRANSFER_READ_BIT;
    case State::CopyTo: return VK_ACCESS_TRANSFER_WRITE_BIT;
    case State::Sampled: return VK_ACCESS_SHADER_READ_BIT;
    }
    return 0;
}
