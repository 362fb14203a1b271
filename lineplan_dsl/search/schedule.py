"""How hot, how strict and how thorough the search is, from its start to its end.

One set of numbers serves all networks: each is a multiple of something the instance has.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lineplan_dsl.assignment.paths.choice import ShortestPaths
from lineplan_dsl.assignment.route_choice import RouteChoice
from lineplan_dsl.assignment.tolls import MEAN_EVERY
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.search.annealing import Parameters
from lineplan_dsl.spec.options import SolveOptions

MOST_STEPS = 64
# A typical toll step for each leg and block of origins, and the steps in a typical move.
_SECONDS_A_LEG, _STEPS_IN_A_MOVE = 3e-8, 5
# Moves for each line and thread: with few a search must start cold, with many it can start hot.
_SCARCE, _PLENTY = 100, 10_000
# A chain needs about this many moves times the square of its lines. Time beyond that is better
# spent on more chains, since single runs end far apart.
_MOVES_FOR_A_CHAIN, _MOST_CHAINS = 80, 16
_SHORTEST_CHAIN, _SLICES = 0.15, 150  # seconds; and the slices in which its price must adapt
# With free lines it needs this many times the square of their legs.
_MOVES_WITH_FREE_LINES = 2
# With waiting, lines that share a trunk cost nothing to split, so many plans have equal values.
# Each line then counts this share of all journeys: just more than the values' rounding.
_TIE_BREAK = 3e-6
_LINES_TO_SPLIT, _GROUP_LINES = 48, 20  # of a plan that is annealed in groups; of a typical group
_FEWEST_WHOLE_MOVES, _SPLIT_SHARE = 100, 0.15  # for each line and thread; of the time
_SHORT_TRIES = 0.04, 0.15  # shares of the time, for coolings that may reach `solve.gap`
# With waiting, from so many lines and where moves are few, only this share of them is evaluated.
_LINES_TO_AIM, _PROMISING = 16, 0.01


class _Course(NamedTuple):
    """A number's values at the start and at the end, where moves are scarce and where plenty."""

    scarce: tuple[float, float]
    plenty: tuple[float, float]

    def at(self, progress: float, effort: float) -> float:
        return _between(_between(*self.scarce, progress), _between(*self.plenty, progress), effort)


# Of toll steps: on the arcs that a move changes, and elsewhere. Those elsewhere keep the tolls
# converging, but in a plan of more lines than this their noise would drown the move.
STEP_SIZES, _QUIET_LINES = (1.0, 0.55), 45
_TOLL_STEPS = _Course((8, 16), (16, MOST_STEPS))
# Temperatures, as shares of the passenger minutes for each line of a plan, or for each free leg.
_POOL_TEMPERATURE = _Course((0.003, 0.0005), (0.027, 0.0012))
_FREE_TEMPERATURE = _Course((0.02, 0.005), (0.12, 0.012))
# Free lines have many small choices, which all flicker until it is this much colder at the end.
_FREEZE_FROM, _FROZEN = 0.92, 0.2
# Where a plan is nearer than this to everybody's shortest journey, little is at stake in a move.
_USUAL_EXCESS, _LEAST_EXCESS = 0.06, 2e-4
# Where it is more than this many times those journeys, penalties are at stake: it starts hotter.
_USUAL_VALUE = 1.5
# The least penalty for overspending by a line, in its price: values are noisy, and the
# temperature alone would let that noise carry the cost far off.
_STIFFNESS = 0.15
# Beyond this many times the first price of cost it stays hotter; but only so much for its stakes.
_USUAL_PRICE, _DEAREST = 2, 8


