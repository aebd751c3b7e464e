#include <vulkan/vulkan.h>

struct Viewer {
    VkDevice gpu;
    VkDescriptorPool pool;
    VkDescriptorSet set;

    void start() {
        const VkDescriptorPoolSize room = {VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER, 1};
        const VkDescriptorPoolCreateInfo info = { // BUG: missing-usage
            .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_POOL_CREATE_INFO, .maxSets = 1, .poolSizeCount = 1, .pPoolSizes = &room};
        vkCreateDescriptorPool(gpu, &info, nullptr, &pool);
    }

    void stop() {
        vkFreeDescriptorSets(gpu, pool, 1, &set);
        vkDestroyDescriptorPool(gpu, pool, nullptr);
    }
};
