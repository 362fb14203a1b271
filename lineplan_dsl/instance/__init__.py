"""The immutable problem: network, demand, line pool and rules."""
