"""Recording a line's bytes, and running them through the drivers again."""
