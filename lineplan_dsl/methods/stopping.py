"""Ending a driver's work early without losing what it has found."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from lineplan_dsl.engines.interface import DEMO_LIMIT, EngineError
from lineplan_dsl.runtime.deadline import OutOfTime
from lineplan_dsl.runtime.diagnostics import InputError, cause_of
from lineplan_dsl.runtime.progress import Progress


@contextmanager
def until_stopped(progress: Progress, has_plan: Callable[[], bool]) -> Iterator[None]:
    """Leave the block when time runs out, or when the solver fails after a plan was found."""
    try:
        yield
    except OutOfTime:
        pass
    except (EngineError, InputError) as error:
        if not has_plan() or (isinstance(error, InputError) and DEMO_LIMIT not in str(error)):
            raise
        progress.note(f"The solver failed, so the best plan so far is kept: {cause_of(error)}")
