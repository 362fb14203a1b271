"""Remembering a run's progress for its result."""

import math
import threading
from collections.abc import Callable

from lineplan_dsl.results.record import Milestone
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress

_MOST_MILESTONES = 400


class Recorder(Progress):
    """Keeps notes and milestones, and passes every event on."""

    def __init__(self, listener: Progress, deadline: Deadline) -> None:
        self.notes: list[str] = []
        self.as_minimised: Callable[[float], float] = float  # from the methods' units
        self._listener = listener
        self._deadline = deadline
        self._milestones: list[Milestone] = []
        self._lock = threading.Lock()

    def stage(self, text: str) -> None:
        self._listener.stage(text)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self._listener.note(text)

    def warn(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self._listener.warn(text)

    def compiling(self, done: int | None) -> None:
        self._listener.compiling(done)

    def improved(self, value: float, *, exact: bool) -> None:
        value = self.as_minimised(value)
        self._keep(Milestone(self._now(), "objective" if exact else "estimate", float(value)))
        self._listener.improved(value, exact=exact)

    def bounded(self, bound: float) -> None:
        bound = self.as_minimised(bound)
        self._keep(Milestone(self._now(), "bound", float(bound)))
        self._listener.bounded(bound)

    def history(self) -> tuple[Milestone, ...]:
        """In order of time; of a long series only the first, and the last of each short span."""
        with self._lock:
            milestones = sorted(self._milestones, key=lambda milestone: milestone.seconds)
        if len(milestones) <= _MOST_MILESTONES:
            return tuple(milestones)
        span = max(milestones[-1].seconds, 1e-3) / _MOST_MILESTONES
        last = {(each.kind, each.seconds // span): each for each in milestones[1:]}
        return (milestones[0], *sorted(last.values(), key=lambda milestone: milestone.seconds))

    def _now(self) -> float:
        return round(self._deadline.elapsed, 3)

    def _keep(self, milestone: Milestone) -> None:
        if math.isfinite(milestone.value):
            with self._lock:
                self._milestones.append(milestone)
