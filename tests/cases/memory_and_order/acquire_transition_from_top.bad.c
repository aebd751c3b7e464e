// The transition of an acquired image starts at top-of-pipe, before the stage at which its semaphore is waited for.
#include <vulkan/vulkan.h>

static struct { VkDevice device; VkQueue queue; VkSwapchainKHR chain; VkImage images[4]; uint32_t now;
                VkCommandBuffer commands; VkSemaphore ready; } gfx;

static void make_drawable(VkImage image, uint32_t after) {
    uint32_t from = after != 0 ? after : VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT;  // BUG: acquire-stage
    VkImageMemoryBarrier change = {.dstAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT, .image = image,
                                   .newLayout = VK_IMAGE_LAYOUT_COLOR_ATTACHMENT_OPTIMAL,
                                   .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(gfx.commands, from, VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT, 0, 0, NULL, 0, NULL, 1, &change);
}

void list_images(uint32_t count) { vkGetSwapchainImagesKHR(gfx.device, gfx.chain, &count, gfx.images); }

void open_frame(void) {
    vkAcquireNextImageKHR(gfx.device, gfx.chain, UINT64_MAX, gfx.ready, VK_NULL_HANDLE, &gfx.now);
    make_drawable(gfx.images[gfx.now], 0);
}

void close_frame(void) {
    const VkPipelineStageFlags at = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
    VkSubmitInfo work = {.waitSemaphoreCount = 1, .pWaitSemaphores = &gfx.ready, .pWaitDstStageMask = &at,
                         .commandBufferCount = 1, .pCommandBuffers = &gfx.commands};
    vkQueueSubmit(gfx.queue, 1, &work, VK_NULL_HANDLE);
}
