// The engine's own bits are turned into a stage and an access; one of them gets no stage.
#include <vulkan/vulkan.h>
#include <cstdint>

enum Touch : uint64_t { kGeometryLoad = 1ull << 0, kPixelLoad = 1ull << 1, kKernelStore = 1ull << 2 };

enum class Step : uint32_t {
    Geometry = VK_PIPELINE_STAGE_VERTEX_SHADER_BIT,
    Pixel = VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT,
    Kernel = VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT,
};
enum class Way : uint32_t { Load = VK_ACCESS_SHADER_READ_BIT, Store = VK_ACCESS_SHADER_WRITE_BIT };

template <class Bit> struct Mask {
    uint32_t raw = 0;
    Mask &operator|=(Bit bit) { raw |= static_cast<uint32_t>(bit); return *this; }
    explicit operator uint32_t() const { return raw; }
};
struct Scope { Mask<Step> steps; Mask<Way> ways; };

inline Scope scope_of(Touch touch) {
    Scope scope{};
    if (touch & (kGeometryLoad | kPixelLoad)) scope.ways |= Way::Load; // BUG: stage-access
    if (touch & kKernelStore) scope.ways |= Way::Store;
    if (touch & kPixelLoad) scope.steps |= Step::Pixel;
    if (touch & kKernelStore) scope.steps |= Step::Kernel;
    return scope;
}

void order(VkCommandBuffer commands, Touch earlier, Touch later) {
    auto from = scope_of(earlier);
    auto to = scope_of(later);
    VkMemoryBarrier fence{.sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER};
    fence.srcAccessMask = (VkAccessFlags)from.ways;
    fence.dstAccessMask = (VkAccessFlags)to.ways;
    vkCmdPipelineBarrier(commands, (VkPipelineStageFlags)from.steps, (VkPipelineStageFlags)to.steps, 0,
                         1, &fence, 0, nullptr, 0, nullptr);
}

void after_skinning(VkCommandBuffer commands) { order(commands, kKernelStore, kGeometryLoad); }
