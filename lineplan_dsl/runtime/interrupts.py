"""Ending a run early without losing its best plan."""

import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from lineplan_dsl.runtime.compilation import between_compiler_steps
from lineplan_dsl.runtime.deadline import Deadline

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
# Wrappers such as `timeout` deliver one signal twice, which must not count as insisting.
_INSISTING_AFTER = 1.0  # seconds


@contextmanager
def interruptible(deadline: Deadline, names: Sequence[str] = _NAMES) -> Iterator[None]:
    """Ctrl-C or a request to terminate expires the deadline; a later Ctrl-C gives up at once.

    Compiling heeds no deadline, so a run that is held up by it gives up too.
    """
    first: list[float] = []

    def interrupt(number: int, _: object) -> None:
        if not first:
            first.append(time.monotonic())
            deadline.interrupt()
        elif number == signal.SIGINT and time.monotonic() - first[0] > _INSISTING_AFTER:
            raise KeyboardInterrupt

    def stop_compiling() -> None:
        if first and time.monotonic() - first[0] >= _patience(deadline.elapsed):
            error = KeyboardInterrupt()  # numba would take an Exception for a fault in the kernel
            error.add_note("Kernels were still being compiled. The next run goes on with that.")
            raise error

    previous = {number: signal.signal(number, interrupt) for number in _signals(names)}
    try:
        with between_compiler_steps(stop_compiling):
            yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _patience(worked: float) -> float:
    """Seconds. The plan of a long search is worth compiling what scores it."""
    return min(worked / 5, 10.0)


def _signals(names: Sequence[str]) -> list[signal.Signals]:
    if threading.current_thread() is not threading.main_thread():
        return []
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # `nohup` asks for a run that outlives its terminal.
    return [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
