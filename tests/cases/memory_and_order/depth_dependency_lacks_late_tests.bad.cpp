// One depth image serves every frame, but the way into the pass does not wait for the last frame's depth writes.
#include <vulkan/vulkan.h>

VkRenderPass make_pass(VkDevice device) {
    VkAttachmentDescription z{};
    z.format = VK_FORMAT_D32_SFLOAT;
    z.samples = VK_SAMPLE_COUNT_1_BIT;
    z.loadOp = VK_ATTACHMENT_LOAD_OP_CLEAR;
    z.finalLayout = VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL;
    VkAttachmentReference ref{0, VK_IMAGE_LAYOUT_DEPTH_STENCIL_ATTACHMENT_OPTIMAL};
    VkSubpassDescription only{};
    only.pDepthStencilAttachment = &ref;

    VkSubpassDependency entry{};
    entry.srcSubpass = VK_SUBPASS_EXTERNAL;
    entry.srcStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT | VK_PIPELINE_STAGE_EARLY_FRAGMENT_TESTS_BIT;  // BUG: subpass-dependency
    entry.srcAccessMask = 0;
    entry.dstStageMask = VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT | VK_PIPELINE_STAGE_EARLY_FRAGMENT_TESTS_BIT;
    entry.dstAccessMask = VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT | VK_ACCESS_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT;

    VkRenderPassCreateInfo info{VK_STRUCTURE_TYPE_RENDER_PASS_CREATE_INFO, nullptr, 0, 1, &z, 1, &only, 1, &entry};
    VkRenderPass pass;
    vkCreateRenderPass(device, &info, nullptr, &pass);
    return pass;
}
