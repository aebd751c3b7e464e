// The swapchain's images stand in memory from the program's own allocator.
#include <vulkan/vulkan.h>

void *grab(size_t bytes);
typedef struct { VkDevice device; VkSwapchainKHR chain; VkImage *images; uint32_t count; } Screen;

void open_screen(Screen *screen, VkSwapchainCreateInfoKHR info) {
    info.imageUsage = VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT; // BUG: missing-usage
    vkCreateSwapchainKHR(screen->device, &info, NULL, &screen->chain);
    screen->images = (VkImage *)grab(screen->count * sizeof(VkImage));
    vkGetSwapchainImagesKHR(screen->device, screen->chain, &screen->count, screen->images);
}

void read_back(Screen *screen, VkCommandBuffer commands, uint32_t shown, VkBuffer to, const VkBufferImageCopy *area) {
    vkCmdCopyImageToBuffer(commands, screen->images[shown], VK_IMAGE_LAYOUT_GENERAL, to, 1, area);
}
