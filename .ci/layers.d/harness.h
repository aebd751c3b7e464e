// What the cases share. vkflags reads this too, and follows the cases' bits through it.
#pragma once
#include <stddef.h>
#include <vulkan/vulkan.h>

#ifdef __cplusplus
#define CASE extern "C" void
extern "C" {
#else
#define CASE void
#endif

extern VkPhysicalDevice adapter;
extern VkDevice gpu;
extern VkCommandBuffer cb; // recording
extern VkShaderModule vertex_code, fragment_code, compute_code;
VkSurfaceKHR window(void);

#define SIDE 16

#ifdef __cplusplus
}
#else
#define TYPE(name) VK_STRUCTURE_TYPE_##name
#define RGBA VK_FORMAT_R8G8B8A8_UNORM
#define COLOR VK_IMAGE_ASPECT_COLOR_BIT
#define GENERAL VK_IMAGE_LAYOUT_GENERAL
#define TRANSFERS (VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT)

static inline uint32_t memory_type(VkMemoryPropertyFlags wanted) {
    VkPhysicalDeviceMemoryProperties all;
    vkGetPhysicalDeviceMemoryProperties(adapter, &all);
    for (uint32_t i = 0; i < all.memoryTypeCount; i++)
        if ((all.memoryTypes[i].propertyFlags & wanted) == wanted)
            return i;
    return UINT32_MAX;
}

