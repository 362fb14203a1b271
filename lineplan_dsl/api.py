"""The Python API: load or build a problem, solve or evaluate, and get DataFrames back."""

import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from lineplan_dsl.engines.factory import check_available
from lineplan_dsl.formulations.own_ampl import review_templates
from lineplan_dsl.frames import connection_frame, demand_frame, pool_frame, station_frame
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.loading.plans import read_plan
from lineplan_dsl.loading.second_look import with_mistakes_in_data
from lineplan_dsl.methods.job import keep_nothing
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.results.recorder import Recorder
from lineplan_dsl.results.safekeeping import keeping_plan
from lineplan_dsl.results.sizes import sizes
from lineplan_dsl.results.store import read_result
from lineplan_dsl.run import evaluate_feed, evaluate_plan, is_feed, solve_instance, spec_name
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.interrupts import interruptible
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.scorer import Scorer
from lineplan_dsl.sketching.sketch import Sketch
from lineplan_dsl.solution import Solution
from lineplan_dsl.spec.loader import Spec, load_spec, parse_spec
from lineplan_dsl.spec.quoting import quoted
from lineplan_dsl.watching import BetterPlans, OnPlan, Warnings, rewritten_line, warn_in_python

__all__ = [
    "InputError",
    "Problem",
    "Scorer",
    "Sketch",
    "Solution",
    "from_frames",
    "load",
    "read_solution",
]

FileName = str | os.PathLike[str]
Settings = Mapping[str, str | float | bool | os.PathLike[str] | Sequence[str | float]]
Start = pd.DataFrame | FileName | None

_SPACED_NAME = r"[^\W\d][\w.']*( [\w.']+)+"
_START = "solve.start"
_IN_INSTANCE = _START, "solve.objective"


class Problem:
    """A network with its demand, line pool and rules. `load` and `from_frames` make one."""

    def __init__(
        self,
        name: str,
        read: Callable[[Sequence[str]], Spec],
        tables: Mapping[str, pd.DataFrame],
        overrides: Sequence[str],
    ) -> None:
        self._name, self._read, self._tables = name, read, tables
        self._overrides = tuple(overrides)
        try:
            self._spec = read(overrides)
        except InputError as error:
            raise (error if tables else with_mistakes_in_data(error)) from None
        self._instance: Instance = build_instance(self._spec, tables, warn=warn_in_python)

    @property
    def sizes(self) -> dict[str, float]:
        """`stations`, `connections`, `od_pairs`, `passengers`, `lines` in the pool, any `bands`."""
        return sizes(self._instance)

    @property
    def stations(self) -> pd.DataFrame:
        return station_frame(self._instance)

    @property
    def connections(self) -> pd.DataFrame:
        return connection_frame(self._instance)

    @property
    def demand(self) -> pd.DataFrame:
        """One row for each OD pair, for one period; with bands, for each `band`."""
        return demand_frame(self._instance)

    @property
    def pool(self) -> pd.DataFrame:
        """One row for each line that may run. With a column `frequency`, it is a plan."""
        return pool_frame(self._instance)

    def scorer(self) -> Scorer:
        """For many quick estimates."""
        return Scorer(self._instance, partial(read_plan, spec=self._spec, instance=self._instance))

    def solve(
        self,
        settings: Settings | None = None,
        *,
        start: Start = None,
        on_plan: OnPlan | None = None,
        progress: bool | None = None,
    ) -> Solution:
        """Find a plan, with `settings` and `start` changed for this call only.

        `on_plan` gets the lines of each better plan, and an estimate of what is minimised if there
        is one. `progress` shows by default in a notebook. Ctrl-C returns the best plan so far.
        """
        deadline = Deadline()
        problem, listener = self._changed(settings, start), Warnings(deadline)
        instance, options = problem._instance, problem._spec.options
        review_templates(instance, options, warn_in_python)
        listener.set_limit(options.time_limit)
        is_shown = "ipykernel" in sys.modules if progress is None else progress
        with (
            interruptible(deadline, ("SIGINT",)),
            keeping_plan() as keeper,
            rewritten_line(listener) if is_shown else nullcontext(),
        ):
            watcher = BetterPlans(instance, on_plan) if on_plan else keep_nothing
            recorder = Recorder(listener, deadline)
            result = solve_instance(
                self._name, instance, options, recorder, deadline, keeper, watcher
            )
        return Solution(replace(result, overrides=problem._overrides))

    def evaluate(self, plan: pd.DataFrame | FileName, settings: Settings | None = None) -> Solution:
        """Check and score a plan like `plan.csv`, or a GTFS feed, however long that takes."""
        deadline = Deadline()
        problem = self._changed(settings)
        spec, instance = problem._spec, problem._instance
        source = plan if isinstance(plan, pd.DataFrame) else Path(plan)
        name, recorder = self._name, Recorder(Progress(), deadline)
        if isinstance(source, Path) and is_feed(source):
            result = evaluate_feed(name, instance, source, recorder, deadline, warn_in_python)
        else:
            given = read_plan(source, spec, instance, warn_in_python)
            result = evaluate_plan(
                name, instance, given, spec.options, recorder, deadline, warn_in_python
            )
        return Solution(replace(result, overrides=problem._overrides))

    def _changed(self, settings: Settings | None, start: Start = None) -> "Problem":
        more, tables = _with_start(settings, start, self._tables)
        overrides, names = (*self._overrides, *more), settings or {}
        if start is None and all(x.startswith("solve.") and x not in _IN_INSTANCE for x in names):
            problem = copy(self)  # the instance stays as it is
            problem._overrides = overrides
            problem._spec = self._read(overrides) if settings else self._spec
        else:
            problem = Problem(self._name, self._read, tables, overrides)
        check_available(problem._spec.options)
        return problem

    def __repr__(self) -> str:
        counts = ", ".join(f"{key}={size:.12g}" for key, size in self.sizes.items())
        return f"<Problem {self._name!r}: {counts}>"


