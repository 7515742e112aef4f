"""The `powerhouse` command. Home Assistant never imports this package."""
