// The same for states that are bits, which a template tests.
#include <vulkan/vulkan.h>

enum class Use { None = 0, Target = 1, CopyFrom = 2, CopyTo = 4, Sampled = 8 };
template <typename E> constexpr E operator&(E a, E b) { return E(int(a) & int(b)); }
template <typename E> constexpr bool has(E all, E one) { return (all & one) == one; }

VkPipelineStageFlags2 stages_of(Use use) {
    VkPipelineStageFlags2 stages = 0;
    if (has(use, Use::Target)) stages |= VK_PIPELINE_STAGE_2_COLOR_ATTACHMENT_OUTPUT_BIT;
    if (has(use, Use::CopyFrom) || has(use, Use::CopyTo)) stages |= VK_PIPELINE_STAGE_2_COPY_BIT;
    if (has(use, Use::Sampled)) stages |= VK_PIPELINE_STAGE_2_FRAGMENT_SHADER_BIT;
    return stages;
}

VkAccessFlags2 accesses_of(Use use) {
    VkAccessFlags2 accesses = 0;
    if (has(use, Use::Target)) accesses |= VK_ACCESS_2_COLOR_ATTACHMENT_WRITE_BIT;
    if (has(use, Use::CopyFrom)) accesses |= VK_ACCESS_2_INDEX_READ_BIT; // BUG: stage-access
    if (has(use, Use::CopyTo)) accesses |= VK_ACCESS_2_TRANSFER_WRITE_BIT;
    if (has(use, Use::Sampled)) accesses |= VK_ACCESS_2_SHADER_READ_BIT;
    return accesses;
}
