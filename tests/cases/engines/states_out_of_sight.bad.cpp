// States whose values are out of sight are told apart by their names.
#include <vulkan/vulkan.h>

#include <another_library/states.h>

VkPipelineStageFlags stages_of(State state) {
    switch (state) {
    case STATE_VERTICES: return VK_PIPELINE_STAGE_VERTEX_INPUT_BIT;
    case STATE_TARGET: return VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
    case STATE_COPY_FROM:
    case STATE_COPY_TO: return VK_PIPELINE_STAGE_TRANSFER_BIT;
    case STATE_SAMPLED: return VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT;
    }
    return VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
}

VkAccessFlags accesses_of(State state) {
    switch (state) {
    case STATE_VERTICES: return VK_ACCESS_VERTEX_ATTRIBUTE_READ_BIT;
    case STATE_TARGET: return VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT;
    case STATE_COPY_FROM: return VK_ACCESS_TRANSFER_READ_BIT;
    case STATE_COPY_TO: return VK_ACCESS_SHADER_WRITE_BIT; // BUG: stage-access
    case STATE_SAMPLED: return VK_ACCESS_SHADER_READ_BIT;
    }
    return 0;
}
