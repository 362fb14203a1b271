"""A result as the Python API shows it."""

import os
import warnings
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import pandas as pd

from lineplan_dsl.problem.demand_source import Count
from lineplan_dsl.report.figures import Journey, journeys
from lineplan_dsl.report.folder import write_result
from lineplan_dsl.report.transit_map import render_map
from lineplan_dsl.results import usage
from lineplan_dsl.results.document import to_document
from lineplan_dsl.results.record import Result, RuleRecord, Status
from lineplan_dsl.results.store import plan_columns, plan_row, prepare_folder
from lineplan_dsl.results.timetable_document import figures_document
from lineplan_dsl.results.timetable_wording import trip_rows


class Solution:
    """A plan and what it is worth. A figure that is unknown is None.

    With bands, passengers and their minutes are those of a year, and the cost is the highest.
    """

    def __init__(self, result: Result) -> None:
        self._result = result

    @property
    def status(self) -> Status:
        """`optimal`, `feasible`, `infeasible` or `no_plan`."""
        return self._result.status

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why there is no plan, or what the given plan violates."""
        return self._result.reasons

    @property
    def objective(self) -> float | None:
        """Passenger minutes. Exact, unless there is an `objective_interval`."""
        return self._result.objective

    @property
    def objective_interval(self) -> tuple[float, float] | None:
        """Where the objective is proven to lie, if time ran out during scoring."""
        return self._result.objective_interval

    @property
    def mean_journey(self) -> float | None:
        """The objective for each passenger, in minutes."""
        return self._result.mean_journey

    @property
    def minutes(self) -> dict[str, float] | None:
        """The objective as `riding`, `waiting`, `walking`, `transfer_penalty` and `unserved`.

        `weighting` is the rest: what weights add to the real minutes of waiting and walking.
        """
        return asdict(self._result.minutes) if self._result.minutes else None

    @property
    def bound(self) -> float | None:
        """No plan has a lower objective."""
        return self._result.bound

    @property
    def gap(self) -> float | None:
        """`minimised / minimised_bound - 1`."""
        return self._result.gap

    @property
    def cost(self) -> float | None:
        return self._result.cost

    @property
    def cost_bound(self) -> float | None:
        """With `solve.objective = cost`: no plan costs less."""
        return self._result.cost_bound

    @property
    def minimised(self) -> float | None:
        """The value of `solve.objective`."""
        return self._result.minimised

    @property
    def minimised_bound(self) -> float | None:
        return self._result.minimised_bound

    @property
    def measures(self) -> dict[str, float | None]:
        """The built-in ones and the spec's own."""
        return dict(self._result.measures)

    @property
    def rules(self) -> pd.DataFrame:
        """One row for each rule, with its value and limit where it is tightest."""
        rows = [vars(rule) for rule in self._result.rules]
        return pd.DataFrame(rows, columns=[column.name for column in fields(RuleRecord)])

    @property
    def variables(self) -> dict[str, Any]:
        """Those of your own AMPL: a number, or a dictionary by index."""
        return dict(self._result.variables)

    @property
    def shares(self) -> dict[str, float] | None:
        """Fractions of passengers: `direct`, `one_transfer`, `more_transfers` and `unserved`."""
        return asdict(self._result.shares) if self._result.shares else None

    @property
    def bands(self) -> dict[str, "Solution"]:
        """By name: one period of each band, as a solution of its own. Empty without bands."""
        return {band.name: Solution(self._result.in_band(band)) for band in self._result.bands}

    @property
    def lines(self) -> pd.DataFrame:
        """One row for each line. `Problem.evaluate` takes it back as a plan.

        With bands, its other figures are those of the band in which it is most frequent.
        """
        boarded = usage.boardings(self._result).by_line
        rows = [
            (
                *plan_row(line),
                line.duration,
                line.cost,
                line.seats,
                line.peak_load,
                boarded.get(line.name),
            )
            for line in self._result.lines
        ]
        columns = plan_columns([band.name for band in self._result.bands])
        figures = "duration", "cost", "seats", "peak_load", "boardings"
        return pd.DataFrame(rows, columns=[*columns, *figures]).astype({"boardings": float})

    @property
    def timetable(self) -> dict[str, Any] | None:
        """Its figures trip by trip, as in `result.json`, with the feed's own under `source`."""
        timetable = self._result.timetable
        return figures_document(timetable, self._result.bands) if timetable else None

    @property
    def trips(self) -> pd.DataFrame:
        """One row for each trip of the timetable. Times count from the start of its day."""
        rows = [
            (x.days, x.block, x.line, x.stops[0], x.times[0], x.stops[-1], x.times[-1])
            for x in trip_rows(self._result)
        ]
        return pd.DataFrame(
            rows, columns=["days", "block", "line", "from", "leaves", "to", "arrives"]
        )

    @property
    def stations(self) -> pd.DataFrame:
        """One row for each station, with its departures an hour and its passengers."""
        _, on, off = usage.boardings(self._result)
        departures = usage.departures(self._result).items()
        rows = [(id, hourly, on.get(id), off.get(id)) for id, hourly in departures]
        figures = dict.fromkeys(("departures", "boardings", "alightings"), float)
        return pd.DataFrame(rows, columns=["id", *figures]).astype(figures)

    @property
    def zones(self) -> pd.DataFrame:
        """One row for each zone, with what the plan gives its residents."""
        return pd.DataFrame(usage.zone_rows(self._result))

    @property
    def counts(self) -> pd.DataFrame:
        """One row for each count, beside what the model sees there under today's plan."""
        return pd.DataFrame(self._result.counts, columns=list(Count._fields))

    @property
    def access(self) -> dict[str, dict[str, float | None]]:
        """For `everybody` and each group: `people`, `jobs`, `coverage` and `frequent_coverage`."""
        return usage.access_by_group(self._result)

    @property
    def demand_source(self) -> str | None:
        """Such as `from od.csv`, or `a guess by a gravity model`."""
        return self._result.demand_source

    @property
    def passengers_out_of_reach(self) -> float:
        """The trips between zones that are no part of the objective."""
        return self._result.passengers_out_of_reach

    @property
    def loads(self) -> pd.DataFrame:
        """One row for each line, leg and direction; with bands, for one period of each `band`."""
        by_band = {band.name: band.lines for band in self._result.bands}
        rows = [
            (band, line.name, line.stops[leg + back], line.stops[leg + 1 - back], load, line.seats)
            for band, lines in (by_band or {"": self._result.lines}).items()
            for line in lines
            for back, loads in enumerate(line.loads)
            for leg, load in sorted(enumerate(loads), reverse=bool(back))
        ]
        frame = pd.DataFrame(rows, columns=["band", "line", "from", "to", "passengers", "seats"])
        return frame if by_band else frame.drop(columns="band")

    @property
    def journeys(self) -> pd.DataFrame:
        """One row for each OD pair; with bands, over the year."""
        rows = [vars(journey) for journey in journeys(self._result)]
        return pd.DataFrame(rows, columns=[column.name for column in fields(Journey)])

    def to_dict(self) -> dict[str, Any]:
        """All that `result.json` holds, with every OD pair."""
        return to_document(self._result)

    def map_svg(self) -> str:
        """The transit map, which a notebook shows for a solution."""
        return render_map(self._result)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write what `lpdsl run` writes, and return the paths.

        If another program holds a file there, they go into a new folder, with a warning.
        """
        prepare_folder(Path(folder))
        return write_result(self._result, Path(folder), warnings.warn)

    def _repr_svg_(self) -> str:
        return self.map_svg()

    def __repr__(self) -> str:
        return f"<Solution {self.status}: objective={self.objective}, cost={self.cost}>"
