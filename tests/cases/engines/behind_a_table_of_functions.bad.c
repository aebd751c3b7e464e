// The back end is reached through function pointers, its objects are opaque, and binding is put off.
#include <stdlib.h>
#include <vulkan/vulkan.h>

enum { FOR_CORNERS = 1, FOR_CONSTANTS = 2 };
typedef struct Opaque Opaque;
typedef struct { VkBuffer handle; } Slab;
typedef struct { Slab **versions; unsigned count; Slab *active; } Ring;
typedef struct { VkCommandBuffer commands; VkBuffer corners[8]; VkDeviceSize offsets[8]; uint32_t bound; } Recorder;

static Opaque *make_ring(VkDevice device, unsigned purposes) {
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = 256, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT}; // BUG: missing-usage
    if (purposes & FOR_CORNERS) info.usage |= VK_BUFFER_USAGE_INDEX_BUFFER_BIT;
    if (purposes & FOR_CONSTANTS) info.usage |= VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT;
    Ring *ring = calloc(1, sizeof *ring);
    ring->versions = realloc(ring->versions, ++ring->count * sizeof *ring->versions);
    ring->active = ring->versions[ring->count - 1] = malloc(sizeof(Slab));
    vkCreateBuffer(device, &info, NULL, &ring->active->handle);
    return (Opaque *)ring;
}

static void use_corners(Recorder *recorder, Opaque *ring) {
    recorder->corners[recorder->bound++] = ((Ring *)ring)->active->handle;
}

static void draw(Recorder *recorder, uint32_t count) {
    vkCmdBindVertexBuffers(recorder->commands, 0, recorder->bound, recorder->corners, recorder->offsets);
    vkCmdDraw(recorder->commands, count, 1, 0, 0);
}

const struct {
    Opaque *(*make_ring)(VkDevice, unsigned);
    void (*use_corners)(Recorder *, Opaque *);
    void (*draw)(Recorder *, uint32_t);
} back_end = {make_ring, use_corners, draw};
