"""Changing a plan by hand: edits, their figures, and the spec that says them."""
