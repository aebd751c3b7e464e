"""Follows values through the program to the Vulkan calls that get them."""
