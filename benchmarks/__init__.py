"""Speed and memory, measured in a real Home Assistant. See docs/performance.md."""
