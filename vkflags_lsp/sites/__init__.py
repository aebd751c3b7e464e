"""Slots, and the flag expressions that reach them."""
