"""What a line costs where the spec gives it no variable cost."""


def vehicles_needed(duration: float, turnaround: float, period: float, directed: bool) -> float:
    """The vehicles that one departure a period takes."""
    return (1 if directed else 2) * (duration + turnaround) / period
