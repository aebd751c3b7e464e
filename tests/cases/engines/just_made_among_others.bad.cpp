// A member holds other images at other times, but here it holds the one that was just made.
#include <vulkan/vulkan.h>

struct Texture {
    VkDevice device;
    VkImage image;
    virtual void changed();

    void as_target() {
        VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO};
        info.samples = VK_SAMPLE_COUNT_1_BIT;
        info.usage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
        vkCreateImage(device, &info, nullptr, &image);
    }

    void as_black(VkCommandBuffer commands, VkClearColorValue black, VkImageSubresourceRange all) {
        VkImageCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO};
        info.samples = VK_SAMPLE_COUNT_1_BIT;
        info.usage = VK_IMAGE_USAGE_SAMPLED_BIT; // BUG: missing-usage
        vkCreateImage(device, &info, nullptr, &image);
        listener->changed();
        vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &black, 1, &all);
    }

    Texture *listener;
    VkImage &handle() { return image; }
};
