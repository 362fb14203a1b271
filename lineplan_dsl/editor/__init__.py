"""The editor in a browser: a face on `Sketch`, with no planning logic of its own."""
