"""The `.lp-spec` language: parsing, settings and diagnostics."""
