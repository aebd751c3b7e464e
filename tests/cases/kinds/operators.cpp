void wrong(VkQueueFlags q, VkQueueFlags other, VkImageCreateInfo &info) {
    if (q & VK_QUEUE_GRAPHICS_BIT || VK_QUEUE_COMPUTE_BIT) {} // BUG: flag-operator
    if (q == VK_QUEUE_GRAPHICS_BIT || VK_QUEUE_COMPUTE_BIT) {} // BUG: flag-operator
    if (q & VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT) {} // BUG: flag-operator
    if (a && (unknown | VK_QUEUE_COMPUTE_BIT)) {} // BUG: flag-operator
    if (!(q | VK_QUEUE_COMPUTE_BIT)) {} // BUG: flag-operator
    if ((q | VK_QUEUE_COMPUTE_BIT) != 0) {} // BUG: flag-operator
    bool b = q | VK_QUEUE_COMPUTE_BIT; // BUG: flag-operator
    int n = (q | VK_QUEUE_COMPUTE_BIT) ? 1 : 2; // BUG: flag-operator
    if (q & other != 0) {} // BUG: flag-operator
    if (q & VK_QUEUE_COMPUTE_BIT == VK_QUEUE_COMPUTE_BIT) {} // BUG: flag-operator
    if (q & VK_QUEUE_GRAPHICS_BIT & VK_QUEUE_COMPUTE_BIT) {} // BUG: flag-operator
    if (unknown & !VK_QUEUE_COMPUTE_BIT) {} // BUG: flag-operator
    q = q || other; // BUG: flag-operator
    q &= !other; // BUG: flag-operator
    VkQueueFlags declared = VK_QUEUE_GRAPHICS_BIT, VK_QUEUE_COMPUTE_BIT; // BUG: flag-operator
    q = (VK_QUEUE_GRAPHICS_BIT, VK_QUEUE_COMPUTE_BIT); // BUG: flag-operator
    VkBufferCreateInfo buffer = {
        .usage = VK_BUFFER_USAGE_INDEX_BUFFER_BIT, // BUG: flag-operator
                 VK_BUFFER_USAGE_VERTEX_BUFFER_BIT,
    };
    info.usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_STORAGE_BIT & VK_IMAGE_USAGE_TRANSFER_DST_BIT; // BUG: flag-operator
    VkCullModeFlags cull = get();
    if (cull & VK_CULL_MODE_NONE) {} // BUG: flag-operator
}

void right(VkQueueFlags q, VkQueueFlags other, VkAccessFlags access, bool b) {
    if (q && other) {}
    if (q | other) {}
    if (q | access) {}
    if (!q) {}
    if ((q | VK_QUEUE_COMPUTE_BIT) == other) {}
    if (q == VK_QUEUE_GRAPHICS_BIT & other == VK_QUEUE_COMPUTE_BIT) {}
    if (!(q & VK_QUEUE_GRAPHICS_BIT) & !(other & VK_QUEUE_COMPUTE_BIT)) {}
    if (b && (q & VK_QUEUE_GRAPHICS_BIT)) {}
    b |= !(q & VK_QUEUE_GRAPHICS_BIT);
    q |= !!other * VK_QUEUE_GRAPHICS_BIT;
    q = q & VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT;
    use(VK_SHADER_STAGE_ALL_GRAPHICS & VK_SHADER_STAGE_VERTEX_BIT);
    static_assert((VK_QUEUE_GRAPHICS_BIT & VK_QUEUE_COMPUTE_BIT) == 0);
    for (q = VK_QUEUE_GRAPHICS_BIT, other = 0; q; q <<= 1) {}
    size_t hash = q ^ access;
}
