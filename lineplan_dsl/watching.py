"""Following a run from Python: warnings, a line of progress, and each better plan."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import pandas as pd

from lineplan_dsl.frames import plan_frame
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.results.live import RunProgress
from lineplan_dsl.runtime.diagnostics import Diagnostic

OnPlan = Callable[[pd.DataFrame, float | None], object]

_SECONDS_BETWEEN_LINES = 0.25


def warn_in_python(diagnostic: Diagnostic) -> None:
    if not diagnostic.is_note:
        warnings.warn(diagnostic.render("warning").removeprefix("warning: "), stacklevel=2)


class Warnings(RunProgress):
    def warn(self, text: str) -> None:
        warnings.warn(text, stacklevel=2)


class BetterPlans:
    """A `Keep` that hands each new plan to the user."""

    def __init__(self, instance: Instance, on_plan: OnPlan) -> None:
        self._instance, self._on_plan, self._last = instance, on_plan, Plan()

    def __call__(self, plan: Plan, *, at_once: bool, estimate: float | None = None) -> None:
        if plan and plan != self._last and not violations(self._instance, plan):
            self._last, value = plan, None if estimate is None else self._instance.goal.of(estimate)
            self._on_plan(plan_frame(self._instance, plan), value)


@contextmanager
def rewritten_line(progress: RunProgress) -> Iterator[None]:
    """Notebooks and terminals both go back to the start of a line at a carriage return."""
    ended, width = threading.Event(), 0

    def write(text: str) -> None:
        nonlocal width
        width = max(width, len(text))
        sys.stdout.write(f"\r{text:{width}}\r")
        sys.stdout.flush()

    def follow() -> None:
        while not ended.wait(_SECONDS_BETWEEN_LINES):
            write(f"{progress.clock()}  {progress.state()}")

    (follower := threading.Thread(target=follow, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        follower.join()
        write("")
