const VkSubpassDependency table[] = {
    {0, 1, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT,
     VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT, // BUG: stage-access
     VK_ACCESS_INDEX_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT},
};

void reused(VkCommandBuffer cb, std::vector<VkMemoryBarrier2> &list) {
    VkMemoryBarrier2 b{};
    VkDependencyInfo info{.memoryBarrierCount = 1, .pMemoryBarriers = &b};
    b.srcStageMask = VK_PIPELINE_STAGE_2_COPY_BIT;
    b.srcAccessMask = VK_ACCESS_2_TRANSFER_WRITE_BIT;
    vkCmdPipelineBarrier2(cb, &info);
    b.srcAccessMask = VK_ACCESS_2_SHADER_WRITE_BIT;
    b.srcStageMask = VK_PIPELINE_STAGE_2_PRE_RASTERIZATION_SHADERS_BIT;
    b.dstStageMask = VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT;
    b.dstAccessMask = VK_ACCESS_2_HOST_READ_BIT; // BUG: stage-access
    vkCmdPipelineBarrier2(cb, &info);
    b.dstStageMask = VK_PIPELINE_STAGE_2_BLIT_BIT;
    vkCmdPipelineBarrier2(cb, &info);
    list.push_back({.srcStageMask = VK_PIPELINE_STAGE_2_HOST_BIT,
                    .srcAccessMask = VK_ACCESS_2_TRANSFER_READ_BIT}); // BUG: stage-access
}

void in_doubt(VkMemoryBarrier2 &a, VkMemoryBarrier2 &b, VkMemoryBarrier2 *c, bool copy, int i) {
    a.srcStageMask = VK_PIPELINE_STAGE_2_HOST_BIT;
    if (copy) a.srcStageMask |= VK_PIPELINE_STAGE_2_COPY_BIT;
    a.srcAccessMask = VK_ACCESS_2_TRANSFER_READ_BIT;
    b.srcStageMask = VK_PIPELINE_STAGE_2_HOST_BIT;
    if (copy) b.srcAccessMask = VK_ACCESS_2_TRANSFER_READ_BIT;
    if (copy) b.srcStageMask = VK_PIPELINE_STAGE_2_COPY_BIT;
    c[i].srcStageMask = VK_PIPELINE_STAGE_2_HOST_BIT;
    i++;
    c[i].srcAccessMask = VK_ACCESS_2_TRANSFER_READ_BIT;
}

void one_mistake_one_finding(VkMemoryBarrier2 &b) {
    VkPipelineStageFlags2 stage = VK_SHADER_STAGE_FRAGMENT_BIT; // BUG: wrong-family
    b.dstStageMask = stage;
    b.dstAccessMask = VK_ACCESS_2_INPUT_ATTACHMENT_READ_BIT;
}

void first_generation(VkCommandBuffer cb, uint32_t from, uint32_t to) {
    std::array<VkMemoryBarrier, 2> two{};
    two[1].dstAccessMask = VK_ACCESS_HOST_READ_BIT;
    const VkPipelineStageFlags stage = VK_PIPELINE_STAGE_TRANSFER_BIT; // BUG: stage-access
    vkCmdPipelineBarrier(cb, stage, stage,
        0, two.size(), two.data(), 0, nullptr, 0, nullptr);
    vkCmdPipelineBarrier(cb, stage, stage, 0, 1, two.data(), 0, nullptr, 0, nullptr);
    VkBufferMemoryBarrier release = {VK_STRUCTURE_TYPE_BUFFER_MEMORY_BARRIER, nullptr, 0, VK_ACCESS_HOST_READ_BIT, from, to};
    vkCmdPipelineBarrier(cb, stage, stage, 0, 0, nullptr, 1, &release, 0, nullptr);
    VkImageMemoryBarrier made = make_barrier();
    made.srcAccessMask = VK_ACCESS_SHADER_WRITE_BIT;
    vk->CmdWaitEvents(cb, 1, &event,
        VK_PIPELINE_STAGE_TRANSFER_BIT, // BUG: stage-access
        stage, 0, nullptr, 0, nullptr, 1, &made);
}
