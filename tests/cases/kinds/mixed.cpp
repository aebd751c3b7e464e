#include <vulkan/vulkan.h>
struct Ctx { VkPhysicalDeviceMemoryProperties mem; std::vector<VkQueueFamilyProperties> fams; struct { VkAccessFlags2 a; } st; };
static const std::array<std::pair<VkImageLayout, VkAccessFlags>, 1> T = {{
  {VK_IMAGE_LAYOUT_GENERAL, VK_PIPELINE_STAGE_HOST_BIT}, // BUG: wrong-family
}};
std::pair<VkAccessFlags, VkPipelineStageFlags> both() { return {VK_ACCESS_HOST_READ_BIT, VK_ACCESS_HOST_READ_BIT}; } // BUG: wrong-family
std::pair<VkAccessFlags, VkPipelineStageFlags> both2() { return std::make_pair(VK_ACCESS_HOST_READ_BIT, VK_ACCESS_HOST_READ_BIT); } // BUG: wrong-family
void helper(VkPipelineStageFlags s, VkAccessFlags a);
void f1(Ctx &c, VkCommandBuffer cb, VkSubmitInfo &si, VkAccessFlags acc, VkPipelineStageFlags st, VkImageLayout layout) {
  VkPipelineStageFlags wait[] = {VK_SHADER_STAGE_VERTEX_BIT}; // BUG: wrong-family
  si.pWaitDstStageMask = &acc; // BUG: wrong-family
  helper(acc, // BUG: wrong-family
         st); // BUG: wrong-family
  helper(st, layout); // BUG: wrong-family
  auto it = std::find_if(c.fams.begin(), c.fams.end(), [](const auto &q) { return q.queueFlags & VK_SHADER_STAGE_COMPUTE_BIT; }); // BUG: wrong-family
  if (c.mem.memoryTypes[0].propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT) {} // BUG: flag-operator
  if (c.mem.memoryTypes[0].propertyFlags & (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT && VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)) {} // BUG: flag-operator
  if (c.mem.memoryTypes[0].propertyFlags & (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)) {} // BUG: flag-operator
  if (acc & VK_ACCESS_HOST_READ_BIT > 0) {} // BUG: flag-operator
  while (acc | VK_ACCESS_HOST_READ_BIT) {} // BUG: flag-operator
  assert(acc | VK_ACCESS_HOST_READ_BIT); // BUG: flag-operator
  if (acc == VK_ACCESS_HOST_READ_BIT | VK_ACCESS_HOST_WRITE_BIT) {} // BUG: flag-operator
  acc = acc != VK_ACCESS_HOST_READ_BIT | VK_ACCESS_HOST_WRITE_BIT ? 1 : 0; // BUG: flag-operator
  acc = VK_ACCESS_HOST_READ_BIT | cb ? VK_ACCESS_HOST_WRITE_BIT : 0; // BUG: flag-operator
  if ((acc & VK_ACCESS_NONE) == VK_ACCESS_NONE) {} // BUG: flag-operator
  uint32_t n = c.st.a;
  VkBool32 b = c.st.a & VK_ACCESS_2_SHADER_STORAGE_READ_BIT; // BUG: truncated-flags
  helper(st, c.st.a); // BUG: truncated-flags
  vkCmdWriteTimestamp(cb, (VkPipelineStageFlagBits)(VK_PIPELINE_STAGE_HOST_BIT|VK_PIPELINE_STAGE_TRANSFER_BIT), 0, 0); // BUG: single-bit
  vkCmdBindPipeline(cb, (VkPipelineBindPoint)VK_SHADER_STAGE_COMPUTE_BIT, 0);
  vkResetCommandBuffer(cb, VK_COMMAND_POOL_RESET_RELEASE_RESOURCES_BIT); // BUG: wrong-family
  vkMapMemory(d, m, 0, 4, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT, &p); // BUG: wrong-family
  vkResetDescriptorPool(d, p, VK_DESCRIPTOR_POOL_CREATE_FREE_DESCRIPTOR_SET_BIT); // BUG: reserved-flags
  vkCmdSetStencilReference(cb, 0xFF, 1); // BUG: undefined-bits
  vkCmdBeginQuery(cb, p, 0, VK_TRUE);
  VkCommandPoolCreateInfo pi{}; pi.flags = VK_COMMAND_BUFFER_LEVEL_PRIMARY; // BUG: wrong-family
  VkPipelineRasterizationStateCreateInfo r{}; r.cullMode = VK_FRONT_FACE_CLOCKWISE; // BUG: wrong-family
  r.flags = VK_STRUCTURE_TYPE_PIPELINE_RASTERIZATION_STATE_CREATE_INFO; // BUG: reserved-flags
  VkDescriptorSetLayoutBinding bs[] = {{0, VK_DESCRIPTOR_TYPE_SAMPLER, 1, VK_SHADER_STAGE_ALL + 1u}}; // BUG: bit-31
}
void f2(VkDevice d, VkCommandBuffer cb) {
  VkImageViewCreateInfo v{}; v.subresourceRange = {0, 0, 1, 0, 1}; // BUG: required-mask
  vkCreateImageView(d, &v, 0, &o);
  VkImageMemoryBarrier b{VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER}; // BUG: required-mask
  b.subresourceRange.levelCount = 1;
  vkCmdPipelineBarrier(cb, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, nullptr, 0, nullptr, 1, &b);
  VkBufferImageCopy region = {}; // BUG: required-mask
  region.imageExtent = {1,1,1};
  VK_CHECK(vkCmdCopyBufferToImage(cb, a, b2, l, 1, &region));
  VkPipelineMultisampleStateCreateInfo ms{VK_STRUCTURE_TYPE_PIPELINE_MULTISAMPLE_STATE_CREATE_INFO};
  VkAttachmentDescription att{}; // BUG: required-mask
  VkSubpassDependency dep{VK_SUBPASS_EXTERNAL};
  dep.srcStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
  dep.dstStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT;
  dep.dstAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT | VK_ACCESS_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT; // BUG: stage-access
  VkRenderPassCreateInfo rp{}; rp.attachmentCount = 1; rp.pAttachments = &att; rp.dependencyCount = 1; rp.pDependencies = &dep;
  if (vkCreateRenderPass(d, &rp, nullptr, &o) != VK_SUCCESS) throw 1;
  std::vector<VkSubpassDependency> deps(2);
  deps[0].srcStageMask = VK_PIPELINE_STAGE_BOTTOM_OF_PIPE_BIT;
  deps[0].srcAccessMask = VK_ACCESS_SHADER_READ_BIT; // BUG: stage-access
  rp.pDependencies = deps.data();
  std::vector<VkMemoryBarrier2> v;
  auto &mb = v.emplace_back();
  mb.srcStageMask = VK_PIPELINE_STAGE_2_HOST_BIT;
  mb.srcAccessMask = VK_ACCESS_2_SHADER_READ_BIT; // BUG: stage-access
  VkMemoryBarrier m = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, VK_ACCESS_TRANSFER_WRITE_BIT, VK_ACCESS_INDIRECT_COMMAND_READ_BIT};
  for (int i = 0; i < 3; i++)
    vkCmdPipelineBarrier(cb, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_VERTEX_INPUT_BIT, 0, 1, &m, 0, nullptr, 0, nullptr); // BUG: stage-access
}
void f3(VkCommandBuffer cb, int k, VkMemoryBarrier2 &b, const VkFormatProperties &p, Ctx *c) {
  switch (k) {
  case 0: b.srcStageMask = VK_PIPELINE_STAGE_2_HOST_BIT;
          b.srcAccessMask = VK_ACCESS_2_SHADER_READ_BIT; // BUG: stage-access
          break;
  case 1: b.srcStageMask = VK_PIPELINE_STAGE_2_COPY_BIT; b.srcAccessMask = VK_ACCESS_2_TRANSFER_READ_BIT; break;
  }
  if (k) { b.dstStageMask = VK_PIPELINE_STAGE_2_HOST_BIT;
           b.dstAccessMask = VK_ACCESS_2_SHADER_READ_BIT; // BUG: stage-access
  } else { b.dstStageMask = VK_PIPELINE_STAGE_2_COPY_BIT; b.dstAccessMask = VK_ACCESS_2_TRANSFER_READ_BIT; }
  for (const auto &f : c->fams) if (f.queueFlags == (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT)) {} // BUG: output-equality
  VkDebugUtilsMessengerCreateInfoEXT di{}; di.messageSeverity = VK_DEBUG_UTILS_MESSAGE_SEVERITY_FLAG_BITS_MAX_ENUM_EXT; // BUG: undefined-bits
  VkPipelineColorBlendAttachmentState s{.colorWriteMask = VK_COLOR_COMPONENT_R_BIT | VK_COLOR_COMPONENT_G_BIT || VK_COLOR_COMPONENT_B_BIT}; // BUG: flag-operator
  VkBufferUsageFlags u = k ? VK_BUFFER_USAGE_INDEX_BUFFER_BIT : VK_IMAGE_USAGE_SAMPLED_BIT; // BUG: wrong-family
  u = VK_BUFFER_USAGE_INDEX_BUFFER_BIT + VK_IMAGE_USAGE_SAMPLED_BIT; // BUG: wrong-family
  u |= k * VK_IMAGE_USAGE_SAMPLED_BIT; // BUG: wrong-family
  vk::ImageCreateInfo h; h.usage = vk::BufferUsageFlagBits::eIndexBuffer; // BUG: wrong-family
}
