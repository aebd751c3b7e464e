#include <vulkan/vulkan_raii.hpp>

vk::raii::Pipeline leftOut(vk::raii::Device &gpu, vk::ComputePipelineCreateInfo info) {
    vk::PipelineCreateFlags2CreateInfo wide{}; // BUG: zero-pipeline-flags2
    info.setPNext(&wide);
    return vk::raii::Pipeline(gpu, nullptr, info);
}

void setters(vk::CommandBuffer cb) {
    auto wait = vk::MemoryBarrier2()
                    .setSrcStageMask(vk::PipelineStageFlagBits2::eFragmentShader)
                    .setSrcAccessMask(vk::AccessFlagBits2::eTransferWrite); // BUG: stage-access
    cb.pipelineBarrier2(vk::DependencyInfo().setMemoryBarriers(wait));
}

void constructors(vk::CommandBuffer cb) {
    vk::MemoryBarrier wait(vk::AccessFlagBits::eTransferWrite, vk::AccessFlagBits::eIndexRead);
    cb.pipelineBarrier(vk::PipelineStageFlagBits::eTransfer, vk::PipelineStageFlagBits::eFragmentShader, {}, wait, {}, {}); // BUG: stage-access
}

vk::Buffer noUsage(vk::Device gpu) {
    vk::BufferCreateInfo info; // BUG: required-mask
    info.size = 16;
    return gpu.createBuffer(info);
}

auto top = vk::ImageUsageFlags(0x80000000); // BUG: bit-31
