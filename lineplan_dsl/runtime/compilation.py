"""Compiling hot loops, and keeping that time out of a run's limit."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use, keep it on disk, and let it run beside other threads."""
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count references to its arrays.

    Counting is atomic: threads that share an array would fight over its counter at every call.
    """
    options = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(_nrt=False, **options)(function))


class _CompileWatcher(event.Listener):  # type: ignore[misc]
    def __init__(self, deadline: Deadline, progress: Progress) -> None:
        self._deadline = deadline
        self._progress = progress
        self._announced = False
        self._pauses: list[ExitStack] = []

    def on_start(self, _: object) -> None:
        pause = ExitStack()
        pause.enter_context(self._deadline.paused())
        self._pauses.append(pause)
        if not self._announced:
            self._announced = True
            self._progress.note("Compiling kernels: once only, and outside the time limit.")

    def on_end(self, _: object) -> None:
        if self._pauses:
            self._pauses.pop().close()


@contextmanager
def compiling_off_the_clock(deadline: Deadline, progress: Progress) -> Iterator[None]:
    """Announce the first compilation, and stop the clock during each."""
    with event.install_listener("numba:compile", _CompileWatcher(deadline, progress)):
        yield
