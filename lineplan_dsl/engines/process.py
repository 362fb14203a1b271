"""The worker process as its parent sees it: it can be asked, and killed at any moment."""

import atexit
import os
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

import psutil

from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.engines.messages import STOP, receive, send
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from lineplan_dsl.runtime.processes import descendants, kill_with_descendants, running, start_helper

_POLL_SECONDS = 0.05
_MOST_IDLE = 4


class WorkerDied(EngineError):
    """The process crashed, or the system killed it for want of memory."""


class Worker:
    def __init__(self) -> None:
        self.alive = True
        self._owner = os.getpid()
        self._scratch = Path(tempfile.gettempdir(), f"lpdsl-{uuid.uuid4().hex}-")
        self._replies: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        started: Future[subprocess.Popen[bytes]] = Future()
        threading.Thread(target=self._attend, args=(started,), daemon=True).start()
        self._process = started.result()
        self._family: list[psutil.Process] = running([self._process.pid])
        self._watchdog: subprocess.Popen[bytes] | None = None

    def watch_children(self) -> None:
        """Those it has now will end with it or with us, even from process groups of their own."""
        self._family += [child for process in self._family for child in descendants(process)]
        pids = " ".join(str(process.pid) for process in self._family)
        self._watchdog = start_helper("lineplan_dsl.engines.watchdog", pids)
        self._family += running([self._watchdog.pid])

    def call(
        self,
        request: tuple[Any, ...],
        deadline: Deadline,
        grace: float = 0.0,
        on_event: Callable[[Any], None] = lambda _: None,
    ) -> Any:
        """The reply to a request. `grace` seconds after the deadline the worker is killed."""
        try:
            self._send(request)
            kind, reply = self._await_reply(deadline, grace, on_event)
        except BaseException:
            self.kill()
            raise
        if kind == "raised":
            raise reply
        return reply

    def kill(self) -> None:
        if self.alive and self._owner == os.getpid():
            kill_with_descendants(self._family)
            if self._process.stdin:
                self._process.stdin.close()
            if self._watchdog:
                self._watchdog.communicate()
            for folder in self._scratch.parent.glob(f"{self._scratch.name}*"):
                if sys.platform == "win32":  # where a folder stays while a process works in it
                    psutil.wait_procs(self._family, timeout=1)
                shutil.rmtree(folder, ignore_errors=True)
        self.alive = False

    def release(self) -> None:
        """Forget the model and wait for the next engine."""
        if self.alive and self._owner == os.getpid() and len(_idle) < _MOST_IDLE:
            with suppress(EngineError, OutOfTime):
                if self.call(("reset",), Deadline(1.0)):
                    _idle.append(self)
                    return
        self.kill()

    @classmethod
    def acquire(cls) -> "Worker":
        with suppress(IndexError):
            while (worker := _idle.pop())._process.returncode is not None:
                worker.kill()
            return worker
        return cls()

    def _send(self, message: object) -> None:
        assert self._process.stdin
        with suppress(OSError):  # a broken pipe: the attending thread reports the death
            send(self._process.stdin, message)

    def _await_reply(
        self, deadline: Deadline, grace: float, on_event: Callable[[Any], None]
    ) -> tuple[str, Any]:
        give_up = None
        while give_up is None or time.monotonic() < give_up:
            with suppress(queue.Empty):
                kind, content = self._replies.get(timeout=_POLL_SECONDS)
                if kind == "died":
                    raise WorkerDied(content)
                if kind != "event":
                    return kind, content
                on_event(content)
            if give_up is None and deadline.expired:
                give_up = time.monotonic() + grace
                self._send(STOP)
        return self._last_reply(on_event)

    def _last_reply(self, on_event: Callable[[Any], None]) -> tuple[str, Any]:
        """Slow handling of events may have left newer ones, and the reply itself, unread."""
        unread = [self._replies.get() for _ in range(self._replies.qsize())]
        newest = {type(content): content for kind, content in unread if kind == "event"}
        for event in newest.values():
            on_event(event)
        if unread and unread[-1][0] in ("returned", "raised"):
            return unread[-1]
        raise OutOfTime

    def _attend(self, started: "Future[subprocess.Popen[bytes]]") -> None:
        # Linux ends the worker with the thread that started it, so this one must: it lives as long.
        with ExitStack() as files:
            try:
                errors = files.enter_context(tempfile.TemporaryFile())
                process = start_helper(
                    "lineplan_dsl.engines.worker.serve",
                    str(self._scratch),
                    {"OPENBLAS_NUM_THREADS": "1"},
                    stdout=subprocess.PIPE,
                    stderr=errors,
                )
            except Exception as error:
                started.set_exception(EngineError(f"cannot start the solver's process: {error}"))
                return
            started.set_result(process)
            assert process.stdout
            with process.stdout, suppress(EOFError, OSError):
                while True:
                    self._replies.put(receive(process.stdout))
            self._replies.put(("died", _obituary(process.wait(), errors)))


def _obituary(code: int, errors: IO[bytes]) -> str:
    errors.seek(0)
    last_words = errors.read()[-2000:].decode(errors="replace")
    guess = "; it may have run out of memory" if code == -9 else ""
    return f"the solver's process ended with code {code}{guess}\n{last_words}".strip()


_idle: list[Worker] = []


@atexit.register
def _dismiss_idle() -> None:
    while _idle:
        _idle.pop().kill()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_idle.clear)
