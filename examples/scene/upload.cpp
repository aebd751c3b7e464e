#include "scene.h"

void Scene::upload(VkCommandBuffer commands, VkBuffer staging, VkBufferCopy region) {
    vkCmdCopyBuffer(commands, staging, vertices.handle, 1, &region);
}
