"""What every layer may use: the clock, progress events and bundled files."""
