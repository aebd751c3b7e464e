"""Speed and memory, each beside its peer or floor from the same run. See docs/performance.md."""
