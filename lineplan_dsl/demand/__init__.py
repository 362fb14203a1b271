"""Demand that no table of stations gives: zones, gravity and the fit to counts."""
