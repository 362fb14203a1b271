"""The `lpdsl` command."""
