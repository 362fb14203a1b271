"""The plan from which the search sets out."""
