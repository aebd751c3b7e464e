"""Runs the rules over a file, and makes findings of their problems."""
