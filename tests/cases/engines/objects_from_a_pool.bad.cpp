// A pool hides which creation a handle is from, but none can be an index buffer.
#include <vulkan/vulkan.h>
#include <utility>

enum Purpose { kCorners = 1, kOrder = 2, kConstants = 4, kScratch = 8 };
struct Slab { explicit Slab(VkBuffer made) : handle(made) {} VkBuffer handle; };
template <class T> struct Pool {
    void *room();
    template <class... Parts> T *make(Parts &&...parts) { return new (room()) T(std::forward<Parts>(parts)...); }
};

Slab *make_slab(VkDevice device, Pool<Slab> &pool, unsigned purposes) {
    VkBufferCreateInfo info{VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO};
    if (purposes & kCorners) info.usage |= VK_BUFFER_USAGE_VERTEX_BUFFER_BIT; // BUG: missing-usage
    if (purposes & kConstants) info.usage |= VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT;
    if (purposes & kScratch) info.usage |= VK_BUFFER_USAGE_STORAGE_BUFFER_BIT;
    VkBuffer made;
    vkCreateBuffer(device, &info, nullptr, &made);
    return pool.make(made);
}

void bind(VkCommandBuffer commands, const Slab &order) { vkCmdBindIndexBuffer(commands, order.handle, 0, VK_INDEX_TYPE_UINT16); }
