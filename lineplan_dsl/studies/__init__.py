"""Many runs at once: sweeps, benchmarks and the synthetic networks to run them on."""
