// A helper is given one access, and a stage for each half of its barrier.
#include <vulkan/vulkan.h>

void barrier(VkPipelineStageFlags2 a, VkAccessFlags2 b, VkPipelineStageFlags2 c, VkAccessFlags2 d);

void after_upload() {
    barrier(VK_PIPELINE_STAGE_2_COPY_BIT, VK_ACCESS_2_SHADER_WRITE_BIT, VK_PIPELINE_STAGE_2_NONE, 0); // BUG: stage-access
}