@dataclass(frozen=True, eq=False)
class Schedule:
    chains: int
    first_price: float  # of a unit of cost
    steps_to_begin: float  # of each ascent on the first plan
    steps_in_a_slice: float  # between looks at the clock: at most about 20 ms of work
    tie_break: float
    _good_enough: float
    _is_free: bool
    _shortest: float  # passenger minutes, if everybody had their shortest journey
    _worth: float  # passenger minutes for each line of a plan, or for each free leg
    _line_cost: float
    _effort: float  # 0 where moves are scarce, 1 where they are plenty
    _promising: float
    _step_size_elsewhere: float
    quench: bool = False  # so cold that only ties are accepted, and strictly within the budget

    @classmethod
    def of(
        cls,
        plan: Plan,
        choice: RouteChoice,
        threads: int,
        seconds: float,
        moves: int | None,
        *,
        splits: bool = False,
    ) -> "Schedule":
        """For a search among plans about as large as this one."""
        lines, scale, budget = max(1, len(plan)), choice.scale, choice.instance.budget
        if choice.instance.minimises_cost:
            budget = min(budget, plan.cost or budget)
        free, (legs, step) = choice.instance.free, _size(plan, choice)
        if splits:
            step *= _GROUP_LINES / lines * max(1 / scale.blocks, 1.5 * _GROUP_LINES / lines)
        moves_a_thread = moves / threads if moves else seconds / (step * _STEPS_IN_A_MOVE)
        needed = max(_MOVES_FOR_A_CHAIN * lines**2, _MOVES_WITH_FREE_LINES * legs**2 * bool(free))
        turns = min(
            moves_a_thread / needed,
            _MOST_CHAINS / threads,
            seconds / _SHORTEST_CHAIN if not moves else math.inf,
        )
        turns = 1 if splits else max(1, int(turns))
        # A forecast misses those who would walk.
        can_aim = choice.demand.counts_waiting and not choice.instance.network.walks
        is_aimed = can_aim and lines >= _LINES_TO_AIM and moves_a_thread < needed
        steps = _STEPS_IN_A_MOVE * moves_a_thread / turns
        effort = np.interp(np.log1p(moves_a_thread / lines), np.log([_SCARCE, _PLENTY]), [0, 1])
        worth = scale.journey * scale.passengers
        return cls(
            chains=turns * threads,
            first_price=0.25 * worth / (budget or 1),
            steps_to_begin=max(steps / 100, 0.002 / step),
            steps_in_a_slice=max(1.0, min(0.02 / step, steps / _SLICES)),
            tie_break=_TIE_BREAK * worth * choice.demand.counts_waiting,
            _good_enough=choice.instance.good_enough,
            _is_free=free is not None,
            _shortest=worth,
            _worth=worth / (legs if free else lines),
            _line_cost=(plan.cost or choice.instance.spendable or 1) / lines,
            _effort=float(effort),
            _step_size_elsewhere=STEP_SIZES[1]
            * (1 if splits else min(1, _QUIET_LINES / lines)) ** 2,
            _promising=_PROMISING if is_aimed else 1.0,
        )

    def parameters(self, progress: float, price: float, best_value: float) -> Parameters:
        stakes = self.stakes(best_value)
        dear = min(price / (_USUAL_PRICE * self.first_price or 1), 1 + _DEAREST * (stakes - 1))
        temperature = self._temperature(progress, best_value) * max(stakes ** (1 - progress), dear)
        deviation = self._line_cost * _between(0.55, 0.13, progress)  # of cost from the budget
        # Most moves with a good forecast take all their steps, so they get few.
        steps = MEAN_EVERY * round(
            _TOLL_STEPS.at(progress, self._effort * (self._promising == 1)) / MEAN_EVERY
        )
        sizes = STEP_SIZES[0] * stakes**0.5, self._step_size_elsewhere * stakes**0.5
        effort = steps, sizes, round(2 + 4 * self._effort), self._promising
        if self.quench:
            return Parameters(self.tie_break / 4, 0.0, 1e30, *effort, self.tie_break, -np.inf)
        penalty = max(temperature / (2 * deviation**2), _STIFFNESS * price / self._line_cost)
        return Parameters(temperature, price, penalty, *effort, self.tie_break, self._good_enough)

    @property
    def is_aimed(self) -> bool:
        return self._promising < 1

    def stakes(self, value: float) -> float:
        """How many times the usual passenger minutes a move from a plan of this value may win."""
        return max(1.0, float(value) / (_USUAL_VALUE * self._shortest))

    def _temperature(self, progress: float, best_value: float) -> float:
        if not self._is_free:
            return self._worth * _POOL_TEMPERATURE.at(progress, self._effort)
        excess = min(max(best_value / self._shortest - 1, _LEAST_EXCESS), _USUAL_EXCESS)
        frozen = _between(1, _FROZEN, max(0, progress - _FREEZE_FROM) / (1 - _FREEZE_FROM))
        share = _FREE_TEMPERATURE.at(progress, self._effort) * math.sqrt(excess / _USUAL_EXCESS)
        return self._worth * share * frozen


def coolings(
    plan: Plan, choice: RouteChoice, options: SolveOptions, seconds: float
) -> list[tuple[float, bool]]:
    """For each: its share of the time still left, and whether it works on groups of lines.

    Groups gain fastest, but miss how their passengers would spread over other lines. So the whole
    plan takes over, where it can get enough moves. A gap may be reached by a far shorter cooling.
    """
    tries = _SHORT_TRIES if options.gap else ()
    if len(plan) < _LINES_TO_SPLIT or not _can_split(choice):
        return [(share, False) for share in (*tries, 1.0)]
    moves = seconds / (_size(plan, choice)[1] * _STEPS_IN_A_MOVE)
    if (options.iteration_limit or moves) < _FEWEST_WHOLE_MOVES * len(plan):
        return [(share, True) for share in (*tries[1:], 1.0)]
    return [(_SPLIT_SHARE, True), *((share, False) for share in (*tries[1:], 1.0))]


def _size(plan: Plan, choice: RouteChoice) -> tuple[int, float]:
    """The legs of such a plan, and the seconds that a toll step takes on it."""
    legs, free = 20 + sum(len(line.stops) for line in plan.lines), choice.instance.free
    if free and choice.instance.budget == math.inf and not choice.instance.minimises_cost:
        legs = max(legs, len(plan) * free.limits.max_stops)  # nothing keeps its lines from growing
    return legs, _SECONDS_A_LEG * (choice.scale.work * choice.scale.blocks + 1) * legs


def _can_split(choice: RouteChoice) -> bool:
    """Journeys must be paths on listed lines, and every rule a sum over those."""
    instance = choice.instance
    is_plain = not (instance.has_unlisted_lines or instance.has_revisits or instance.minimises_cost)
    is_plain &= instance.must_connect is None
    return isinstance(choice, ShortestPaths) and choice.scale.may_crowd and is_plain


def _between(first: float, last: float, progress: float) -> float:
    return float(first * (last / first) ** progress)
