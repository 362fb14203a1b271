"""Everything a method needs to know, and nothing about where it came from."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from lineplan_dsl.problem.arcs import forward
from lineplan_dsl.problem.constraints import TOLERANCE, Constraints
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.free_lines import FreeLines
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.rules import Rule
from lineplan_dsl.runtime.arrays import Floats, Ints

# For a line whose every departure may be of use, and which nothing limits.
ASSUMED_CAP = 120


@dataclass(frozen=True, eq=False)
class Instance:
    network: Network
    demand: Demand
    pool: tuple[Line, ...]  # may hold lines that the budget cannot pay for
    budget: float
    directed: bool = False  # true of all lines or of none
    rules: tuple[Rule, ...] = ()
    allowed_frequencies: tuple[int, ...] | None = None  # ascending, without 0
    start: Plan | None = None  # its lines are in the pool
    period: float = 60.0  # minutes
    free: FreeLines | None = None
    must_connect: Ints | None = None  # rows of origin and destination that need a journey
    minimises_cost: bool = False  # and not passenger minutes
    max_mean_journey: float | None = None  # only where it minimises cost
    unfit_start: Plan | None = None  # in place of a start plan that breaks the budget or a rule
    has_own_ampl: bool = False  # whose constraints may ask for any frequency

    @property
    def has_unlisted_lines(self) -> bool:
        return self.free is not None and not self.free.all_in_pool

    @property
    def good_enough(self) -> float:
        """The passenger minutes below which only cost counts; minus infinity if it never does."""
        if not self.minimises_cost:
            return -math.inf
        if self.max_mean_journey is None:
            return math.inf
        return self.max_mean_journey * float(self.demand.passengers.sum()) * (1 + 1e-9)

    def rank(self, plan: Plan, passenger_minutes: float) -> tuple[float, float]:
        """The lower, the better the plan."""
        return max(passenger_minutes, self.good_enough), plan.cost if self.minimises_cost else 0.0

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
        return {line.path: line for line in reversed(self.pool)}

    def by_pool_index(self, plan: Plan) -> dict[int, int]:
        return {self.pool_index[line]: frequency for line, frequency in plan}

    @property
    def needs_lines(self) -> bool:
        """Whether the empty plan breaks a rule."""
        return any(rule.needs_lines for rule in self.rules)

    def without_waiting(self) -> "Instance":
        """The paper's problem. No plan is worse in it, so its bounds hold here too."""
        if not self.demand.counts_waiting:
            return self
        return replace(self, demand=replace(self.demand, change_wait=0.0, first_wait=0.0))

    def constraints_over(
        self, lines: Sequence[Line], other_arcs: Iterable[int] = ()
    ) -> Constraints:
        limits = self.budget, self.rules, self.allowed_frequencies
        return Constraints(lines, self.network, *limits, other_arcs)

    @cached_property
    def constraints(self) -> Constraints:
        arcs = self.network.arcs if self.has_unlisted_lines else ()
        return self.constraints_over(self.pool, arcs if self.directed else map(forward, arcs))

    @cached_property
    def frequency_caps(self) -> Ints:
        """For each pool line; 0 if it cannot run.

        Some optimal plan keeps within them, unless `cost_beyond_caps` is finite.
        """
        table = self.constraints
        enough = self._enough_frequency(np.array([line.capacity for line in self.pool]))
        # Vehicles that must come back go in rounds. Each departure that is needed keeps one round.
        returning = (table.per_departure < 0).sum(axis=1) > 0
        enough[returning] = enough[returning].sum()
        return self._caps(self._room, enough).astype(np.int64)

    @cached_property
    def cap_of_unlisted_lines(self) -> int:
        """It guides the search alone: no bound rests on it."""
        assert self.free is not None
        enough = self._enough_frequency(np.array([self.free.defaults.capacity]))
        if self.constraints.per_departure.min() < 0:
            enough = np.maximum(enough, ASSUMED_CAP)
        return int(self._caps(np.array([np.inf]), enough)[0])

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
        return self.constraints.room(np.zeros(len(self.pool)), TOLERANCE)

    def _enough_frequency(self, seats: Floats) -> Floats:
        """A line that runs so often seats everybody, and meets any floor alone."""
        floor = max((r.least for r in self.rules if r.measure == "frequency"), default=0)
        return np.asarray(np.maximum(max(1, floor), np.ceil(self.demand.passengers.sum() / seats)))

    def _caps(self, room: Floats, enough: Floats) -> Floats:
        if self.allowed_frequencies is not None:
            return self.constraints.round_down(room)
        if not self._wants_every_departure:
            return np.minimum(room, enough)
        assumed = max((ASSUMED_CAP, *(self.start or self.unfit_start or Plan()).frequencies))
        return np.where(np.isinf(room), np.maximum(enough, assumed), room)
