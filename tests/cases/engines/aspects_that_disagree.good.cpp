// The format is not known, but each image keeps to one kind of aspect.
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
    VkBufferImageCopy region = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1}};
    vkCmdCopyBufferToImage(commands, staging, image, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, &region);
    move(commands, image, VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, VK_IMAGE_LAYOUT_GENERAL);
}

void Picture::draw_into(VkCommandBuffer commands, VkImageLayout from) {
    move(commands, image, VK_IMAGE_ASPECT_COLOR_BIT, from, VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL);
}

void Picture::look(VkDevice device, bool has_stencil, VkImageView *out) {
    VkImageViewCreateInfo info = {.image = image, .subresourceRange = {VK_IMAGE_ASPECT_DEPTH_BIT, 0, 1, 0, 1}};
    if (has_stencil) info.subresourceRange.aspectMask |= VK_IMAGE_ASPECT_STENCIL_BIT;
    vkCreateImageView(device, &info, nullptr, out);
}

void both(VkCommandBuffer commands, Picture *colour, Picture *depth) {
    move(commands, colour->image, VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    move(commands, depth->image, VK_IMAGE_ASPECT_DEPTH_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
}

void each(VkCommandBuffer commands, VkImage *images, int count) {
    for (int i = 0; i < count - 1; i++) move(commands, images[i], VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    move(commands, images[count - 1], VK_IMAGE_ASPECT_DEPTH_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
}

void either(VkCommandBuffer commands, Picture &picture, bool is_colour, bool is_depth) {
    if (is_colour) move(commands, picture.image, VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    if (is_depth) move(commands, picture.image, VK_IMAGE_ASPECT_DEPTH_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
}

struct Cursor { VkImage at; Cursor *next; };
void advance(Cursor &cursor);
void in_turn(VkCommandBuffer commands, Cursor &cursor) {
    move(commands, cursor.at, VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    advance(cursor);
    move(commands, cursor.at, VK_IMAGE_ASPECT_DEPTH_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
}

extern VkImage current;
void pick_the_depth();
void through_a_global(VkCommandBuffer commands) {
    move(commands, current, VK_IMAGE_ASPECT_COLOR_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    pick_the_depth();
    move(commands, current, VK_IMAGE_ASPECT_DEPTH_BIT, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
}

void by_its_row(VkCommandBuffer commands, VkImage *images, VkImageUsageFlags *usages) {
    const VkImageLayout layouts[] = {VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL, VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL};
    for (int i = 0; i < 2; i++) {
        bool is_depth = usages[i] == VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT;
        move(commands, images[i], is_depth ? VK_IMAGE_ASPECT_DEPTH_BIT : VK_IMAGE_ASPECT_COLOR_BIT, layouts[i], VK_IMAGE_LAYOUT_GENERAL);
    }
}
