"""A relaxation of line planning, and what any prices on its rows prove.

It joins the strengths of the paper's models. Passengers ride directly on a stretch of some line,
as in the direct connection models, or travel through the DPTN with at least one transfer, any
transfer being allowed. Those who walk may ride anywhere in the DPTN. Lines may run in part.
The rows are:

- seats: the passengers on a resource fit its lines' seats;
- presence: a resource is present no more than its lines are active;
- strong: the share of one OD pair on a resource is at most that resource's presence;
- ride: the share of an OD pair on a ride is at most the activity of the lines that offer it;
- boarding: with waiting, see `boarding`; a ride then also takes up the departures of its lines;
- rounding: cuts that rest on departures being whole;
- the connection limits, the rules and the budget.

Where the objective is a price alone, the last rule limits that price and stands in for the budget.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.sparse import csr_array

from lineplan_dsl.bound.pricing import Choices, PassengerPricing, Prices
from lineplan_dsl.bound.resources import both_ways, find_resources, find_rides, runs_of
from lineplan_dsl.bound.rounding import RoundingCuts
from lineplan_dsl.bound.single_legs import as_single_legs
from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.constraints import BUDGET, TOLERANCE
from lineplan_dsl.problem.folding import fold, is_symmetric
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.deadline import Deadline

_NEARBY = np.geomspace(1, 1.5, 12)


@dataclass(frozen=True, eq=False)
class Lagrangian:
    bound: float
    least_cost: float  # of a plan whose journeys are within their limit, if there is one
    choices: Choices
    line_gain: Floats  # by line, for each unit of cost, over the price of the budget
    ride_price: Floats


class Relaxation:
    def __init__(self, instance: Instance, plan: Plan, enough: float = -np.inf) -> None:
        """`plan` is any good one: prices settle sooner from there. `enough` is as in `Objective`.

        Frequencies count in units of the least level, if that is below 1.
        """
        self.has_single_legs = any_line = instance.has_unlisted_lines
        levels, unit = instance.levels, min(1, instance.levels.least)
        self.has_whole_departures = all(f / unit % 1 == 0 for f in levels.allowed)
        if any_line:
            instance, plan = as_single_legs(instance, plan)
        folded, self._good_enough = is_symmetric(instance), enough
        self.demand = fold(instance.demand)[0] if folded else instance.demand
        cost = replace(self.demand.cost, period=instance.period / unit)
        self.demand = replace(self.demand, cost=cost)
        # Single legs have whole caps, and fractions may add up to more.
        caps = instance.frequency_caps + (any_line and not levels.are_whole)
        usable = np.flatnonzero(caps)
        runs = runs_of(instance.network, [instance.pool[line] for line in usable])
        line_of_run = np.arange(len(usable))
        if not folded and not instance.directed:
            runs, line_of_run = both_ways(runs), np.append(line_of_run, line_of_run[::-1])
        waits, turns = self.demand.counts_waiting, instance.turns_of_revisits
        dptn = build_dptn(
            instance.network, cost, every_transfer=True, back=waits, also_through=turns
        )
        # On single legs, waits say far more than the rows on their activity.
        self.prices_only_departures = any_line and waits
        self.resources = find_resources(dptn, runs, line_of_run, folded=folded)
        self.rides = find_rides(self.resources, runs, line_of_run, self.demand, folded=folded)
        self._passengers = PassengerPricing(dptn, self.resources, self.rides, self.demand, any_line)
        self.boardings, self.rides_wait = (
            self._passengers.boardings,
            self.demand.cost.first_wait > 0,
        )
        self.ride_boarding = self._passengers.ride_boarding

        table, goal = instance.constraints, instance.goal
        self.seats = unit * table.lines.capacity[usable] * (2 if folded else 1)
        self.frequency_cap = caps[usable] / unit
        self.lines, self.unit, self.least_frequency = usable, unit, np.zeros(len(usable))
        running = dict(plan)
        self.first_frequency = np.array([running.get(instance.pool[x], 0) / unit for x in usable])

        def ceilings(rows: Ints, factor: Floats | float) -> tuple[csr_array, csr_array]:
            """By line and row, per line and per departure. Rounding counts where it may help."""
            per_line, per_rounding, per_departure = (
                csr_array(weights[usable][:, rows] * factor)
                for weights in (table.per_line, table.per_rounding, table.per_departure)
            )
            return csr_array(per_line + per_rounding.minimum(0)), csr_array(per_departure * unit)

        spent = BUDGET if goal.per_minute or goal.is_cost else table.rule_rows[-1]
        self.budget = (table.greatest[spent] if spent else instance.spendable) + TOLERANCE
        self.fixed_cost, self.variable_cost = (
            x.sum(axis=1) for x in ceilings(np.array([spent]), 1)
        )
        priced = np.array([*table.price_rows] * bool(goal.per_minute), np.int64)
        self.line_price, self.departure_price = (x.sum(axis=1) for x in ceilings(priced, 1))
        # The other rows, with each floor negated, and with amounts in units of a typical line.
        above = np.setdiff1d(np.flatnonzero(table.greatest < np.inf), spent)
        rows = np.append(above, below := np.flatnonzero(table.least > 0))
        factor = np.repeat([1.0, -1.0], [len(above), len(below)]) / table.typical(1)[rows]
        self.limit = factor * np.append(table.greatest[above], table.least[below])
        self.limit_per_line, self.limit_per_departure = ceilings(rows, factor)

    @property
    def extremes(self) -> Floats:
        """By line, three frequencies of which it may run any mix: not, once, and at its cap."""
        least, cap = self.least_frequency, self.frequency_cap
        return np.column_stack([least, np.maximum(least, 1), cap])

    def no_prices(self) -> Prices:
        resources = len(self.resources.minutes)
        return Prices(
            seat=np.zeros(resources),
            presence=np.zeros(resources),
            strong=csr_array((len(self.demand), resources)),
            ride=np.full(len(self.rides.pair), np.nan),
            ride_active=np.zeros(len(self.rides.pair)),
            boarding=[np.zeros(len(end)) for end in self.boardings],
            limit=np.zeros(len(self.limit)),
            budget=np.zeros(1),
            rounding=RoundingCuts.none(len(self.demand)),
        )

    def _breaking_even(self, prices: Prices) -> Prices:
        """With those on each leg scaled, so that its departures earn what they cost.

        A leg may run thousands of times, so the least profit on one would ruin the bound.
        """
        earned = self._earned_on_resources(prices)
        limits = self.limit_per_departure @ prices.limit + self.departure_price
        price = (earned - limits) @ self.variable_cost / (self.variable_cost @ self.variable_cost)
        factor = np.minimum((max(price, 0) * self.variable_cost + limits) / (earned + 1e-12), 1.5)
        of_line = self.resources.of_line
        by_resource = np.full(len(prices.seat), 1.5)
        np.minimum.at(by_resource, of_line.indices, factor.clip(0).repeat(np.diff(of_line.indptr)))
        cuts, ends = prices.rounding, zip(self.boardings, prices.boarding, strict=True)
        return replace(
            prices,
            seat=prices.seat * by_resource,
            boarding=[price * by_resource[end.resource] for end, price in ends],
            rounding=replace(cuts, price=cuts.price * by_resource[cuts.resource]),
        )

    def _earned_on_resources(self, prices: Prices) -> Floats:
        """By line, with each departure."""
        cuts, of_line, resources = prices.rounding, self.resources.of_line, len(prices.seat)
        earned = np.bincount(cuts.resource, cuts.price * cuts.remainder, resources).astype(float)
        for end, price in zip(self.boardings, prices.boarding, strict=True):
            earned += np.bincount(end.resource, price, resources)
        return np.asarray(self.seats * (of_line @ prices.seat) + of_line @ earned)

    def lagrangian(self, prices: Prices, deadline: Deadline, threads: int = 1) -> Lagrangian:
        """The Lagrangian bound: everybody, and every line, does what is best at these prices."""
        if self.prices_only_departures:
            prices = self._breaking_even(prices)
        cuts = prices.rounding
        choices, ride_price = self._passengers.price(prices, deadline, threads)
        wanted = prices.strong.sum(axis=0)
        presence = np.minimum(prices.presence, wanted)
        of_line = self.resources.of_line
        on_activity = prices.ride_active if self.rides_wait else ride_price
        per_line = of_line @ presence + self.rides.of_line @ on_activity
        per_line -= self.limit_per_line @ prices.limit + self.line_price
        per_departure = self._earned_on_resources(prices) - self.limit_per_departure @ prices.limit
        per_departure -= self.departure_price
        if self.rides_wait:
            per_departure += self.rides.of_line @ ride_price
        frequency = self.extremes.T
        reward = (frequency > 0) * per_line + frequency * per_departure
        cost = (frequency > 0) * self.fixed_cost + frequency * self.variable_cost

        def best_reward(budget_price: float) -> float:
            profit = (reward - budget_price * cost).max(axis=0)
            return float(budget_price * self.budget + profit.sum())

        ratio = reward / np.maximum(cost, 1e-9 * self.budget)
        search = minimize_scalar(best_reward, bounds=(0, max(ratio.max(), 0)), method="bounded")
        bound = choices.paid.sum() + (presence - wanted).sum() - prices.limit @ self.limit
        bound -= cuts.price @ cuts.limit
        least_cost = 0.0
        if self._good_enough > 0 and search.x > 0:
            # At any price of cost, the bound is a line in the budget; where does it meet the limit?
            least_cost = self.budget + min(
                0, max((bound - best_reward(p) - self._good_enough) / p for p in search.x * _NEARBY)
            )
        bound -= min(search.fun, best_reward(0))
        gain = ratio[1:].max(axis=0) - prices.budget
        return Lagrangian(float(bound), float(least_cost) - TOLERANCE, choices, gain, ride_price)
