"""The `identify` command."""
