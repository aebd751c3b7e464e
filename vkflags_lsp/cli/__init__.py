"""The `vkflags` command."""
