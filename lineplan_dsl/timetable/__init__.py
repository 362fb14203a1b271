"""From a plan to trips: their minutes, their blocks, and their score trip by trip."""
