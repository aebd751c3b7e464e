// The only bindings of a compute pipeline's layout are open to no stage.
#include <vulkan/vulkan.h>

VkPipeline make_kernel(VkDevice device, VkShaderModule code) {
    VkDescriptorSetLayoutBinding slots[1] = {
        {0, VK_DESCRIPTOR_TYPE_STORAGE_BUFFER, 1, 0, 0},  // BUG: binding-stages
    };
    VkDescriptorSetLayoutCreateInfo set_info = {VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, 0, 0, 1, slots};
    VkDescriptorSetLayout set;
    vkCreateDescriptorSetLayout(device, &set_info, 0, &set);
    VkPipelineLayoutCreateInfo layout_info = {VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, 0, 0, 1, &set, 0, 0};
    VkPipelineLayout layout;
    vkCreatePipelineLayout(device, &layout_info, 0, &layout);
    VkComputePipelineCreateInfo info = {
        VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO, 0, 0,
        {VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, 0, 0, VK_SHADER_STAGE_COMPUTE_BIT, code, "main", 0},
        layout, 0, 0};
    VkPipeline pipeline;
    vkCreateComputePipelines(device, 0, 1, &info, 0, &pipeline);
    return pipeline;
}
