// A list macro stands among the items of an array, with no comma after it.
#include <vulkan/vulkan.h>

#define EVERY_PICTURE ROW(1) ROW(2)

VkDescriptorSetLayout make_layout(VkDevice device) {
    VkDescriptorSetLayoutBinding rows[] = {
#define ROW(n) {.binding = n, .descriptorCount = 1, .stageFlags = VK_SHADER_STAGE_ALL},
        EVERY_PICTURE
#undef ROW
        {.binding = 3, .descriptorCount = 1, .stageFlags = VK_SHADER_STAGE_ALL},
        {.binding = 4, .descriptorCount = 1, .stageFlags = VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT}, // BUG: wrong-family
    };
    VkDescriptorSetLayoutCreateInfo info = {.bindingCount = 4, .pBindings = rows};
    VkDescriptorSetLayout layout;
    vkCreateDescriptorSetLayout(device, &info, NULL, &layout);
    return layout;
}
