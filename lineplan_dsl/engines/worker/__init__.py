"""What runs in the worker process. Its imports are light, so that it starts quickly."""
