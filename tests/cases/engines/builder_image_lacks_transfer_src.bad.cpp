// An `auto` pointer from unique_ptr::get() goes to an overloaded helper before its handle is used.
#include <vulkan/vulkan.h>
#include <memory>

struct Picture {
    explicit Picture(VkImage image) : image(image) {}
    VkImage image;
};

class PictureRecipe {
public:
    void purpose(VkImageUsageFlags usage) { info.usage = usage; }
    std::unique_ptr<Picture> bake(VkDevice device) {
        VkImage image;
        vkCreateImage(device, &info, nullptr, &image);
        return std::make_unique<Picture>(image);
    }

private:
    VkImageCreateInfo info = {.samples = VK_SAMPLE_COUNT_1_BIT};
};

struct Targets {
    std::unique_ptr<Picture> colour;
    void refresh(VkDevice device) {
        PictureRecipe recipe;
        recipe.purpose(VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT); // BUG: missing-usage
        colour = recipe.bake(device);
    }
};

struct Changes {
    VkImageMemoryBarrier last = {};
    void note(Picture *picture, VkImageLayout to) { note(picture->image, to); }
    void note(VkImage image, VkImageLayout to) { last.image = image; last.newLayout = to; }
};

void show(Targets *targets, VkCommandBuffer commands, VkImage screen, const VkImageBlit *area) {
    auto source = targets->colour.get();
    Changes changes;
    changes.note(source, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL);
    vkCmdBlitImage(commands, source->image, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, screen,
                   VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL, 1, area, VK_FILTER_NEAREST);
}