def load(path: FileName, settings: Settings | None = None, *, start: Start = None) -> Problem:
    """Read a spec and its tables. `settings` works like `--set`: `{"lines.budget": 70}`."""
    spec, (overrides, tables) = Path(path).absolute(), _with_start(settings, start, {})
    return Problem(spec_name(spec), partial(load_spec, spec), tables, overrides)


def from_frames(
    connections: pd.DataFrame,
    demand: pd.DataFrame | Mapping[str, pd.DataFrame] | None = None,
    *,
    stations: pd.DataFrame | None = None,
    turns: pd.DataFrame | None = None,
    tracks: pd.DataFrame | None = None,
    lines: pd.DataFrame | None = None,
    trips: pd.DataFrame | None = None,
    walks: pd.DataFrame | None = None,
    aliases: pd.DataFrame | None = None,
    zones: pd.DataFrame | None = None,
    counts: pd.DataFrame | None = None,
    settings: Settings | None = None,
    spec: str = "",
    name: str = "problem",
    start: Start = None,
) -> Problem:
    """Build a problem from DataFrames with the columns of the tables that a spec would name.

    `settings` needs at least `lines.capacity` and `lines.budget`, unless `spec` has them. `spec` is
    text in the spec language, for rules and the like. `demand` may map the names of bands to
    their own tables.
    """
    by_band = isinstance(demand, Mapping) and {f"bands.{x}": each for x, each in demand.items()}
    given: dict[str, Any] = {
        "connections": connections,
        **(by_band or {"demand": demand}),
        "stations": stations,
        "turns": turns,
        "tracks": tracks,
        "lines": lines,
        "trips": trips,
        "walks": walks,
        "aliases": aliases,
        "zones": zones,
        "counts": counts,
    }
    tables = {kind: frame.copy() for kind, frame in given.items() if frame is not None}
    overrides, tables = _with_start(settings, start, tables)
    return Problem(name, partial(parse_spec, spec, Path.cwd()), tables, overrides)


def read_solution(path: FileName) -> Solution:
    """Read a stored `result.json`, or the one in a folder."""
    return Solution(read_result(Path(path)))


def _with_start(
    settings: Settings | None, start: Start, tables: Mapping[str, pd.DataFrame]
) -> tuple[list[str], dict[str, pd.DataFrame]]:
    """The overrides and the tables. A start plan may be either, and replaces any earlier one."""
    given: dict[str, object] = {**(settings or {}), **({} if start is None else {_START: start})}
    frames = {x: frame for x, frame in tables.items() if x != "start" or _START not in given}
    if isinstance(plan := given.get(_START), pd.DataFrame):
        given[_START], frames["start"] = "none", plan.copy()
    return [f"{name}={_as_typed(value)}" for name, value in given.items()], frames


def _as_typed(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple | range):
        items = (
            quoted(x) if isinstance(x, str) and re.fullmatch(_SPACED_NAME, x) else _as_typed(x)
            for x in value
        )
        return f"[{', '.join(items)}]"
    return str(value)
