"""How hot, how strict and how thorough the search is, from its start to its end."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lineplan_dsl.assignment.paths.choice import ShortestPaths
from lineplan_dsl.assignment.route_choice import RouteChoice, route_choice
from lineplan_dsl.assignment.tolls import MEAN_EVERY
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.search.annealing.state import Setting
from lineplan_dsl.search.neighbourhood.pool import soft_rows
from lineplan_dsl.search.parameters import PARAMETERS, Course
from lineplan_dsl.spec.options import SolveOptions

_SECONDS_IN_A_SLICE = 0.02


@dataclass(frozen=True, eq=False)
class Schedule:
    instance: Instance
    choices: Sequence[RouteChoice]  # by band, like the next
    shares: Sequence[float]  # of all passenger minutes
    chains: int
    jumping_chains: int  # of those
    soft_shares: Floats  # by soft row, like the next
    first_prices: Floats
    steps_to_begin: float  # of each ascent on the first plan
    steps_in_a_slice: float  # between looks at the clock
    tie_break: float
    uses_forecasts: bool
    _shortest: float  # passenger minutes, if everybody had their shortest journey
    _worth: float  # passenger minutes for each line of a plan, or for each free leg
    _of_a_line: Floats  # by soft row: what a typical line adds
    _budgets: int  # as in `Pool`
    _effort: float  # 0 where moves are scarce, 1 where they are plenty
    _noise: float  # 1, or the plan's lines over `quiet_lines`
    quench: bool = False  # so cold that only ties are accepted, and strictly within the budget

    def first_setting(self) -> Setting:
        setting = Setting(
            np.array(PARAMETERS.confirming_step_sizes[: round(2 + 4 * self._effort)]),
            PARAMETERS.promising if self.uses_forecasts else 1.0,
            self.tie_break,
            -np.inf if self.quench else self.instance.objective.enough,
        )
        self.adjust(setting, 0.0, self.first_prices, 0.0)
        return setting

    def adjust(self, setting: Setting, progress: float, prices: Floats, best_value: float) -> None:
        magnitude, shares = self.magnitude(best_value), self.soft_shares[: self._budgets]
        price = float(prices[: self._budgets] @ shares)
        for_price = min(
            price / (PARAMETERS.usual_price * self.first_prices[0] or 1),
            1 + PARAMETERS.most_heat_for_price * (magnitude - 1),
        )
        usual = self._temperature(progress, best_value)
        heat = max(magnitude ** (1 - progress), for_price)
        setting.temperature = self.tie_break / 4 if self.quench else heat * usual
        # Most moves with a good forecast take all their steps, so they get few.
        steps = _along(PARAMETERS.toll_steps, progress, self._effort * (not self.uses_forecasts))
        steps = min(
            steps * (1 if self.uses_forecasts else self._noise**0.5), np.max(PARAMETERS.toll_steps)
        )
        setting.steps = MEAN_EVERY * round(steps / MEAN_EVERY)
        setting.changed_step_size = PARAMETERS.step_sizes[0] * magnitude**0.5
        setting.other_step_size = PARAMETERS.step_sizes[1] / self._noise**2 * magnitude**0.5

    def penalties(self, progress: float, temperature: float, prices: Floats) -> Floats:
        """On the square of each soft row's distance from its limit."""
        if self.quench:
            return np.full(len(prices), 1e30)
        deviation = self._of_a_line * _between(*PARAMETERS.cost_deviation, progress)
        stiff = PARAMETERS.stiffness * prices / self._of_a_line
        return np.maximum(temperature / (2 * deviation**2), stiff)

    def magnitude(self, value: float) -> float:
        """How many times the usual passenger minutes a move from a plan of this value may win."""
        return max(1.0, float(value) / (PARAMETERS.usual_value * self._shortest))

    def _temperature(self, progress: float, best_value: float) -> float:
        if not self.instance.free:
            return self._worth * _along(PARAMETERS.pool_temperature, progress, self._effort)
        usual, freezing = PARAMETERS.usual_excess, max(0, progress - PARAMETERS.freeze_from)
        excess = min(max(best_value / self._shortest - 1, PARAMETERS.least_excess), usual)
        frozen = _between(1, PARAMETERS.frozen, freezing / (1 - PARAMETERS.freeze_from))
        share = _along(PARAMETERS.free_temperature, progress, self._effort)
        return self._worth * share * math.sqrt(excess / usual) * frozen


