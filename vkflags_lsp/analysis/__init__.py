"""From syntax to sites: declarations, types, constants and the flow of values."""
