// Barriers take an image to the layout of any state, so some image must have the usage for each.
#include <vulkan/vulkan.h>

enum Kind { kRead = 1, kWritten = 2, kPainted = 4, kZ = 8, kFetched = 16 };
enum class State { Read, Painted, Z, Shading };
VkImage find_image(int id);

VkImage make_image(VkDevice device, unsigned kinds) {
    VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO};
    info.samples = VK_SAMPLE_COUNT_1_BIT;
    info.usage = VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    if (kinds & kRead) info.usage |= VK_IMAGE_USAGE_SAMPLED_BIT;
    if (kinds & kWritten) info.usage |= VK_IMAGE_USAGE_STORAGE_BIT;
    if (kinds & kPainted) info.usage |= VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    if (kinds & kFetched) info.usage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    if (kinds & kZ) info.usage |= VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
    VkImage image;
    vkCreateImage(device, &info, nullptr, &image);
    return image;
}

static VkImageLayout layout_of(State state) {
    switch (state) {
    case State::Read: return VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL;
    case State::Painted: return VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL;
    case State::Z: return VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL;
    case State::Shading: return VK_IMAGE_LAYOUT_FRAGMENT_SHADING_RATE_ATTACHMENT_OPTIMAL_KHR;
    }
    return VK_IMAGE_LAYOUT_GENERAL;
}

void transition(VkCommandBuffer commands, int id, State to, VkImageSubresourceRange range) {
    VkImageMemoryBarrier barrier = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER};
    barrier.newLayout = layout_of(to);
    barrier.image = find_image(id);
    barrier.subresourceRange = range;
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, nullptr, 0, nullptr, 1, &barrier);
}
