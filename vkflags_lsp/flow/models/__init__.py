"""What the functions of Vulkan, vulkan.hpp, VMA and the standard library do."""
