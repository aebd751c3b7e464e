// The format is not known, but each arm says which it is.
#include <vulkan/vulkan.h>

static VkImageAspectFlags parts_of(VkFormat format) {
    switch (format) {
    case VK_FORMAT_D16_UNORM:
    case VK_FORMAT_D32_SFLOAT: return VK_IMAGE_ASPECT_STENCIL_BIT; // BUG: aspect-format
    case VK_FORMAT_D24_UNORM_S8_UINT: return VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT;
    default: return VK_IMAGE_ASPECT_COLOR_BIT;
    }
}

VkImageView view_of(VkDevice device, VkImage image, VkFormat format) {
    VkImageViewCreateInfo info{VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO};
    info.image = image;
    info.format = format;
    info.subresourceRange = {parts_of(format), 0, 1, 0, 1};
    VkImageView view;
    vkCreateImageView(device, &info, nullptr, &view);
    return view;
}