static inline VkDeviceMemory memory(VkMemoryPropertyFlags wanted) {
    VkMemoryAllocateFlagsInfo flags = {TYPE(MEMORY_ALLOCATE_FLAGS_INFO), .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkMemoryAllocateInfo info = {TYPE(MEMORY_ALLOCATE_INFO), &flags, 1 << 20, memory_type(wanted)};
    VkDeviceMemory made;
    vkAllocateMemory(gpu, &info, NULL, &made);
    return made;
}

static inline VkBuffer buffer(VkBufferUsageFlags usage) {
    VkBufferCreateInfo info = {TYPE(BUFFER_CREATE_INFO), .size = 4096, .usage = usage};
    VkBuffer made;
    vkCreateBuffer(gpu, &info, NULL, &made);
    vkBindBufferMemory(gpu, made, memory(0), 0);
    return made;
}

static inline VkImageCreateInfo image_info(VkFormat format, VkImageUsageFlags usage) {
    VkImageCreateInfo info = {TYPE(IMAGE_CREATE_INFO), .imageType = VK_IMAGE_TYPE_2D, .format = format, .extent = {SIDE, SIDE, 1},
                              .mipLevels = 1, .arrayLayers = 1, .samples = VK_SAMPLE_COUNT_1_BIT, .usage = usage};
    return info;
}

static inline VkImage image_from(VkImageCreateInfo info) {
    VkImage made;
    if (vkCreateImage(gpu, &info, NULL, &made) == VK_SUCCESS)
        vkBindImageMemory(gpu, made, memory(0), 0);
    return made;
}

static inline VkImage image(VkFormat format, VkImageUsageFlags usage) {
    return image_from(image_info(format, usage));
}

static inline VkImage multisampled(VkFormat format, VkImageUsageFlags usage, VkSampleCountFlagBits samples) {
    VkImageCreateInfo info = image_info(format, usage);
    info.samples = samples;
    return image_from(info);
}

static inline VkImageViewCreateInfo view_info(VkImage of, VkFormat format, VkImageAspectFlags aspects) {
    VkImageViewCreateInfo info = {TYPE(IMAGE_VIEW_CREATE_INFO), .image = of, .viewType = VK_IMAGE_VIEW_TYPE_2D, .format = format,
                                  .subresourceRange = {aspects, 0, 1, 0, 1}};
    return info;
}

static inline VkImageView view_from(VkImageViewCreateInfo info) {
    VkImageView made;
    vkCreateImageView(gpu, &info, NULL, &made);
    return made;
}

static inline VkImageView color_view(VkImageUsageFlags usage) {
    return view_from(view_info(image(RGBA, usage), RGBA, COLOR));
}

static inline void transition(VkImage of, VkImageAspectFlags aspects, VkImageLayout to) {
    VkImageMemoryBarrier barrier = {TYPE(IMAGE_MEMORY_BARRIER), NULL, VK_ACCESS_MEMORY_WRITE_BIT, VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
                                    .newLayout = to, .image = of, .subresourceRange = {aspects, 0, 1, 0, 1}};
    vkCmdPipelineBarrier(cb, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
}

static inline VkCommandBuffer commands(VkCommandPoolCreateFlags flags) {
    VkCommandPoolCreateInfo pool = {TYPE(COMMAND_POOL_CREATE_INFO), .flags = flags};
    VkCommandBufferAllocateInfo info = {TYPE(COMMAND_BUFFER_ALLOCATE_INFO), .commandBufferCount = 1};
    vkCreateCommandPool(gpu, &pool, NULL, &info.commandPool);
    VkCommandBuffer made;
    vkAllocateCommandBuffers(gpu, &info, &made);
    return made;
}

static inline VkDescriptorSetLayout set_layout(VkDescriptorType type, VkShaderStageFlags stages, VkDescriptorSetLayoutCreateFlags flags) {
    VkDescriptorSetLayoutBinding binding = {0, type, 1, stages};
    VkDescriptorSetLayoutCreateInfo info = {TYPE(DESCRIPTOR_SET_LAYOUT_CREATE_INFO), NULL, flags, 1, &binding};
    VkDescriptorSetLayout made;
    vkCreateDescriptorSetLayout(gpu, &info, NULL, &made);
    return made;
}

static inline VkDescriptorPool set_pool(VkDescriptorType type, VkDescriptorPoolCreateFlags flags) {
    VkDescriptorPoolSize size = {type, 1};
    VkDescriptorPoolCreateInfo info = {TYPE(DESCRIPTOR_POOL_CREATE_INFO), NULL, flags, 1, 1, &size};
    VkDescriptorPool made;
    vkCreateDescriptorPool(gpu, &info, NULL, &made);
    return made;
}

static inline VkDescriptorSet set_from(VkDescriptorPool pool, VkDescriptorType type, VkDescriptorSetLayoutCreateFlags flags) {
    VkDescriptorSetLayout layout = set_layout(type, VK_SHADER_STAGE_FRAGMENT_BIT, flags);
    VkDescriptorSetAllocateInfo info = {TYPE(DESCRIPTOR_SET_ALLOCATE_INFO), NULL, pool, 1, &layout};
    VkDescriptorSet made;
    vkAllocateDescriptorSets(gpu, &info, &made);
    return made;
}

static inline void describe(VkDescriptorType type, VkImageView view, VkBuffer data, VkBufferView texels) {
    VkDescriptorImageInfo of_image = {VK_NULL_HANDLE, view, GENERAL};
    VkDescriptorBufferInfo of_buffer = {data, 0, 256};
    VkWriteDescriptorSet write = {TYPE(WRITE_DESCRIPTOR_SET), NULL, set_from(set_pool(type, 0), type, 0), 0, 0, 1, type,
                                  &of_image, &of_buffer, &texels};
    vkUpdateDescriptorSets(gpu, 1, &write, 0, NULL);
}

static inline VkBufferView texel_view(VkBuffer of) {
    VkBufferViewCreateInfo info = {TYPE(BUFFER_VIEW_CREATE_INFO), .buffer = of, .format = RGBA, .range = VK_WHOLE_SIZE};
    VkBufferView made;
    vkCreateBufferView(gpu, &info, NULL, &made);
    return made;
}

static inline VkAttachmentDescription attachment(VkFormat format, VkSampleCountFlagBits samples, VkImageLayout last) {
    VkAttachmentDescription made = {0, format, samples, VK_ATTACHMENT_LOAD_OP_DONT_CARE, VK_ATTACHMENT_STORE_OP_STORE,
                                    VK_ATTACHMENT_LOAD_OP_DONT_CARE, .finalLayout = last};
    return made;
}

// One subpass that draws to one colour attachment.
static inline VkRenderPass color_pass(VkImageLayout last, const VkSubpassDependency *dependency, const void *next) {
    VkAttachmentDescription target = attachment(RGBA, VK_SAMPLE_COUNT_1_BIT, last);
    VkAttachmentReference color = {0, GENERAL};
    VkSubpassDescription subpass = {.colorAttachmentCount = 1, .pColorAttachments = &color};
    VkRenderPassCreateInfo info = {TYPE(RENDER_PASS_CREATE_INFO), next, 0, 1, &target, 1, &subpass, dependency ? 1 : 0, dependency};
    VkRenderPass made;
    vkCreateRenderPass(gpu, &info, NULL, &made);
    return made;
}

static inline VkFramebuffer framebuffer(VkRenderPass pass, VkImageView view) {
    VkFramebufferCreateInfo info = {TYPE(FRAMEBUFFER_CREATE_INFO), NULL, 0, pass, 1, &view, SIDE, SIDE, 1};
    VkFramebuffer made;
    vkCreateFramebuffer(gpu, &info, NULL, &made);
    return made;
}

static inline void render(const VkRenderingAttachmentInfo *color, const VkRenderingAttachmentInfo *depth) {
    VkRenderingInfo info = {TYPE(RENDERING_INFO), .renderArea = {{0, 0}, {SIDE, SIDE}}, .layerCount = 1,
                            .colorAttachmentCount = color ? 1 : 0, .pColorAttachments = color, .pDepthAttachment = depth};
    vkCmdBeginRendering(cb, &info);
}

static inline VkPipelineLayout pipeline_layout(uint32_t count, const VkPushConstantRange *ranges) {
    VkPipelineLayoutCreateInfo info = {TYPE(PIPELINE_LAYOUT_CREATE_INFO), .pushConstantRangeCount = count, .pPushConstantRanges = ranges};
    VkPipelineLayout made;
    vkCreatePipelineLayout(gpu, &info, NULL, &made);
    return made;
}

static inline VkPipelineShaderStageCreateInfo shader(VkShaderStageFlagBits stage) {
    VkShaderModule code = stage == VK_SHADER_STAGE_VERTEX_BIT ? vertex_code : stage == VK_SHADER_STAGE_FRAGMENT_BIT ? fragment_code : compute_code;
    VkPipelineShaderStageCreateInfo info = {TYPE(PIPELINE_SHADER_STAGE_CREATE_INFO), .stage = stage, .module = code, .pName = "main"};
    return info;
}

static inline VkPipeline compute_pipeline(void) {
    VkComputePipelineCreateInfo info = {TYPE(COMPUTE_PIPELINE_CREATE_INFO), NULL, 0, shader(VK_SHADER_STAGE_COMPUTE_BIT), pipeline_layout(0, NULL)};
    VkPipeline made;
    vkCreateComputePipelines(gpu, VK_NULL_HANDLE, 1, &info, NULL, &made);
    return made;
}

static inline VkPipeline graphics_pipeline(VkPipelineCreateFlags flags, uint32_t count, const VkPipelineShaderStageCreateInfo *stages) {
    VkPipelineVertexInputStateCreateInfo input = {TYPE(PIPELINE_VERTEX_INPUT_STATE_CREATE_INFO)};
    VkPipelineInputAssemblyStateCreateInfo assembly = {TYPE(PIPELINE_INPUT_ASSEMBLY_STATE_CREATE_INFO), .topology = VK_PRIMITIVE_TOPOLOGY_TRIANGLE_LIST};
    VkViewport viewport = {0, 0, SIDE, SIDE, 0, 1};
    VkRect2D scissor = {{0, 0}, {SIDE, SIDE}};
    VkPipelineViewportStateCreateInfo viewports = {TYPE(PIPELINE_VIEWPORT_STATE_CREATE_INFO), NULL, 0, 1, &viewport, 1, &scissor};
    VkPipelineRasterizationStateCreateInfo raster = {TYPE(PIPELINE_RASTERIZATION_STATE_CREATE_INFO), .lineWidth = 1};
    VkPipelineMultisampleStateCreateInfo samples = {TYPE(PIPELINE_MULTISAMPLE_STATE_CREATE_INFO), .rasterizationSamples = VK_SAMPLE_COUNT_1_BIT};
    VkPipelineColorBlendAttachmentState unblended = {0};
    VkPipelineColorBlendStateCreateInfo blend = {TYPE(PIPELINE_COLOR_BLEND_STATE_CREATE_INFO), .attachmentCount = 1, .pAttachments = &unblended};
    VkGraphicsPipelineCreateInfo info = {TYPE(GRAPHICS_PIPELINE_CREATE_INFO), NULL, flags, count, stages, &input, &assembly, NULL, &viewports,
                                         &raster, &samples, NULL, &blend, NULL, pipeline_layout(0, NULL), color_pass(GENERAL, NULL, NULL)};
    VkPipeline made;
    vkCreateGraphicsPipelines(gpu, VK_NULL_HANDLE, 1, &info, NULL, &made);
    return made;
}

static inline VkSwapchainKHR swapchain(VkImageUsageFlags usage, VkSwapchainCreateFlagsKHR flags, const void *next) {
    VkSwapchainCreateInfoKHR info = {TYPE(SWAPCHAIN_CREATE_INFO_KHR), next, flags, window(), 3, VK_FORMAT_B8G8R8A8_UNORM,
                                     .imageExtent = {SIDE, SIDE}, .imageArrayLayers = 1, .imageUsage = usage,
                                     .preTransform = VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR,
                                     .compositeAlpha = VK_COMPOSITE_ALPHA_OPAQUE_BIT_KHR, .presentMode = VK_PRESENT_MODE_FIFO_KHR};
    VkSwapchainKHR made;
    vkCreateSwapchainKHR(gpu, &info, NULL, &made);
    return made;
}

static inline VkImage first_image(VkSwapchainKHR of) {
    VkImage images[8];
    uint32_t count;
    vkGetSwapchainImagesKHR(gpu, of, &count, NULL);
    vkGetSwapchainImagesKHR(gpu, of, &count, images);
    return images[0];
}
#endif
