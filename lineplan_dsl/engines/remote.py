"""What both engines share: the data stays here, and a worker process does what may hang."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.engines.files import data_statements, model_files
from lineplan_dsl.engines.incremental.outline import Outline, read_outline
from lineplan_dsl.engines.incremental.removal import Removal, remove_members
from lineplan_dsl.engines.interface import Solution, Status, Values
from lineplan_dsl.engines.messages import Answer, Bound, Incumbent, Refusal, SolveRequest
from lineplan_dsl.engines.own_files import OwnAmpl, read_own_ampl
from lineplan_dsl.engines.process import Worker, WorkerDied
from lineplan_dsl.engines.store import Change, DataStore
from lineplan_dsl.engines.vetting import vet
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.options import SolveOptions
from lineplan_dsl.text.decoding import read_text

# How long after its deadline a solver may take to end by itself.
_GRACE_SECONDS = 0.5
_GRACE_SECONDS_UNSTREAMED = 2.0  # longer where a kill would lose the incumbent


class RemoteEngine(ABC):
    """After a kill, the next solve starts a new worker from the data kept here."""

    def __init__(self, options: SolveOptions) -> None:
        self.translation_seconds = 0.0
        self.full_translations = 0
        self._options = options
        self._model = ""
        self._store = DataStore()
        self._worker: Worker | None = None
        self._current = False  # the worker's model matches the store
        self._last = Answer(Solution(Status.STOPPED))

    def load(self, model: str, data: ModelData, deadline: Deadline) -> None:
        with self._translating():
            self._model, self._store = model, DataStore()
            self._last = Answer(Solution(Status.STOPPED))
            self._store.apply(data)
            self._translate_all(deadline, warm=False)

    def update(self, changes: ModelData, deadline: Deadline) -> None:
        with self._translating() as current:
            change = self._store.apply(changes)
            deadline.check()
            if not (current and (not change.names or self._patch(change, deadline))):
                self._translate_all(deadline, warm=True)

    def remove(self, name: str, members: Collection[Member], deadline: Deadline) -> None:
        with self._translating() as current:
            removal = remove_members(self._outline, self._store, name, members)
            deadline.check()
            if not (current and (not removal.names or self._shrink(removal, deadline))):
                self._translate_all(deadline, warm=True)

    def solve(
        self,
        deadline: Deadline,
        *,
        relax: bool = False,
        start: Values | None = None,
        gap: float = 1e-6,
        interior_point: bool = False,
        on_incumbent: Callable[[float, Values], None] | None = None,
    ) -> Solution:
        watch = _Watch(on_incumbent)
        options = self._options
        try:
            deadline.check()
            if not self._current:
                self.update(ModelData(), deadline)
            request = SolveRequest(
                options.solver,
                deadline.remaining,
                options.threads,
                options.seed,
                relax,
                {name: dict(values) for name, values in start.items()} if start else None,
                gap,
                interior_point,
            )
            streamed = relax or (options.engine, options.solver) == ("embedded", "highs")
            grace = _GRACE_SECONDS if streamed else _GRACE_SECONDS_UNSTREAMED
            answer = self._answer(request, deadline, grace, watch.record)
        except OutOfTime:
            answer = watch.salvage()
        except WorkerDied:
            if watch.best is None:
                raise
            answer = watch.salvage()
        if answer.solution.status is not Status.STOPPED:
            self._last = answer
        return answer.solution

    def values(self, variable: str) -> dict[Member, float]:
        return dict(self._last.values.get(variable, {}))

    def duals(self, constraint: str) -> dict[Member, float]:
        return dict(self._last.duals.get(constraint, {}))

    def files(self) -> dict[str, str]:
        return model_files(self._model, self._store.snapshot(), self._options.solver)

    def close(self) -> None:
        worker, self._worker, self._current = self._worker, None, False
        if worker:
            worker.release()

    @abstractmethod
    def _start_worker(self, deadline: Deadline) -> Worker: ...

    @abstractmethod
    def _patch(self, change: Change, deadline: Deadline) -> bool:
        """Bring the worker's model up to date, or say that only a full translation can."""

    @abstractmethod
    def _shrink(self, removal: Removal, deadline: Deadline) -> bool:
        """As `_patch`, for a removal."""

    def _answer(
        self,
        request: SolveRequest,
        deadline: Deadline,
        grace: float,
        on_event: Callable[[Any], None],
    ) -> Answer:
        return cast(Answer, self._call(("solve", request), deadline, grace, on_event))

    @property
    def _outline(self) -> Outline:
        return read_outline(self._model)

    @contextmanager
    def _translating(self) -> Iterator[bool]:
        began = time.monotonic()
        current, self._current = self._current, False
        try:
            yield current
            self._current = True
        finally:
            self.translation_seconds += time.monotonic() - began

    def _translate_all(self, deadline: Deadline, *, warm: bool) -> None:
        with self._refusals_placed():
            vet(self._model)
        self._ready_worker(deadline)  # it starts up while the data is written
        text = data_text(self._store.snapshot(), deadline)
        self._call(("load", self._model, text, warm), deadline)
        self.full_translations += 1

    def _ready_worker(self, deadline: Deadline) -> Worker:
        if self._worker is None or not self._worker.alive:
            deadline.check()
            self._worker = self._start_worker(deadline)
        return self._worker

    def _call(
        self,
        request: tuple[Any, ...],
        deadline: Deadline,
        grace: float = 0.0,
        on_event: Callable[[Any], None] = lambda _: None,
    ) -> Any:
        worker = self._ready_worker(deadline)
        try:
            with self._refusals_placed():
                return worker.call(request, deadline, grace, on_event)
        finally:
            self._current = self._current and worker.alive

    @contextmanager
    def _refusals_placed(self) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            raise InputError.of(refusal.cause, self._place(refusal.line), refusal.fix) from None

    def _place(self, line: int | None) -> Place | None:
        """A line of the model, as a line of the user's own file if it came from there."""
        lines = self._model.split("\n")
        if line is None:
            return None
        own = OwnAmpl()
        with suppress(InputError):
            own = read_own_ampl(self._options)
        if line < 0:  # the user's data comes first, after two lines
            return own.data_places[-line - 3] if 0 <= -line - 3 < len(own.data_places) else None
        line = max(1, min(line, len(self._model.rstrip().split("\n"))))
        path, own_line = self._options.constraints, _line_within(lines, own.model.split("\n"), line)
        if path and own_line is not None:
            return Place(
                str(path), own_line, text=read_text(path).split("\n")[own_line - 1].strip()
            )
        return Place("model.mod", line, text=lines[line - 1].rstrip())


