"""Starting helper processes that Ctrl-C does not reach, and ending them with all they started."""

import os
import subprocess
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_NEW_PROCESS_GROUP = 0x200  # Windows has no sessions, and keeps Ctrl-C from such a group
_BOOT = """\
import signal, sys
signal.signal(signal.SIGINT, lambda *_: None)
module, argument, *sys.path[:] = sys.argv[1:]
__import__(module, fromlist=["main"]).main(argument)
"""


def start_helper(
    module: str, argument: str, environment: Mapping[str, str] | None = None, **streams: Any
) -> "subprocess.Popen[bytes]":
    """Call the module's `main` in a new process, whose input is a pipe that closes with ours."""
    # The working folder stays off the path: it holds the user's files.
    search_path = [*filter(None, map(str, sys.path)), str(Path(__file__).parents[2])]
    is_windows = sys.platform == "win32"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _BOOT, module, argument, *search_path],
        stdin=subprocess.PIPE,
        bufsize=0,
        env={**os.environ, **(environment or {})},
        start_new_session=not is_windows,
        creationflags=_NEW_PROCESS_GROUP if is_windows else 0,
        **{"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **streams},
    )


def running(pids: Iterable[int]) -> list[psutil.Process]:
    """These know when they began, so none is mistaken for a later one with its number."""
    found = []
    for pid in pids:
        with suppress(psutil.Error):
            found.append(psutil.Process(pid))
    return found


def descendants(process: psutil.Process) -> list[psutil.Process]:
    try:
        return process.children(recursive=True)
    except psutil.Error:
        return []


def kill_with_descendants(processes: Iterable[psutil.Process]) -> None:
    """Each is suspended first, so that it starts no child between the listing and its end."""
    doomed = list(dict.fromkeys(processes))
    try:
        for process in doomed:
            with suppress(psutil.Error):
                process.suspend()
            with suppress(psutil.Error):
                doomed += [child for child in process.children() if child not in doomed]
    finally:
        for process in doomed:
            with suppress(psutil.Error):
                process.kill()


def kill_own_descendants() -> None:
    kill_with_descendants(psutil.Process().children())


def wait_for_parent_to_end() -> None:
    """In a helper to whose input nothing is written."""
    if sys.platform == "win32":
        # A read that waits on the input blocks other threads there as they load libraries.
        pipe = os.dup(0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    else:
        pipe = 0
    with suppress(OSError):
        os.read(pipe, 1)
