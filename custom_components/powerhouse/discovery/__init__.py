"""Finding out what is on a line, without ever commanding it."""
