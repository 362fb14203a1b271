"""Everything a method needs to know, and nothing about where it came from."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lineplan_dsl.problem.bands import Band
from lineplan_dsl.problem.constraints import TOLERANCE, Constraints
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.free_lines import FreeLines
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.objective import Objective
from lineplan_dsl.problem.rules import Rule
from lineplan_dsl.problem.service import Levels
from lineplan_dsl.runtime.arrays import Floats, Ints

# For a line whose every departure may be of use, and which nothing limits.
ASSUMED_CAP = 120


@dataclass(frozen=True, eq=False)
class Instance:
    network: Network
    demand: Demand  # for one period; with bands, for a year
    # It may hold lines that the budget cannot pay for. With bands, all routes in each band in turn.
    pool: tuple[Line, ...]
    budget: float
    directed: bool = False  # true of all lines or of none
    rules: tuple[Rule, ...] = ()
    allowed_frequencies: tuple[float, ...] | None = None  # ascending, without 0
    start: Plan | None = None  # its lines are in the pool
    free: FreeLines | None = None
    must_connect: Ints | None = None  # rows of origin and destination that need a journey
    # Within this, infinite or not, the cheapest plan is sought; without, the quickest journeys.
    max_mean_journey: float | None = None
    unfit_start: Plan | None = None  # in place of a start plan that breaks the budget or a rule
    has_own_ampl: bool = False  # whose constraints may ask for any frequency
    bands: tuple[Band, ...] = ()

    @property
    def period(self) -> float:
        return self.demand.cost.period

    @property
    def has_unlisted_lines(self) -> bool:
        return self.free is not None and not self.free.all_in_pool

    @cached_property
    def levels(self) -> Levels:
        return Levels(self.allowed_frequencies or ())

    @cached_property
    def objective(self) -> Objective:
        if (limit := self.max_mean_journey) is None:
            return Objective()
        return Objective(limit * float(self.demand.passengers.sum() or 1) * (1 + 1e-9))

    @property
    def routes(self) -> int:
        """Of the pool."""
        return len(self.pool) // len(self.weights)

    @property
    def weights(self) -> tuple[float, ...]:
        """By band: how often its passenger minutes count."""
        return tuple(band.weight for band in self.bands) or (1.0,)

    @property
    def by_band(self) -> Sequence["Instance"]:
        """Each band as a problem of its own, of which any feasible plan's part is a solution."""
        return self._bands_alone if self.bands else (self,)

    @cached_property
    def _bands_alone(self) -> tuple["Instance", ...]:
        return tuple(map(self._alone, self.bands))

    def _alone(self, band: Band) -> "Instance":
        number, demand, must_connect = band.number, band.demand, self.must_connect
        if must_connect is not None:
            travelling = demand.origin << 32 | demand.destination
            must_connect = must_connect[np.isin(must_connect @ [1 << 32, 1], travelling)]
        own = [replace(rule, band=None) for rule in self.rules if rule.band == number]
        ceilings = (replace(r, least=0) for r in self.rules if r.band is None and not r.is_signed)
        return replace(
            self,
            network=band.defaults.network,
            demand=replace(demand, cost=self.demand.cost),
            pool=self.pool[number * self.routes : (number + 1) * self.routes],
            budget=min([self.budget, *(rule.greatest for rule in own if rule.is_budget)]),
            rules=(*(rule for rule in own if not rule.is_budget), *ceilings),
            start=self.start and self.start.in_band(number),
            free=self.free and replace(self.free, defaults=band.defaults),
            must_connect=must_connect,
            unfit_start=self.unfit_start and self.unfit_start.in_band(number),
            bands=(),
        )

    def line_in(self, band: int, route: Line) -> Line:
        return self.bands[band].line(route) if self.bands else route

    def in_band(self, band: int | None) -> str:
        """For messages."""
        return f" in the band {self.bands[band].name}" if self.bands and band is not None else ""

    @cached_property
    def has_whole_vehicles(self) -> bool:
        return any(line.whole_vehicles for line in self.pool)

    @cached_property
    def has_own_times(self) -> bool:
        return any(line.times for line in self.pool)

    @cached_property
    def has_revisits(self) -> bool:
        return any(line.revisits for line in self.pool)

    @cached_property
    def turns_of_revisits(self) -> set[tuple[int, int]]:
        """From arc to arc: where the passengers of rings and other such lines may stay aboard."""
        runs = (run + run[: x.is_ring] for x in self.pool if x.revisits for run in x.runs)
        return {turn for run in runs for turn in pairwise(run)}

    @cached_property
    def spendable(self) -> float:
        """The budget; where that is unlimited, the cost of the whole pool at its caps."""
        if self.budget < math.inf:
            return self.budget
        return 1 + sum(map(Line.cost, self.pool, self.frequency_caps.tolist()))

    @cached_property
    def pool_index(self) -> Mapping[Line, int]:
        return {line: index for index, line in enumerate(self.pool)}

    @cached_property
    def pool_by_path(self) -> Mapping[tuple[int, ...], Line]:
        """Routes."""
        return {line.path: line.any_band for line in reversed(self.pool[: self.routes])}

    def by_pool_index(self, plan: Plan) -> dict[int, float]:
        return {self.pool_index[line]: frequency for line, frequency in plan}

    def plan_from(self, frequencies: Iterable[tuple[int, float]]) -> Plan:
        """The reverse."""
        return Plan.from_pool(self.pool, frequencies, self.levels)

    @property
    def needs_lines(self) -> bool:
        """Whether the empty plan breaks a rule."""
        return any(rule.needs_lines for rule in self.rules)

    def without_waiting(self) -> "Instance":
        """The paper's problem. No plan is worse in it, so its bounds hold here too."""
        if not self.demand.counts_waiting:
            return self
        cost = replace(self.demand.cost, waiting=0.0, first_waiting=0.0)
        return replace(self, demand=replace(self.demand, cost=cost))

    def constraints_over(
        self, lines: Sequence[Line], other_arcs: Iterable[int] = ()
    ) -> Constraints:
        limits = self.budget, self.rules, len(self.bands), other_arcs
        return Constraints(lines, self.network, self.directed, *limits)

    @cached_property
    def constraints(self) -> Constraints:
        return self.constraints_over(self.pool, self.network.arcs * self.has_unlisted_lines)

    @cached_property
    def frequency_caps(self) -> NDArray[Any]:
        """For each pool line; 0 if it cannot run. They are integers where all levels are whole.

        Some optimal plan keeps within them, unless `cost_beyond_caps` is finite.
        """
        table = self.constraints
        enough = self._enough_frequency(table.lines.capacity)
        # Vehicles that must come back go in rounds. Each departure that is needed keeps one round.
        returning = (table.per_departure < 0).sum(axis=1) > 0
        enough[returning] = enough[returning].sum()
        return self._caps(self._room, enough).astype(np.int64 if self.levels.are_whole else float)

    @cached_property
    def cap_of_unlisted_lines(self) -> float:
        """It guides the search alone: no bound rests on it."""
        assert self.free is not None
        enough = self._enough_frequency(np.array([self.free.defaults.least_capacity]))
        if self.constraints.per_departure.min() < 0:
            enough = np.maximum(enough, ASSUMED_CAP)
        return float(self._caps(np.array([np.inf]), enough)[0])

    @cached_property
    def cost_beyond_caps(self) -> float:
        """The least cost of a plan that passes a cap which is assumed; infinite if none is."""
        if self.allowed_frequencies or not self._wants_every_departure:
            return math.inf
        unlimited, caps = np.flatnonzero(np.isinf(self._room)), self.frequency_caps
        return min((self.pool[x].cost(int(caps[x]) + 1) for x in unlimited), default=math.inf)

    @property
    def has_assumed_caps(self) -> bool:
        return self.cost_beyond_caps < math.inf

    @property
    def _wants_every_departure(self) -> bool:
        return self.demand.counts_waiting or self.has_own_ampl

    @cached_property
    def _room(self) -> Floats:
        return self.levels.round_down(self.constraints.room(np.zeros(len(self.pool)), TOLERANCE))

    def _enough_frequency(self, seats: Floats) -> Floats:
        """A line that runs so often seats everybody, and meets any floor alone."""
        floor = max((r.least for r in self.rules if r.measure == "frequency"), default=0)
        everybody = max(
            each.passengers.sum() for each in [x.demand for x in self.bands] or [self.demand]
        )
        return np.asarray(np.ceil(np.maximum(max(1, floor), everybody / seats)))

    def _caps(self, room: Floats, enough: Floats) -> Floats:
        if self.allowed_frequencies is not None:
            return self.levels.round_down(room)
        if not self._wants_every_departure:
            return np.minimum(room, enough)
        assumed = max((ASSUMED_CAP, *(self.start or self.unfit_start or Plan()).frequencies))
        return np.where(np.isinf(room), np.maximum(enough, np.ceil(assumed)), room)
