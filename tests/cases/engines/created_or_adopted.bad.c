// A picture is either created here or adopted from the caller. None that is created can be uploaded to.
#include <stdlib.h>
#include <vulkan/vulkan.h>

typedef struct { VkImage image; } Picture;

static void chain_on(void *head, void *link) {
    VkBaseOutStructure *last = head;
    while (last->pNext) last = last->pNext;
    last->pNext = link;
}

Picture *picture_new(VkDevice device, VkFormat format, int drawable, void *more) {
    Picture *made = calloc(1, sizeof *made);
    VkImageCreateInfo info = {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO, .format = format, .samples = VK_SAMPLE_COUNT_1_BIT};
    info.usage = VK_IMAGE_USAGE_SAMPLED_BIT; // BUG: missing-usage
    if (drawable) info.usage |= VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT;
    if (more) chain_on(&info, more);
    vkCreateImage(device, &info, NULL, &made->image);
    return made;
}

Picture *picture_adopt(VkImage image) {
    Picture *made = calloc(1, sizeof *made);
    made->image = image;
    return made;
}

void picture_upload(VkCommandBuffer commands, Picture *picture, VkBuffer bytes, const VkBufferImageCopy *area) {
    vkCmdCopyBufferToImage(commands, bytes, picture->image, VK_IMAGE_LAYOUT_GENERAL, 1, area);
}
