#include <vulkan/vulkan.hpp>
#include <vector>

void commitTiles(vk::Queue queue, vk::Image image, vk::DeviceMemory pages, uint32_t levels) {
    std::vector<vk::SparseImageMemoryBind> tiles;
    for (uint32_t level = 0; level < levels; ++level) {
        vk::ImageSubresource where = {}; // BUG: required-mask
        where.mipLevel = level;
        where.arrayLayer = 0;
        tiles.push_back(vk::SparseImageMemoryBind().setSubresource(where).setExtent({128, 128, 1}).setMemory(pages));
    }
    vk::SparseImageMemoryBindInfo forImage;
    forImage.setImage(image);
    forImage.setBinds(tiles);
    vk::BindSparseInfo batch;
    batch.setImageBinds(forImage);
    queue.bindSparse(batch, vk::Fence());
}
