"""What translates and solves the generated AMPL."""
