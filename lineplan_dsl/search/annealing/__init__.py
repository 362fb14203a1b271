"""Simulated annealing: one move in `loop`, one run in `chain`, and many in `cooling`."""
