"""Ways to find a line plan."""
