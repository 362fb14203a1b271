"""What a plan is worth, and whether it is allowed."""
