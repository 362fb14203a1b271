"""The one clock of a run."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTime(Exception):
    """The deadline passed, or the user interrupted, in work that has no partial answer."""


class _Clock:
    """Wall time since the run began, less the time in which kernels were compiled."""

    def __init__(self) -> None:
        self.interrupted_at = math.inf
        self._origin = time.monotonic()
        self._paused_at = 0.0
        self._pauses = 0
        self._lock = threading.RLock()

    def now(self) -> float:
        with self._lock:
            return (self._paused_at if self._pauses else time.monotonic()) - self._origin

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._lock:
            if not self._pauses:
                self._paused_at = time.monotonic()
            self._pauses += 1
        try:
            yield
        finally:
            with self._lock:
                self._pauses -= 1
                if not self._pauses:
                    self._origin += time.monotonic() - self._paused_at


class Deadline:
    """A moment on a run's clock. Deadlines derived from it share its clock and its interrupt."""

    def __init__(
        self, seconds: float = math.inf, clock: _Clock | None = None, grace: float = 0.0
    ) -> None:
        self._clock = clock or _Clock()
        self._end = seconds
        self._grace = grace

    @property
    def elapsed(self) -> float:
        """Seconds since the run began."""
        return self._clock.now()

    @property
    def remaining(self) -> float:
        return max(0.0, min(self._end, self._clock.interrupted_at + self._grace) - self.elapsed)

    @property
    def expired(self) -> bool:
        return self.remaining <= 0.0

    @property
    def interrupted(self) -> bool:
        return self._clock.interrupted_at < math.inf

    def interrupt(self) -> None:
        """Expire every deadline of the run, after its grace. Safe in a signal handler."""
        self._clock.interrupted_at = min(self._clock.interrupted_at, self.elapsed)

    def end_now(self) -> None:
        """This deadline alone."""
        self._end = min(self._end, self.elapsed)

    def check(self) -> None:
        if self.expired:
            raise OutOfTime

    def at(self, seconds: float) -> Deadline:
        """The deadline `seconds` after the run began."""
        return Deadline(seconds, self._clock, self._grace)

    def with_grace(self, seconds: float) -> Deadline:
        """The deadline that outlasts this one, and an interrupt, by `seconds`."""
        return Deadline(self._end + seconds, self._clock, self._grace + seconds)

    def within(self, seconds: float) -> Deadline:
        """This deadline or `seconds` from now, whichever comes first."""
        return self.at(min(self._end, self.elapsed + seconds))

    def share(self, fraction: float) -> Deadline:
        """The deadline that leaves `1 - fraction` of the remaining time over."""
        return self.within(fraction * self.remaining)

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._clock.paused():
            yield