def data_text(data: ModelData, deadline: Deadline) -> str:
    statements = []
    for count, statement in enumerate(data_statements(data)):
        if count % 256 == 0 or len(statement) > 10_000:
            deadline.check()
        statements.append(statement)
    return "".join(statements)


def _line_within(whole: list[str], part: list[str], line: int) -> int | None:
    """Which line of `part` is this line of `whole`, whatever the indents and blank lines."""

    def bare(lines: list[str]) -> list[tuple[int, str]]:
        stripped = (text.strip() for text in lines)
        return [(number, text) for number, text in enumerate(stripped, 1) if text]

    outer, inner = bare(whole), bare(part)
    for first in reversed(range(len(outer) - len(inner) + 1) if inner else ()):
        pairs = list(zip(outer[first:], inner, strict=False))
        if all(theirs[1] == ours[1] for theirs, ours in pairs):
            return max((ours[0] for theirs, ours in pairs if theirs[0] <= line), default=None)
    return None


class _Watch:
    """What a solver has reported so far."""

    def __init__(self, on_incumbent: Callable[[float, Values], None] | None) -> None:
        self.best: Incumbent | None = None
        self._bound: float | None = None
        self._on_incumbent = on_incumbent

    def record(self, event: Incumbent | Bound) -> None:
        if isinstance(event, Bound):
            self._bound = event.value
            return
        self.best = event
        if self._on_incumbent:
            integers = {name: dict(event.values.get(name, {})) for name in event.integer_variables}
            self._on_incumbent(event.objective, integers)

    def salvage(self) -> Answer:
        if self.best is None:
            return Answer(Solution(Status.STOPPED, bound=self._bound))
        return Answer(Solution(Status.FEASIBLE, self.best.objective, self._bound), self.best.values)
