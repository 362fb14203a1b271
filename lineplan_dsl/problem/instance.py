"""Everything a method needs to know, and nothing about where it came from."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from operator import mul
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lineplan_dsl.problem.bands import Band
from lineplan_dsl.problem.constraints import TOLERANCE, Constraints
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.demand_source import DemandSource
from lineplan_dsl.problem.free_lines import FreeLines
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.objective import PASSENGER_TIME, JourneyLimit, Measure, Objective
from lineplan_dsl.problem.rules import SURPLUSES, Rule, scaled
from lineplan_dsl.problem.service import Levels
from lineplan_dsl.problem.timetable import Timetabling
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints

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
    goal: Measure = PASSENGER_TIME  # what is minimised
    journey_limits: tuple[JourneyLimit, ...] = ()
    measures: Mapping[str, Measure] = field(default_factory=dict)  # the spec's own, by name
    unfit_start: Plan | None = None  # in place of a start plan that breaks the budget or a rule
    has_own_ampl: bool = False  # whose constraints may ask for any frequency
    bands: tuple[Band, ...] = ()
    source: DemandSource = field(default_factory=DemandSource)
    timetabling: Timetabling = field(default_factory=Timetabling)
    fixed: Plan = field(default_factory=Plan)  # the fixed trips, for their hours and kilometres

    @property
    def period(self) -> float:
        return self.demand.cost.period

    @property
    def passengers_out_of_reach(self) -> float:
        """As for `demand`."""
        return float(sum(map(mul, self.weights, self.source.out_of_reach)))

    @property
    def has_todays_timetable(self) -> bool:
        """Whether the feed has its own trips for all the days of the bands."""
        days = {trip.days for trip in self.network.feed.trips} if self.network.feed else set()
        return bool(self.bands) and all(band.days in days for band in self.bands)

    @property
    def has_unlisted_lines(self) -> bool:
        return self.free is not None and not self.free.all_in_pool

    @cached_property
    def levels(self) -> Levels:
        return Levels(self.allowed_frequencies or ())

    @cached_property
    def objective(self) -> Objective:
        enough = -math.inf
        if not self.goal.per_minute:
            for_all = self.most_minutes[self.limited_origins < 0]
            enough = max(0.0, for_all.min(initial=math.inf)) * (1 + 1e-9)
        return Objective(lru_cache(2048)(self._price), enough, bool(self.watched_limits.any()))

    def _price(self, plan: Plan) -> float:
        if not self.goal.sums or self.goal.is_cost:
            return plan.cost if self.goal.sums else 0.0
        return float(self.totals(self.goal.prices, plan).max())

    @cached_property
    def least_price(self) -> float:
        """No plan has a lower one."""
        if not any(each.is_signed for each in self.goal.sums):
            return 0.0
        if self.has_unlisted_lines or self.has_assumed_caps:
            return -math.inf
        table, caps = self.constraints, self.frequency_caps
        running = table.per_line.minimum(0) + table.per_route.minimum(0)
        least = (caps > 0) @ (running + table.per_rounding.minimum(0))
        return float((least + caps @ table.per_departure.minimum(0))[table.price_rows].max())

    def priced_at_most(self, most: float) -> "Instance":
        """With that as its budget, or as its last rules."""
        if self.goal.is_cost:
            return replace(self, budget=min(most, self.budget))
        limits = (Rule.between(x.text, x.terms, -math.inf, most)[0] for x in self.goal.prices)
        return replace(self, rules=(*self.rules, *limits))

    @cached_property
    def limited_origins(self) -> Ints:
        """By limit on journeys, like the next three; -1 for all."""
        origins = [-1 if x.origin is None else x.origin for x in self.journey_limits]
        return np.array(origins, np.int64)

    @cached_property
    def limit_units(self) -> Floats:
        """The passenger minutes in one unit of its value."""
        demand, is_mean = self.demand, [limit.is_mean for limit in self.journey_limits]
        origin = self.network.counts_at[demand.origin]
        starting = np.bincount(origin, demand.passengers, len(self.network.stations))
        return np.where(
            is_mean, np.append(starting, starting.sum() or 1)[self.limited_origins], 1.0
        )

    @property
    def watched_limits(self) -> Flags:
        """Those that minimising passenger minutes, or stopping at enough of them, may not meet."""
        is_traded = bool(self.goal.per_minute and self.goal.sums)
        return np.asarray((self.limited_origins >= 0) | is_traded)

    @property
    def most_minutes(self) -> Floats:
        return np.asarray(self.limit_units * [limit.most for limit in self.journey_limits])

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
        own = [rule for each in self.rules if (rule := _rule_within(each, number))]
        return replace(
            self,
            network=band.defaults.network,
            demand=replace(demand, cost=self.demand.cost),
            pool=self.pool[number * self.routes : (number + 1) * self.routes],
            budget=min([self.budget, *(rule.greatest for rule in own if rule.is_budget)]),
            rules=tuple(rule for rule in own if not rule.is_budget),
            goal=self._goal_within(number),
            journey_limits=(),
            measures={},
            start=self.start and self.start.in_band(number),
            free=self.free and replace(self.free, defaults=band.defaults),
            must_connect=must_connect,
            unfit_start=self.unfit_start and self.unfit_start.in_band(number),
            bands=(),
            fixed=Plan(),
        )

    def _goal_within(self, band: int) -> Measure:
        """For one period. Weighted, the bands' prices add up to the plan's at most.

        Where the price alone counts, each band's is at most the plan's.
        """
        goal = self.goal
        if not goal.sums or goal.is_cost:
            return Measure.built_in("cost") if goal.sums else goal
        busiest = int(np.argmax([each.demand.passengers.sum() for each in self.bands]))
        leading = busiest if goal.per_minute else band
        whole = next((each for each in goal.sums if each.band == leading), goal.sums[0])
        terms = (
            term._replace(band=None)
            for term in whole.terms
            if term.band == band or (term.band is None and (band == leading or term.is_negative))
        )
        factor = 1 / self.weights[band] if goal.per_minute else 1.0
        return replace(goal, sums=(Rule(goal.text, scaled(terms, factor), -math.inf),))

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
    def has_one_way_calls(self) -> bool:
        return any(line.calls for line in self.pool)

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

    @cached_property
    def pays_for_service(self) -> bool:
        """Whether a budget, a price or a limit on some amount holds it back."""
        has_limit = any(rule.greatest < math.inf and not rule.is_count for rule in self.rules)
        return self.budget < math.inf or bool(self.goal.sums) or has_limit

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
        limits = self.budget, self.rules, len(self.bands), other_arcs, self.goal
        return Constraints(lines, self.network, self.directed, *limits)

    def totals(self, sums: Sequence[Rule], plan: Plan, *, with_fixed: bool = False) -> Floats:
        table = Constraints(plan.lines, self.network, self.directed, 0, sums, len(self.bands))
        own = table.totals(np.array(plan.frequencies, float))[table.rule_rows]
        return own + self.fixed_totals(sums) if with_fixed else own

    def fixed_totals(self, sums: Sequence[Rule]) -> Floats:
        """What the fixed trips add."""
        kept = [
            tuple(x for x in each.terms if x.measure in ("hours", "kilometres")) for each in sums
        ]
        if not (self.fixed and any(kept)):
            return np.zeros(len(sums))
        return self.totals([Rule("", terms) for terms in kept], self.fixed)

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

    @cached_property
    def _departures_needed(self) -> float:
        """Of one line, for the sake of any rule or price."""
        sums = (*(rule for rule in self.rules if rule.noun not in SURPLUSES), *self.goal.sums)
        return max((each.departures_needed for each in sums), default=0)

    @property
    def _wants_every_departure(self) -> bool:
        is_asked_for = self.has_own_ampl or self._departures_needed == math.inf
        return self.demand.counts_waiting or is_asked_for

    @cached_property
    def _room(self) -> Floats:
        return self.levels.round_down(self.constraints.room(np.zeros(len(self.pool)), TOLERANCE))

    def _enough_frequency(self, seats: Floats) -> Floats:
        """A line that runs so often seats everybody, and meets any floor alone."""
        floors = (rule.departures_needed for rule in self.rules)
        floor = max(filter(math.isfinite, floors), default=0)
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


def _rule_within(rule: Rule, band: int) -> Rule | None:
    """What it says of the band alone."""
    terms = tuple(term._replace(band=None) for term in rule.terms if term.band in (None, band))
    is_whole = all(term.band == band for term in rule.terms)
    if not is_whole and (rule.is_signed or rule.greatest == math.inf or not terms):
        return None
    return replace(rule, terms=terms, least=rule.least if is_whole else 0, band=None)
