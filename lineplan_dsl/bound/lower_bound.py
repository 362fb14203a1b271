"""Raising the bound: price, extend the master, take primal-dual steps, and again."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import count

import numpy as np

from lineplan_dsl.bound.master import Master
from lineplan_dsl.bound.relaxation import Relaxation
from lineplan_dsl.bound.single_legs import as_single_legs
from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.folding import is_symmetric
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from lineplan_dsl.runtime.progress import Progress

_STEPS_IN_A_ROUND = 150
_FIRST_ROUNDS = 5
_RECENT_ROUNDS = 12  # a bound that still has far to go may gain nothing for several
_STALL_ROUNDS = 25  # rounds without a gain worth having
# Listing the rides takes about 100 bytes for each stretch between two stops of a line, and
# cannot be interrupted.
_MOST_STRETCHES, _STRETCHES_A_SECOND = 12_000_000, 2_000_000
# With waiting, the relaxation takes the busiest OD pairs only: more would not settle in time.
_FEWEST_PAIRS, _PAIRS_A_SECOND, _MOST_PAIRS = 3000, 400, 20_000


class LowerBound:
    """Holds the best lower bound known on what is minimised: passenger minutes, or cost."""

    def __init__(self, instance: Instance, progress: Progress) -> None:
        self._instance, self._progress = instance, progress
        self._least_minutes = _least_minutes(instance)
        self.trivial_bound = float(instance.demand.passengers @ self._least_minutes)
        self.bound = 0.0 if instance.minimises_cost else self.trivial_bound
        if not instance.minimises_cost:
            progress.bounded(self.bound)
        self.seconds = 0.0  # spent on rounds
        self._plan, self._budget, self._expected_seconds = Plan(), math.inf, math.inf
        self._master: Master | None = None
        self._others = 0.0  # the least minutes of the pairs that the relaxation leaves out
        self._best: list[float] = []  # by round, like the next: passenger minutes
        self._times: list[float] = []
        self._is_over = False

    def accept(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            if not self._instance.minimises_cost:
                self._progress.bounded(bound)

    def proves(self, plan: Plan, value: float, gap: float = 0, *, rounded: bool = False) -> bool:
        """Whether a plan of this value is optimal, or within the gap.

        With `rounded`, whether it might be: the search's values carry rounding errors.
        """
        if self._instance.minimises_cost:
            is_cheap = plan.cost <= self.bound * (1 + max(gap, 1e-6))
            return value <= self._instance.good_enough and is_cheap
        is_optimal = abs(value - self.bound) <= (2e-4 if rounded else 1e-6) * value
        return is_optimal or self.bound <= value <= self.bound * (1 + gap)

    def start_from(self, plan: Plan, budget: float, seconds: float) -> None:
        """Optional, before the first round: a good plan, and about how long the rounds may take.

        Where cost is minimised, `budget` is that of a good plan: the bound is raised near it.
        """
        self._plan, self._budget, self._expected_seconds = plan, budget, seconds

    def raise_bound(self, deadline: Deadline, rounds: int | None, threads: int = 1) -> bool:
        """For so many more rounds. False once it has stalled or met a deadline, which is final.

        It never costs a run its plan.
        """
        for _ in count() if rounds is None else range(rounds):
            if self._is_over:
                break
            began, self._is_over = deadline.elapsed, True
            with suppress(OutOfTime, MemoryError):
                self._is_over = not self._take_round(deadline, threads)
            self.seconds += deadline.elapsed - began
            self._times.append(self.seconds)
        if self._is_over:
            self._master = None
        return not self._is_over

    @property
    def gain_a_second(self) -> float | None:
        """In passenger minutes, of late. None in the first rounds, which swing widely."""
        rounds = min(len(self._best), len(self._times))
        if self._is_over:
            return 0.0
        if rounds < _FIRST_ROUNDS or (
            rounds < _STALL_ROUNDS and self._best[-1] < self.trivial_bound
        ):
            return None
        now, then = rounds - 1, max(0, rounds - 1 - max(_RECENT_ROUNDS, rounds // 4))
        gain = max(0.0, self._best[now] - max(self._best[then], self.trivial_bound))
        return gain / (self._times[now] - self._times[then] or 1)

    def _take_round(self, deadline: Deadline, threads: int) -> bool:
        if self._master is None and not self._set_up(deadline):
            return False
        master, best = self._master, self._best
        assert master is not None
        if best:
            master.iterate(_STEPS_IN_A_ROUND, deadline, threads)
        lagrangian = master.relaxation.lagrangian(master.prices, deadline, threads)
        minutes = self._others + lagrangian.bound
        self.accept(lagrangian.least_cost if self._instance.minimises_cost else minutes)
        best.append(max([minutes, *best[-1:]]))
        master.renew(lagrangian)
        return len(best) <= 2 * _STALL_ROUNDS or best[-1] - best[-_STALL_ROUNDS] >= 2e-5 * best[-1]

    def _set_up(self, deadline: Deadline) -> bool:
        """Unless no round could be of use."""
        instance, seconds = self._instance, min(deadline.remaining, self._expected_seconds)
        if self._budget < instance.budget:
            instance = replace(instance, budget=self._budget)
        stops = np.array([len(line.stops) for line in instance.pool])
        stretches = stops @ (stops - 1) / (2 if instance.directed or is_symmetric(instance) else 1)
        is_worthwhile = stretches <= min(_MOST_STRETCHES, seconds * _STRETCHES_A_SECOND)
        if instance.has_unlisted_lines:  # its relaxation knows hardly any limit but the budget
            is_worthwhile = instance.budget < math.inf
        relaxed = as_single_legs(instance)[0] if instance.has_unlisted_lines else instance
        # What prices prove under an assumed cap would not hold for the problem.
        is_worthwhile &= relaxed.frequency_caps.any() and not relaxed.has_assumed_caps
        if is_worthwhile:
            journey = self.trivial_bound / instance.demand.passengers.sum()
            instance, self._others = self._busiest_pairs(instance, seconds)
            self._master = Master(Relaxation(instance, self._plan), max(journey, 1e-6))
        return bool(is_worthwhile)

    def _busiest_pairs(self, instance: Instance, seconds: float) -> tuple[Instance, float]:
        """The instance with only those, and the least minutes of the rest."""
        demand = instance.demand
        most = int(np.clip(_PAIRS_A_SECOND * seconds, _FEWEST_PAIRS, _MOST_PAIRS))
        if len(demand) <= most or not demand.counts_waiting:
            return instance, 0.0
        kept = np.sort(np.argsort(-demand.passengers, kind="stable")[:most])
        some = demand.take(kept)
        others = self.trivial_bound - float(some.passengers @ self._least_minutes[kept])
        limit = (instance.good_enough - others) / some.passengers.sum()
        limited = instance.max_mean_journey and limit
        return replace(instance, demand=some, max_mean_journey=limited), others


def _least_minutes(instance: Instance) -> Floats:
    """Everybody takes their shortest journey, or stays unserved if that is cheaper."""
    demand = instance.demand
    change, turns = demand.transfer_penalty, instance.turns_of_revisits
    dptn = build_dptn(instance.network, change, every_transfer=True, also_through=turns)
    shortest = dptn.shortest_journeys(demand.origin)[demand.origin, demand.destination]
    return np.asarray(np.minimum(shortest, demand.unserved_penalty))
