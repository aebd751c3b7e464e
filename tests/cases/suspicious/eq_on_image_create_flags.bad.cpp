#include <vulkan/vulkan.h>

struct Picture { VkImageCreateInfo made; };

VkImageViewType naturalView(const Picture *p) {
    if (p->made.flags == VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT) // BUG: open-mask-equality
        return VK_IMAGE_VIEW_TYPE_CUBE;
    return p->made.arrayLayers > 1 ? VK_IMAGE_VIEW_TYPE_2D_ARRAY : VK_IMAGE_VIEW_TYPE_2D;
}
