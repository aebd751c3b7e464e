"""A language server and linter for Vulkan's bit flags. The public surface is the command line."""

__version__ = "0.3.0"
