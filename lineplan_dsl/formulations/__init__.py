"""From an instance to the sets and parameters of an AMPL model."""
