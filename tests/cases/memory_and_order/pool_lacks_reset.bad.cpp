// One command buffer is begun again for each job, and nothing ever resets its pool.
#include <vulkan/vulkan.hpp>
#include <memory>

class Batch {
public:
    Batch(std::shared_ptr<vk::Device> device, vk::Queue queue, uint32_t family) : device_(device), queue_(queue) {
        vk::CommandPoolCreateInfo pool(vk::CommandPoolCreateFlags(), family);  // BUG: missing-pool-reset
        pool_ = std::make_shared<vk::CommandPool>();
        (void)device_->createCommandPool(&pool, nullptr, pool_.get());
        vk::CommandBufferAllocateInfo one(*pool_, vk::CommandBufferLevel::ePrimary, 1);
        list_ = std::make_shared<vk::CommandBuffer>();
        (void)device_->allocateCommandBuffers(&one, list_.get());
    }
    void run(uint32_t groups) {
        list_->begin(vk::CommandBufferBeginInfo());
        list_->dispatch(groups, 1, 1);
        list_->end();
        vk::SubmitInfo work(0, nullptr, nullptr, 1, list_.get());
        (void)queue_.submit(1, &work, nullptr);
        queue_.waitIdle();
    }

private:
    std::shared_ptr<vk::Device> device_;
    vk::Queue queue_;
    std::shared_ptr<vk::CommandPool> pool_;
    std::shared_ptr<vk::CommandBuffer> list_;
};

void two_jobs(Batch &batch) {
    batch.run(8);
    batch.run(16);
}
