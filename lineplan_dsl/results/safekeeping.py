"""Keeping a run's best plan on disk until its result is stored."""

import tempfile
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.results.assemble import line_records
from lineplan_dsl.results.store import plan_text
from lineplan_dsl.runtime.files import unused_name, write_atomically

UNSCORED_FILE = "plan.unscored.csv"
_SECONDS_BETWEEN_WRITES = 2.0


class PlanKeeper:
    """With no folder, it writes only after a failure, and then among the temporary files."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._best: tuple[Instance, Plan] | None = None
        self._written: Plan | None = None
        self._path: Path | None = None
        self._next_write = time.monotonic()
        self._timer: threading.Timer | None = None
        self._lock = threading.Lock()

    def keep(self, instance: Instance, plan: Plan, *, at_once: bool) -> None:
        if not plan or violations(instance, plan):
            return
        with self._lock:
            self._best = instance, plan
            wait = 0.0 if at_once else self._next_write - time.monotonic()
            if wait > 0 and self._folder and not self._timer:
                self._timer = threading.Timer(wait, self._write_to_folder)
                self._timer.daemon = True
                self._timer.start()
        if wait <= 0:
            self._write_to_folder()

    def discard(self) -> None:
        """The result is stored, or has no plan."""
        with self._lock, suppress(OSError):
            path, self._path, self._best = self._path, None, None
            if path:
                path.unlink()

    def rescue(self) -> str | None:
        """Write the plan wherever it can be written, and say where that is."""
        if self._best is None:
            return None
        with self._lock:
            own = [self._path or unused_name(self._folder / UNSCORED_FILE)] if self._folder else []
            self._folder = None  # so that no timer writes later
        for path in (*own, None):
            with self._lock, suppress(OSError):
                self._write(path or Path(tempfile.gettempdir(), f"plan-{uuid.uuid4().hex[:8]}.csv"))
                return f"The best plan found is in {self._path}. `lpdsl evaluate` can score it."
        return f"The best plan found could not be written to any file. Here it is:\n{self._text()}"

    def _write_to_folder(self) -> None:
        with self._lock, suppress(OSError):  # no reason to end the search
            self._next_write, self._timer = time.monotonic() + _SECONDS_BETWEEN_WRITES, None
            if self._folder and self._best:
                self._write(self._path or unused_name(self._folder / UNSCORED_FILE))

    def _write(self, path: Path) -> None:
        assert self._best
        if (path, self._best[1]) != (self._path, self._written):
            write_atomically(path, self._text())
            self._path, self._written = path, self._best[1]

    def _text(self) -> str:
        assert self._best
        instance, plan = self._best
        return plan_text(line_records(instance, plan), [band.name for band in instance.bands])


@contextmanager
def keeping_plan(folder: Path | None = None) -> Iterator[PlanKeeper]:
    """Whatever is raised within gets a note that says where the plan is."""
    keeper = PlanKeeper(folder)
    try:
        yield keeper
    except BaseException as error:
        if whereabouts := keeper.rescue():
            error.add_note(whereabouts)
        raise
    keeper.discard()
