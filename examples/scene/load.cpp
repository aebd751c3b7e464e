#include "scene.h"

void Scene::load(VkDevice device, VkDeviceSize size) {
    vertices.create(device, size, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
}
