vk::ImageCreateInfo describe(vk::ImageUsageFlags usageFlags) {
  vk::ImageCreateInfo ci;
  ci.usage =
    vk::ImageUsageFlagBits::eSampled |
    usageFlags;
  return ci.setSamples(vk::SampleCountFlagBits::e4);
}
void wait_for(vk::CommandBuffer cmd, vk::PipelineStageFlags transfer) {
  vk::MemoryBarrier barrier{
    vk::AccessFlagBits::eMemoryWrite,
    vk::AccessFlagBits::eMemoryRead,
  };
  cmd.pipelineBarrier(
    transfer,
    vk::PipelineStageFlagBits::eVertexShader |
    transfer,
    {}, barrier, {}, {}
  );
}
