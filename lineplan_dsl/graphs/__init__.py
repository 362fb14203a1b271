"""Routing graphs and the compiled kernels that run on them."""
