"""Tools for those who work on vkflags. They are not installed."""
