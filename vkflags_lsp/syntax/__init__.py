"""From bytes to small syntax trees. Knows C and C++, but nothing of types."""
