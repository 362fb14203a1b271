"""Route choice with waiting: optimal strategies (Spiess and Florian, 1989)."""
