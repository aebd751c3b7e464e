#include <vulkan/vulkan.h>
#include <initializer_list>

struct Stage {
    VkFormat zFormat;

    void chooseZ(VkPhysicalDevice card) {
        for (VkFormat f : {VK_FORMAT_D24_UNORM_S8_UINT, VK_FORMAT_D32_SFLOAT}) {
            VkFormatProperties can;
            vkGetPhysicalDeviceFormatProperties(card, f, &can);
            if (can.optimalTilingFeatures & VK_FORMAT_FEATURE_DEPTH_STENCIL_ATTACHMENT_BIT) {
                zFormat = f;
                return;
            }
        }
    }

    void viewZ(VkDevice gpu, VkImage image, VkImageView *out) {
        VkImageViewCreateInfo info = {VK_STRUCTURE_TYPE_IMAGE_VIEW_CREATE_INFO, nullptr, 0, image, VK_IMAGE_VIEW_TYPE_2D};
        info.format = zFormat;
        info.subresourceRange.aspectMask = VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT; // BUG: aspect-format
        info.subresourceRange.levelCount = info.subresourceRange.layerCount = 1;
        vkCreateImageView(gpu, &info, nullptr, out);
    }
};
