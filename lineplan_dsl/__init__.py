"""Public transport line planning from a short spec."""
