// The factory jumps into a block, and so is not followed, but each buffer has the usage that it was asked for.
#include <vulkan/vulkan.h>

struct Wish { VkDeviceSize size; VkBufferUsageFlags usage; };
struct Buffer { VkBuffer handle; };

struct Factory {
    VkDevice device;
    template <class... Hints> Buffer *make(const Wish &wish, Hints... hints);
};

template <class... Hints> Buffer *Factory::make(const Wish &wish, Hints... hints) {
    goto inside;
    {
    inside:
        VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO};
        info.usage = wish.usage | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
        Buffer *made = new Buffer;
        vkCreateBuffer(device, &info, nullptr, &made->handle);
        return made;
    }
}

struct Mesh {
    Buffer *corners, *order;

    void load(Factory &factory) {
        corners = factory.make(Wish{64, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT});
        order = factory.make(Wish{64, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT}); // BUG: missing-usage
    }

    void draw(VkCommandBuffer commands) {
        vkCmdFillBuffer(commands, order->handle, 0, 4, 0);
        vkCmdBindIndexBuffer(commands, order->handle, 0, VK_INDEX_TYPE_UINT16);
    }
};
