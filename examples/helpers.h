#pragma once
#include <vulkan/vulkan.h>

// vkflags reads this declaration to check the calls in texture.cpp.
void transition(VkCommandBuffer commands, VkImage image,
                VkPipelineStageFlags stage, VkAccessFlags access);

typedef enum VkAcmeTileFlagBits {
    VK_ACME_TILE_LINEAR_BIT = 0x00000001,
    VK_ACME_TILE_SPARSE_BIT = 0x80000000,
} VkAcmeTileFlagBits;
