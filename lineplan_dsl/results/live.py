"""A run's state so far, in one line."""

import math

from lineplan_dsl.results.gaps import gap_to_bound
from lineplan_dsl.results.wording import figure, percent_at_most
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress


class RunProgress(Progress):
    """What is known so far. Displays poll it, so a driver never waits for the screen."""

    def __init__(self, deadline: Deadline) -> None:
        self._deadline = deadline
        self._limit = math.inf
        self._stage = "starting"
        self._objective = math.inf
        self._estimate: float | None = None
        self._bound = 0.0
        self._compiled: int | None = None

    def set_limit(self, seconds: float) -> None:
        self._limit = seconds

    def stage(self, text: str) -> None:
        self._stage = text

    def compiling(self, done: int | None) -> None:
        self._compiled = done

    def improved(self, value: float, *, exact: bool) -> None:
        if exact:
            self._objective = min(self._objective, value)
        self._estimate = None if exact else value

    def bounded(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def state(self) -> str:
        if (done := self._compiled) is not None:
            return f"compiling kernels, {done} done"
        parts = ["stopping with the best plan" if self._deadline.interrupted else self._stage]
        objective, estimate = self._objective, self._estimate
        if math.isfinite(objective):
            parts.append(f"best objective {figure(objective)}")
            if self._bound > 0 and (gap := gap_to_bound(objective, self._bound)) is not None:
                parts.append(f"gap {percent_at_most(gap)}")
        if estimate is not None and estimate < objective:
            parts.append(f"estimate {figure(estimate)}")
            if self._bound > 0 and (gap := gap_to_bound(estimate, self._bound)) is not None:
                parts.append(f"gap about {percent_at_most(gap)}")
        return ", ".join(parts)

    def clock(self) -> str:
        elapsed = self._deadline.elapsed
        if math.isinf(self._limit) or self._deadline.interrupted:
            return _minutes_and_seconds(elapsed)
        return f"{_minutes_and_seconds(max(0.0, self._limit - elapsed))} left"


def _minutes_and_seconds(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes}:{rest:02}"
