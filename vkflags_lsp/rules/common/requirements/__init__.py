"""Holds calls to the table of requirements, for the four rules that have rows there."""
