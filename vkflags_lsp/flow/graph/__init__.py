"""What can reach what, and so which code has to be looked at."""
