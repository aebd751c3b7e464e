"""Hover, completion and hints as plain data. Knows nothing of the editor protocol."""
