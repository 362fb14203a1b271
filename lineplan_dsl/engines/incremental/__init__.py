"""Working out, from the text of a model, the least that a change of data makes stale."""
