"""The rules. Each file holds one, with its explanation, its example, its check and its fix."""
