"""The whole program: the summaries of its functions, their linking, and what is stored."""