class Scheduler:
    """Schedules for one instance, each for a search among plans about as large as a given one."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._choices = instance, list(map(route_choice, instance.by_band))
        self._soft, self._budgets = soft_rows(instance)

    def schedule(
        self, plan: Plan, threads: int, seconds: float, moves: int | None, *, splits: bool = False
    ) -> Schedule:
        instance, bands, given = self._instance, len(self._choices), PARAMETERS
        lines, legs, step = self._size(plan)
        if splits:
            group, blocks = given.group_lines / lines, self._choices[0].scale.blocks
            step *= group * max(1 / blocks, 1.5 * group)
        moves_a_thread = moves / threads if moves else seconds / (step * given.steps_in_a_move)
        moves_a_band = moves_a_thread / bands
        has_few_lines = lines <= given.few_lines
        needed = max(
            given.moves_for_a_chain * lines**2 * given.shorter_chains**has_few_lines,
            given.moves_with_free_lines * legs**2 * bool(instance.free),
        )
        turns = min(
            moves_a_band / needed,
            given.most_chains / threads,
            seconds / given.shortest_chain if not moves else math.inf,
        )
        turns = 1 if splits else max(1, int(turns))
        steps, waits = (
            given.steps_in_a_move * moves_a_thread / turns,
            instance.demand.counts_waiting,
        )
        scarcity = np.log([given.scarce_moves, given.plenty_of_moves])
        minutes = [choice.scale.journey * choice.scale.passengers for choice in self._choices]
        worth = float(np.dot(instance.weights, minutes))
        shares = (np.multiply(instance.weights, minutes) / worth).tolist()
        soft_bands, of_a_line, amounts = self._soft_rows(plan, lines)
        return Schedule(
            instance,
            self._choices,
            shares=shares,
            soft_shares=np.array([1.0 if band is None else shares[band] for band in soft_bands]),
            chains=turns * threads,
            jumping_chains=int(given.jumping_chains * (turns - 1) * threads) * has_few_lines,
            first_prices=given.first_price * worth / amounts,
            steps_to_begin=max(steps / 100 / bands, 0.002 / step),
            steps_in_a_slice=max(1.0, min(_SECONDS_IN_A_SLICE / step, steps / given.slices)),
            tie_break=given.tie_break * worth * (waits or bands > 1),
            uses_forecasts=waits and lines >= given.lines_to_forecast and moves_a_band < needed,
            _shortest=worth,
            _worth=worth / (legs if instance.free else lines),
            _of_a_line=of_a_line,
            _budgets=self._budgets,
            _effort=float(np.interp(np.log1p(moves_a_band / lines), scarcity, [0, 1])),
            _noise=1 if splits else max(1, lines / given.quiet_lines),
        )

    def coolings(
        self, plan: Plan, options: SolveOptions, seconds: float
    ) -> list[tuple[float, bool]]:
        """For each: its share of the time still left, and whether it works on groups of lines.

        Groups gain fastest, but miss how their passengers would spread over other lines. So the
        whole plan takes over, where it can get enough moves. A gap may be reached by a far shorter
        cooling.
        """
        tries = PARAMETERS.short_coolings if options.gap else ()
        if len(plan) < PARAMETERS.lines_to_split or not self._can_split():
            return [(share, False) for share in (*tries, 1.0)]
        moves = seconds / (self._size(plan)[2] * PARAMETERS.steps_in_a_move)
        if (options.iteration_limit or moves) < PARAMETERS.fewest_whole_moves * len(plan):
            return [(share, True) for share in (*tries[1:], 1.0)]
        return [(PARAMETERS.split_share, True), *((share, False) for share in (*tries[1:], 1.0))]

    def _soft_rows(self, plan: Plan, lines: float) -> tuple[list[int | None], Floats, Floats]:
        """For each: its band, what a typical line adds, and the amount for its first price."""
        instance, table, given = self._instance, self._instance.constraints, PARAMETERS
        spent, budget = plan.cost or instance.spendable, instance.budget
        if instance.objective.is_price_alone:
            spent = abs(instance.objective.price(plan)) or instance.spendable
            budget = min(budget, spent) if instance.goal.is_cost else spent
        bands, of_a_line = [table.rows[row].band for row in self._soft], np.ones(len(self._soft))
        if len(bands) > self._budgets:
            of_a_line = table.typical(float(np.mean(plan.frequencies or 1)))[self._soft]
        if instance.objective.has_other_limits:
            bands, of_a_line = [*bands, None], np.append(of_a_line, given.usual_journey_excess)
        amounts = of_a_line * lines * [len(self._choices) if x is None else 1 for x in bands]
        amounts /= given.first_other_price if budget < math.inf or instance.goal.sums else 1
        of_a_line[: self._budgets], amounts[: self._budgets] = (spent or 1) / lines, budget or 1
        return bands, of_a_line, amounts

    def _size(self, plan: Plan) -> tuple[float, float, float]:
        """The lines and legs of a band of such a plan, and the seconds of a toll step on it."""
        bands, free = len(self._choices), self._instance.free
        legs = 20 + sum(len(line.stops) for line in plan.lines) / bands
        if free and not self._instance.pays_for_service:  # nothing keeps its lines from growing
            legs = max(legs, len(plan) / bands * free.limits.max_stops)
        work = sum(choice.scale.work * choice.scale.blocks for choice in self._choices) / bands
        return max(1, len(plan) / bands), legs, PARAMETERS.seconds_a_leg * (work + 1) * legs

    def _can_split(self) -> bool:
        """A journey must be one path that can be cut, and every limit a sum over listed lines."""
        instance, choice = self._instance, self._choices[0]
        is_plain = not (instance.has_unlisted_lines or instance.has_revisits or instance.bands)
        is_plain &= instance.must_connect is None and not instance.objective.is_price_alone
        is_plain &= not (instance.objective.has_other_limits or instance.has_one_way_calls)
        return isinstance(choice, ShortestPaths) and choice.scale.may_crowd and is_plain


def _along(course: Course, progress: float, effort: float) -> float:
    return _between(_between(*course.scarce, progress), _between(*course.plenty, progress), effort)


def _between(first: float, last: float, progress: float) -> float:
    return float(first * (last / first) ** progress)
