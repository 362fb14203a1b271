"""Ending a driver's work early without losing what it has found."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.runtime.deadline import OutOfTime
from lineplan_dsl.runtime.progress import Progress


@contextmanager
def until_stopped(progress: Progress, has_plan: Callable[[], bool]) -> Iterator[None]:
    """Leave the block when time runs out, or when the solver fails after a plan was found."""
    try:
        yield
    except OutOfTime:
        pass
    except EngineError as error:
        if not has_plan():
            raise
        progress.note(f"The solver failed, so the best plan so far is kept: {error}")
