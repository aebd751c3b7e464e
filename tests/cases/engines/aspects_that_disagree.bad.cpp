// The format is not known, but no format has both colour and depth.
#include <vulkan/vulkan.h>

struct Picture {
    VkImage image;
    void load(VkCommandBuffer commands, VkBuffer staging);
    void draw_into(VkCommandBuffer commands, VkImageLayout from);
    void look(VkDevice device, bool has_stencil, VkImageView *out);
};

static void move(VkCommandBuffer commands, VkImage image, VkImageAspectFlags aspects, VkImageLayout from, VkImageLayout to) {
    VkImageMemoryBarrier barrier = {.srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT, .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
                                    .oldLayout = from, .newLayout = to, .image = image, .subresourceRange = {aspects, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, nullptr, 0, nullptr, 1, &barrier);
}

void Picture::load(VkCommandBuffer commands, VkBuffer staging) {
    move(commands, image, VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL);
    VkBufferImageCopy region = {.imageSubresource = {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 0, 1}}; // BUG: aspect-format
    vkCmdCopyBufferToImage(commands, staging, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
    move(commands, image, VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_GENERAL);
}

void Picture::draw_into(VkCommandBuffer commands, VkImageLayout from) {
    move(commands, image, VK_IMAGE_ASPECT_STENCIL_BIT, from, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL); // BUG: aspect-format
}

void Picture::look(VkDevice device, bool has_stencil, VkImageView *out) {
    VkImageViewCreateInfo info = {.image = image, .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    if (has_stencil) info.subresourceRange.aspectMask |= VK_IMAGE_ASPECT_STENCIL_BIT; // BUG: aspect-format
    vkCreateImageView(device, &info, nullptr, out);
}
