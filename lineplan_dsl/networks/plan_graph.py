"""One plan's change-and-go network, and routes over it.

Each stop of each line has a *slot*. The leg from a slot to the next has that slot's number, and
the same leg travelled backwards has that number plus `back`. Where demand is folded, `back` is 0:
both directions share their seats and their toll. A line's last slot is a leg without seats.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.networks.runs import Runs, add_all_runs, empty_runs
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.line_table import LineTable, tabulate_lines
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.sparse import Columns


@dataclass(frozen=True, eq=False)
class Routes(Columns):
    """Ways to travel: paths or, with waiting, strategies, whose figures are a passenger's means.

    One with no shares by transfers stands for staying unserved. A walk alone counts as direct.
    """

    pair: Ints
    minutes: Floats  # without tolls
    waiting: Floats  # its part of the minutes, with its weight, like the next
    walking: Floats
    rides: Floats
    by_transfers: Floats  # by route and count: the shares with none, one and more
    legs: csr_array  # by route and leg: the share that rides there

    @property
    def serves(self) -> Flags:
        return np.asarray(self.by_transfers.any(axis=1))


@dataclass(frozen=True, eq=False)
class PlanGraph:
    network: Network
    demand: Demand
    lines: LineTable
    runs: Runs
    two_way: bool
    back: int
    ride: Floats  # by leg, like the next
    seats: Floats

    @classmethod
    def of(cls, network: Network, demand: Demand, plan: Plan, *, folded: bool) -> "PlanGraph":
        lines = tabulate_lines(network, plan.lines)
        two_way = not any(line.directed for line in plan.lines)
        seats = np.repeat(lines.capacity * plan.frequencies, np.diff(lines.first))
        seats[lines.last] = 0
        copies = 2 if two_way and not folded else 1
        ride, seats = np.tile(lines.ride, copies), np.tile(seats * (1 + folded), copies)
        back, runs = len(ride) - len(lines.ride), empty_runs(len(plan))
        add_all_runs(runs, lines, np.array(plan.frequencies, float), back if two_way else -1)
        return cls(network, demand, lines, runs, two_way, back, ride, seats)
