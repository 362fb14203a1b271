"""The worker's ties to its parent."""

import ctypes
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

_PR_SET_PDEATHSIG = 1


@dataclass(frozen=True)
class Context:
    prefix: Path  # of scratch folders, by which the parent finds them after a kill
    report: Callable[[object], None]  # sends an event during a request
    stop: threading.Event  # set when the parent wants the solve to end


@contextmanager
def scratch_folder(prefix: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix=prefix.name, dir=prefix.parent) as name:
        yield Path(name)


@contextmanager
def in_scratch_folder(prefix: Path) -> Iterator[None]:
    """For libraries that cannot open a path with letters outside ASCII on Windows."""
    with scratch_folder(prefix) as folder:
        try:
            before = Path.cwd()
        except OSError:  # it has been deleted
            before = prefix.parent
        os.chdir(folder)
        try:
            yield
        finally:
            os.chdir(before)


def die_with_parent() -> None:
    """Have Linux kill this process when its parent ends, even amid C code that holds the GIL."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
