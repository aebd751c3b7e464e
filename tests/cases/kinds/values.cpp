#define VK_IMAGE_CREATE_PRIVATE_BIT_ACME 0x40000000
#define READS (VK_ACCESS_SHADER_READ_BIT | VK_ACCESS_HOST_READ_BIT)

void numbers(VkImageCreateInfo &image, VkPipelineColorBlendAttachmentState &blend, VkPipelineColorBlendAttachmentState *other, VkPushConstantRange &range) {
    VkColorComponentFlags all = 0xFF; // BUG: undefined-bits
    other->colorWriteMask = all;
    blend.colorWriteMask |= 1 << 4; // BUG: undefined-bits
    blend.colorWriteMask = VK_COLOR_COMPONENT_FLAG_BITS_MAX_ENUM; // BUG: undefined-bits
    blend.colorWriteMask = given & 0xFF;
    range.stageFlags = 0x7FFFFFFF;
    image.flags = VK_IMAGE_CREATE_PRIVATE_BIT_ACME;
    VkSampleCountFlagBits best = VK_SAMPLE_COUNT_FLAG_BITS_MAX_ENUM;
    for (VkSampleCountFlags s = 1; s < VK_SAMPLE_COUNT_FLAG_BITS_MAX_ENUM; s <<= 1) {}
    image.samples = (VkSampleCountFlagBits)3; // BUG: single-bit
    image.samples = (VkSampleCountFlagBits)(1 << level);
    VkDeviceCreateInfo device{.flags = 1}; // BUG: reserved-flags
    device.flags = VK_DEVICE_CREATE_NEWER_BIT;
}

void families(VkImageMemoryBarrier &b, VkMemoryBarrierAccessFlags3KHR &more, VkAccessFlags a, VkPipelineStageFlags s) {
    b.dstAccessMask = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL; // BUG: wrong-family
    more.srcAccessMask3 = VK_ACCESS_2_SHADER_READ_BIT; // BUG: wrong-family
    b.srcAccessMask = s; // BUG: wrong-family
    uint32_t both = a | s; // BUG: wrong-family
    if (a & s) {} // BUG: wrong-family
    b.srcAccessMask = VkAccessFlags(s);
    VkPipelineStageFlags misdeclared = VK_ACCESS_HOST_READ_BIT; // BUG: wrong-family
    b.srcAccessMask = misdeclared;
}

VkFlags widths(VkAccessFlags2 wide, VkAccessFlags narrow, VkAccessFlagBits one) { // BUG: truncated-flags
    if (narrow & VK_ACCESS_2_SHADER_STORAGE_READ_BIT) {}
    uint32_t plain = VK_ACCESS_2_SHADER_STORAGE_READ_BIT; // BUG: truncated-flags
    narrow |= wide;
    wide = wide & ~(narrow | VK_ACCESS_HOST_READ_BIT);
    narrow = wide & 0xFFFFFFFF;
    narrow = wide & narrow;
    narrow = wide & UNSEEN_MASK;
    wide &= ~READS;
    wide &= ~one;
    wide &= ~VkAccessFlags2(narrow);
    wide = narrow | VK_ACCESS_2_SHADER_STORAGE_READ_BIT;
    return wide; // BUG: truncated-flags
}

void outputs(VkPhysicalDeviceMemoryProperties &memory, VkSurfaceCapabilitiesKHR caps, VkDevice device) {
    VkMemoryHeapFlags heap = memory.memoryHeaps[0].flags;
    if (heap != VK_MEMORY_HEAP_DEVICE_LOCAL_BIT) {} // BUG: output-equality
    VkPeerMemoryFeatureFlags peer;
    vkGetDeviceGroupPeerMemoryFeatures(device, 0, 0, 1, &peer);
    if (VK_PEER_MEMORY_FEATURE_COPY_DST_BIT == peer) {} // BUG: output-equality
    heap &= VK_MEMORY_HEAP_DEVICE_LOCAL_BIT;
    if (heap == VK_MEMORY_HEAP_DEVICE_LOCAL_BIT) {}
    if (memory.memoryTypes[0].propertyFlags == 0) {}
    if (caps.currentTransform == VK_SURFACE_TRANSFORM_IDENTITY_BIT_KHR) {}
}

void chains(VkDevice device, const void *unknown) {
    VkImageUsageFlags2CreateInfoKHR wide{.usage = VK_IMAGE_USAGE_2_SAMPLED_BIT_KHR};
    VkImageFormatListCreateInfo list{.pNext = &wide};
    VkImageCreateInfo image{.pNext = &list, .samples = VK_SAMPLE_COUNT_1_BIT};
    image.usage = VK_IMAGE_USAGE_SAMPLED_BIT;
    vkCreateImage(device, &image, nullptr, out);
    image.usage |= VK_IMAGE_USAGE_STORAGE_BIT; // BUG: ignored-flags
    vkCreateImage(device, &image, nullptr, out);
    VkBufferUsageFlags2CreateInfo usage{.usage = VK_BUFFER_USAGE_2_INDEX_BUFFER_BIT};
    VkBufferCreateInfo buffer{.usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT};
    if (unknown) buffer.pNext = &usage;
    vkCreateBuffer(device, &buffer, nullptr, out);
}

struct Shader { VkPipelineShaderStageCreateInfo info; };
void placeholder(Shader *library) { library->info.stage = VK_SHADER_STAGE_ALL; }
