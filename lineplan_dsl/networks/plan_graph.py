"""One plan's change-and-go network.

Each stop of each line has a *slot*. The leg from a slot to the next has that slot's number, and
the same leg travelled backwards has that number plus `back`. Where demand is folded, `back` is 0:
both directions share their seats and their toll. A line's last slot is a leg without seats.
"""

from dataclasses import dataclass

import numpy as np

from lineplan_dsl.networks.runs import Runs, add_all_runs, empty_runs
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.line_table import LineTable, tabulate_lines
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Floats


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
