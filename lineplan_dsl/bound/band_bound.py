"""Raising the bound in one band: price, extend the master, take primal-dual steps, and again."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lineplan_dsl.bound.branching import Tree
from lineplan_dsl.bound.diving import dive
from lineplan_dsl.bound.master import Master
from lineplan_dsl.bound.relaxation import Relaxation
from lineplan_dsl.bound.single_legs import as_single_legs
from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.arcs import connection_of
from lineplan_dsl.problem.folding import is_symmetric
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime

_STEPS_IN_A_ROUND = 150
_FIRST_ROUNDS = 5
_RECENT_ROUNDS = 12  # a bound that still has far to go may gain nothing for several
_STALL_ROUNDS, _STALLED = 25, 2e-5  # a bound that gains less in so many rounds is over
_WORTH_BRANCHING = 1e-4  # once the recent rounds gain less
# Listing the rides takes about 100 bytes for each stretch between two stops of a line, and
# cannot be interrupted.
_MOST_STRETCHES, _STRETCHES_A_SECOND = 12_000_000, 2_000_000
# With waiting, the relaxation takes the busiest OD pairs only: more would not settle in time.
_FEWEST_PAIRS, _PAIRS_A_SECOND, _MOST_PAIRS = 3000, 400, 20_000
_TURNS_A_SECOND = 100_000
_PRICED_A_SECOND = 25_000  # without waiting it takes all, unless there is no time for a few rounds


class BandBound:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance = _at_quickest_times(instance)
        self.least_journeys = _least_minutes(instance)
        self.trivial_bound = float(instance.demand.passengers @ self.least_journeys)
        # Passenger minutes, with the price if both count.
        self.least_value = self._floor = self.trivial_bound + instance.least_price
        self.least_cost = 0.0  # the price of a plan whose passenger minutes are few enough
        self.seconds, self.is_over = 0.0, False
        self._master: Master | None = None
        self._tree: Tree | None = None
        self._others = 0.0  # the least minutes of the pairs that the relaxation leaves out
        self._best: list[float] = []  # by round, like the next: passenger minutes
        self._times: list[float] = []

    def start_from(self, plan: Plan, budget: float, enough: float, seconds: float) -> None:
        self._plan, self._budget, self._enough = plan, budget, enough
        self._expected_seconds = seconds

    def take_round(self, deadline: Deadline, threads: int) -> None:
        """It is over once it has stalled or met a deadline. It never costs a run its plan."""
        began, goes_on = deadline.elapsed, False
        try:
            with suppress(OutOfTime, MemoryError):
                goes_on = self._raise(deadline, threads)
        finally:
            self.seconds += deadline.elapsed - began
            self._times.append(self.seconds)
            if not goes_on:
                self.is_over, self._master, self._tree = True, None, None

    @property
    def rounds(self) -> int:
        return len(self._best)

    def dive(self, instance: Instance, deadline: Deadline, threads: int) -> Plan | None:
        return dive(self._master, instance, deadline, threads) if self._master else None

    @property
    def gain_a_second(self) -> float | None:
        rounds = min(len(self._best), len(self._times))
        if self.is_over:
            return 0.0
        if rounds < _FIRST_ROUNDS or (rounds < _STALL_ROUNDS and self._best[-1] < self._floor):
            return None
        now, then = (
            rounds - 1,
            max(0, rounds - 1 - max(_RECENT_ROUNDS, rounds // (2 if self._tree else 4))),
        )
        gain = max(0.0, self._best[now] - max(self._best[then], self._floor))
        return gain / (self._times[now] - self._times[then] or 1)

    def reach(self, seconds: float) -> float:
        """The passenger minutes that so much more time would prove, were its pace to last."""
        has_pace = min(self._best[-_RECENT_ROUNDS - 1 :], default=0) > self._floor
        if (gain := self.gain_a_second) is None or not (has_pace or self.is_over):
            return math.inf
        return self.least_value + gain * seconds

    def _raise(self, deadline: Deadline, threads: int) -> bool:
        if self._master is None and not self._set_up(deadline):
            return False
        master, best = self._master, self._best
        assert master is not None
        lagrangian = master.take_round(_STEPS_IN_A_ROUND, deadline, threads)
        if self._tree:
            goes_on = self._tree.advance(lagrangian.bound)
            best.append(self._others + self._tree.bound)
        else:
            best.append(max([self._others + lagrangian.bound, *best[-1:]]))
            self.least_cost = max(self.least_cost, lagrangian.least_cost)
            goes_on = self._gain(_STALL_ROUNDS) >= _STALLED
        self.least_value = max(self.least_value, best[-1])
        can_branch = not (self._tree or self._enough > 0 or master.relaxation.has_single_legs)
        if can_branch and self._gain(_RECENT_ROUNDS) < _WORTH_BRANCHING:
            self._tree, goes_on = Tree(master, best[-1] - self._others), True
        return goes_on

    def _gain(self, rounds: int) -> float:
        """In the last so many, as a share. The first rounds may gain nothing, and do not count."""
        best, is_late = self._best, self.rounds > _STALL_ROUNDS + rounds
        return (best[-1] - best[-rounds]) / abs(best[-1] or 1) if is_late else math.inf

    def _set_up(self, deadline: Deadline) -> bool:
        """Unless no round could be of use."""
        instance, seconds = self._instance, min(deadline.remaining, self._expected_seconds)
        if self._budget < math.inf:
            instance = instance.priced_at_most(self._budget)
        stops = np.array([len(line.stops) for line in instance.pool])
        stretches = stops @ (stops - 1) / (2 if instance.directed or is_symmetric(instance) else 1)
        is_worthwhile = stretches <= min(_MOST_STRETCHES, seconds * _STRETCHES_A_SECOND)
        relaxed = as_single_legs(instance)[0] if instance.has_unlisted_lines else instance
        if instance.has_unlisted_lines:  # its relaxation knows hardly any other limit
            is_worthwhile = relaxed.pays_for_service and self._floor > -math.inf
        is_worthwhile &= (
            bool(instance.goal.per_minute) or instance.goal.is_cost or self._budget < math.inf
        )
        if not instance.demand.counts_waiting:
            is_worthwhile &= len(instance.demand) <= max(seconds, 1) * _PRICED_A_SECOND
        is_worthwhile &= sum(map(len, instance.network.onward)) <= seconds * _TURNS_A_SECOND
        # What prices prove under an assumed cap would not hold for the problem.
        is_worthwhile &= relaxed.frequency_caps.any() and not relaxed.has_assumed_caps
        if is_worthwhile:
            journey = self.trivial_bound / instance.demand.passengers.sum()
            instance, self._others = self._busiest_pairs(instance, seconds)
            relaxation = Relaxation(instance, self._plan, self._enough - self._others)
            self._master = Master(relaxation, max(journey, 1e-6))
        return bool(is_worthwhile)

    def _busiest_pairs(self, instance: Instance, seconds: float) -> tuple[Instance, float]:
        """The instance with only those, and the least minutes of the rest."""
        demand = instance.demand
        most = int(np.clip(_PAIRS_A_SECOND * seconds, _FEWEST_PAIRS, _MOST_PAIRS))
        if len(demand) <= most or not demand.counts_waiting:
            return instance, 0.0
        kept = np.sort(np.argsort(-demand.passengers, kind="stable")[:most])
        some = demand.take(kept)
        others = self.trivial_bound - float(some.passengers @ self.least_journeys[kept])
        return replace(instance, demand=some), others


def _at_quickest_times(instance: Instance) -> Instance:
    """The bound knows one time for each connection, so it takes that of the quickest line."""
    if not instance.has_own_times:
        return instance
    network, table = instance.network, instance.constraints.lines
    usual = np.array([connection.time for connection in network.connections])
    quickest = np.append(usual if instance.free else np.full(len(usual), np.inf), 0)
    np.minimum.at(quickest, connection_of(table.arc), table.ride - network.dwell)
    times = np.where(np.isinf(quickest[:-1]), usual, quickest[:-1].clip(0)).tolist()
    connections = (replace(c, time=t) for c, t in zip(network.connections, times, strict=True))
    return replace(instance, network=replace(network, connections=tuple(connections)))


def _least_minutes(instance: Instance) -> Floats:
    """Everybody takes their shortest journey, or stays unserved if that is cheaper."""
    demand, turns = instance.demand, instance.turns_of_revisits
    dptn = build_dptn(instance.network, demand.cost, every_transfer=True, also_through=turns)
    shortest = dptn.shortest_journeys(demand.origin)[demand.origin, demand.destination]
    return np.asarray(np.minimum(shortest, demand.unserved_penalty))
