"""Keeps results, in memory and between runs, for as long as all that they depend on holds."""
