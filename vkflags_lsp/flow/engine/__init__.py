"""Runs lowered functions on what is known of their values, and records the Vulkan calls."""
