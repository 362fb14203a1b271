"""How far one figure lies above another, as a fraction of the other."""


def excess(value: float | None, reference: float | None) -> float | None:
    """Negative if the value lies below."""
    if value is None or reference is None:
        return None
    if value == reference:
        return 0.0
    return value / reference - 1 if reference > 0 else None


def gap_to_bound(objective: float | None, bound: float | None) -> float | None:
    if objective is not None and bound is not None and objective <= bound:
        return 0.0
    if objective is not None and bound is not None and bound < 0:
        return (objective - bound) / -bound
    return excess(objective, bound)
