// Barriers are gathered and recorded later. Any one of them may be the whole batch.
#include <vulkan/vulkan.h>

class Batch {
public:
    void add(VkPipelineStageFlags stage, VkAccessFlags access) {
        if (count_ == 8) flush();
        pending_[count_++] = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, nullptr, 0, access};
        stages_ |= stage;
    }
    void flush() {
        if (!count_) return;
        vkCmdPipelineBarrier(commands_, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, stages_, 0, count_, pending_, 0, nullptr, 0, nullptr);
        count_ = stages_ = 0;
    }

private:
    VkCommandBuffer commands_;
    VkMemoryBarrier pending_[8];
    VkPipelineStageFlags stages_ = 0;
    uint32_t count_ = 0;
};

void before_copy(Batch &batch) { batch.add(VK_PIPELINE_STAGE_TRANSFER_BIT, VK_ACCESS_TRANSFER_READ_BIT); }

void before_draw(Batch &batch) { batch.add(VK_PIPELINE_STAGE_VERTEX_SHADER_BIT, VK_ACCESS_INDEX_READ_BIT); } // BUG: stage-access
