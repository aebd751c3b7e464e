"""Turns functions into short trees of plain statements, with macros expanded and names resolved."""
