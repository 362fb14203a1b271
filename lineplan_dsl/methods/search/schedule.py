"""How hot, how strict and how thorough the search is, from its start to its end.

One set of numbers serves all networks: each is a multiple of something the instance has.
"""

from dataclasses import dataclass

import numpy as np

from lineplan_dsl.graphs.riders import Riders
from lineplan_dsl.graphs.tolls import MEAN_EVERY
from lineplan_dsl.instance.lines import Plan
from lineplan_dsl.methods.search.annealing import Climate

MOST_STEPS = 64
# A typical toll step for each leg and block of origins, and the steps in a typical move.
_SECONDS_A_LEG, _STEPS_IN_A_MOVE = 3e-8, 5
# Below the first many moves for each line a search must hurry; past the second it can afford more
# chains than it has threads.
_STARVED, _PLENTY = 100, 10_000
T = dict(T0=0.035, T1=0.002, w0=0.5, w1=0.12, P=8, plenty=_PLENTY, sel=4)


@dataclass(frozen=True)
class Schedule:
    chains: int
    first_price: float
    steps_in_a_slice: float  # about 20 ms of work between looks at the clock
    _line_worth: float  # passenger minutes for each line of a plan
    _line_cost: float
    _leisure: float  # 0 where moves are scarce, 1 where they are plenty

    @classmethod
    def of(
        cls,
        plan: Plan,
        riders: Riders,
        budget: float,
        threads: int,
        seconds: float,
        moves: int | None,
    ) -> "Schedule":
        """For a search among plans about as large as this one."""
        lines = max(1, len(plan))
        step = (
            _SECONDS_A_LEG
            * (riders.blocks + 1)
            * (20 + sum(len(line.stops) for line in plan.lines))
        )
        per_line = (moves or threads * seconds / (step * _STEPS_IN_A_MOVE)) / lines
        rounds = int(np.clip(per_line / (T["plenty"] * threads), 1, max(1, T["P"] // threads)))
        worth = riders.journey * riders.passengers
        return cls(
            chains=rounds * threads,
            first_price=0.25 * worth / (budget or 1),
            steps_in_a_slice=max(1.0, 0.02 / step),
            _line_worth=worth / lines,
            _line_cost=(plan.cost or budget or 1) / lines,
            _leisure=float(
                np.interp(np.log1p(per_line / threads), np.log([_STARVED, _PLENTY]), [0, 1])
            ),
        )

    def climate(self, progress: float, price: float) -> Climate:
        hottest = _between(0.003, T["T0"], self._leisure)
        temperature = self._line_worth * _between(
            hottest, _between(0.0005, T["T1"], self._leisure), progress
        )
        leeway = self._line_cost * _between(T["w0"], T["w1"], progress)
        steps = _between(
            _between(8, 16, self._leisure), _between(16, MOST_STEPS, self._leisure), progress
        )
        stiffness = temperature / (2 * leeway**2)
        return Climate(temperature, price, stiffness, MEAN_EVERY * round(steps / MEAN_EVERY))


def _between(first: float, last: float, progress: float) -> float:
    return float(first * (last / first) ** progress)
