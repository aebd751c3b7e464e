"""The halves of rules that judge a constant where it is written, wherever it goes from there."""
