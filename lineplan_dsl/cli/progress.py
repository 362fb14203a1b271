"""Progress on standard error: one live line on a terminal, plain lines elsewhere."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from lineplan_dsl.cli.terminal import printable, tell
from lineplan_dsl.results.gaps import gap_to_bound
from lineplan_dsl.results.wording import figure, percent_at_most
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress


class RunProgress(Progress):
    """What is known so far. Both displays poll it, so a driver never waits for the screen."""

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

    def note(self, text: str) -> None:
        tell(text)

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


@contextmanager
def showing_progress(deadline: Deadline) -> Iterator[RunProgress]:
    progress = RunProgress(deadline)
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    live = sys.stderr is not None and sys.stderr.isatty() and not console.is_dumb_terminal
    with _live_line(progress, console) if live else _plain_lines(progress):
        yield progress


@contextmanager
def _live_line(progress: RunProgress, console: Console) -> Iterator[None]:
    spinner = Spinner("dots" if console.encoding.startswith("utf") else "line", style="cyan")

    def line() -> Spinner:
        spinner.text = Text.assemble((progress.clock(), "bold"), "  ", printable(progress.state()))
        return spinner

    live = Live(console=console, get_renderable=line, transient=True, redirect_stdout=False)
    live.start()
    try:
        yield
    finally:
        with suppress(OSError):  # the terminal may have been closed
            live.stop()


@contextmanager
def _plain_lines(progress: RunProgress) -> Iterator[None]:
    ended = threading.Event()

    def report_changes() -> None:
        shown, began = "", time.monotonic()
        # Ever less often, so that the log of an hour's run stays short.
        while not ended.wait(min(30.0, 1.0 + (time.monotonic() - began) / 10)):
            if (state := progress.state()) != shown:
                tell(f"[{progress.clock()}] {state}")
                shown = state

    reporter = threading.Thread(target=report_changes, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        ended.set()
        reporter.join()
