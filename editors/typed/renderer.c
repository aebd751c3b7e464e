VkImageCreateInfo describe(VkImageUsageFlags usageFlags, int sampled) {
  VkImageCreateInfo ci = {
    .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
    .samples =
      VK_SAMPLE_COUNT_1_BIT,
    .usage = usageFlags |
      VK_IMAGE_USAGE_SAMPLED_BIT |
      VK_IMAGE_USAGE_TRANSFER_DST_BIT,
  };
  ci.flags = sampled ? 0 :
    VK_IMAGE_CREATE_ALIAS_BIT;
  ci.usage |=
    usageFlags;
  return ci;
}
void wait_for(VkCommandBuffer cmd, VkPipelineStageFlags transfer) {
  VkImageSubresourceRange range = {
    VK_IMAGE_ASPECT_COLOR_BIT,
    0, 1, 0, 1
  };
  vkCmdPipelineBarrier(
    cmd, transfer,
    VK_PIPELINE_STAGE_VERTEX_SHADER_BIT | transfer,
    0, 0, 0, 0, 0, 0, 0
  );
  vkCmdSetCullMode(
    cmd, VK_CULL_MODE_NONE
  );
}
