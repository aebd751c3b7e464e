#define SET_USAGE info.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT

void argument(VkCommandBuffer cb) {
    vkCmdPushConstants(cb, layout, 0, 0, 4, data); // BUG: required-mask
    VkShaderStageFlags none = 0; // BUG: required-mask
    vkCmdPushConstants(cb, layout, none, 0, 4, data);
    vkCmdPipelineBarrier(cb, 0, 0, 0, 0, NULL, 0, NULL, 0, NULL);
}

void nested_and_pointed_to(VkDevice device) {
    VkImageViewCreateInfo view = {0}; // BUG: required-mask
    vkCreateImageView(device, &view, NULL, out);
    VkPushConstantRange range = {.size = 4}; // BUG: required-mask
    VkPipelineLayoutCreateInfo layout = {.pushConstantRangeCount = 1, .pPushConstantRanges = &range};
    vkCreatePipelineLayout(device, &layout, NULL, out);
    VkBufferCreateInfo wiped;
    memset(&wiped, 0, sizeof(wiped)); // BUG: required-mask
    vkCreateBuffer(device, &wiped, NULL, out);
    vkCreateBuffer(device, &(VkBufferCreateInfo){.size = 4}, NULL, out); // BUG: required-mask
    VkBufferCreateInfo late = {0}; // BUG: required-mask
    vkCreateBuffer(device, &late, NULL, out);
    late.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT;
}

void may_be_set(VkDevice device, int count, const void *chain) {
    VkBufferCreateInfo branch = {0}, filled = {0}, made = make(), chained = {.pNext = chain}, looped = {0};
    if (count) branch.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT;
    fill(&filled);
    vkCreateBuffer(device, &branch, NULL, out);
    vkCreateBuffer(device, &filled, NULL, out);
    vkCreateBuffer(device, &made, NULL, out);
    vkCreateBuffer(device, &chained, NULL, out);
    for (int i = 0; i < count; i++) {
        if (i) vkCreateBuffer(device, &looped, NULL, out);
        looped.usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT;
    }
    VkPushConstantRange range = {0};
    VkPipelineLayoutCreateInfo layout = {.pushConstantRangeCount = count, .pPushConstantRanges = &range};
    vkCreatePipelineLayout(device, &layout, NULL, out);
    VkImageCreateInfo gathered = {.samples = VK_SAMPLE_COUNT_1_BIT, .usage = 0};
    gathered.usage |= VK_IMAGE_USAGE_SAMPLED_BIT;
    vkCreateImage(device, &gathered, NULL, out);
    VkImageSubresourceRange cleared = {0, 0, 0, 0, 0};
}

void set_by_a_macro(VkDevice device) {
    VkBufferCreateInfo info = {0};
    SET_USAGE;
    vkCreateBuffer(device, &info, NULL, out);
}

void set_through_a_pointer(VkDevice device) {
    VkBufferCreateInfo info = {0}, *alias = &info;
    alias->usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT;
    vkCreateBuffer(device, &info, NULL, out);
}
