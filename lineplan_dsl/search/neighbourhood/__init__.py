"""The plans near a plan, and what they cost. Passengers play no part here."""
