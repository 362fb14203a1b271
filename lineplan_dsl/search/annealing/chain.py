"""One annealing run, as Python sees it."""

import math
from dataclasses import dataclass

import numpy as np

from lineplan_dsl.assignment.flat_plan import fill_legs
from lineplan_dsl.assignment.router import add_nothing, no_forecaster
from lineplan_dsl.assignment.tolls import ascend, ascend_repeatedly, new_ascent
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import UNFIT
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.structs import Bound
from lineplan_dsl.search.annealing.jumps import Jumps
from lineplan_dsl.search.annealing.limits import measure_journeys
from lineplan_dsl.search.annealing.loop import anneal
from lineplan_dsl.search.annealing.schedule import Schedule
from lineplan_dsl.search.annealing.state import Band, Search, SoftRows, copy_band, copy_figures
from lineplan_dsl.search.annealing.warm_start import new_warm_start
from lineplan_dsl.search.neighbourhood.plans import SearchPlan
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.neighbourhood.reach import stranded_origins
from lineplan_dsl.search.neighbourhood.workspace import Workspace
from lineplan_dsl.search.parameters import PARAMETERS


@dataclass(frozen=True)
class Elite:
    """A feasible plan and its tolled value: but for rounding, just below its objective.

    It is `UNFIT` or more if the plan seems to break a limit on journeys.
    """

    plan: Plan
    estimate: float


class Chain:
    def __init__(self, pool: Pool, schedule: Schedule, start: Plan, seed: int) -> None:
        instance, self._schedule = schedule.instance, schedule
        self.space = Workspace(instance, pool, start, _most_lines(instance, start), seed)
        self.plans, self._progress = self.space.plans, 0.0
        propose = self.space.proposing()  # on a first run, while another core compiles the routers
        self.bands = list(map(self._band, range(len(pool.bands))))
        self._limits = np.append(
            pool.greatest[pool.soft] + TOLERANCE / 2, [0] * bool(len(pool.origin))
        )
        prices, counters = schedule.first_prices.copy(), np.zeros((3, len(self._limits)))
        self.soft = SoftRows(schedule.soft_shares, self._limits.copy(), prices, *counters)
        self.search = Search(
            PARAMETERS,
            schedule.first_setting(),
            self.plans,
            self.bands,
            self.space.proposer,
            propose,
            new_warm_start(instance.network.arc_count + 2, len(self.space.pool.key)),
            seen_key=np.zeros(PARAMETERS.remembered_plans, np.int64),
            seen_minutes=np.zeros(PARAMETERS.remembered_plans),
            pool=self.space.pool,
            soft=self.soft,
            by_origin=np.zeros(len(instance.network.stations) + 1),
        )
        self.jumps = Jumps(instance, pool, start, seed)
        self._jump_every, self._jumped_at, self._strictness = math.inf, 0, 1.0
        self.reference: SearchPlan = self.plans.challenger  # whose value the temperature follows
        self.fill_legs(self.plans.current)

    def _band(self, number: int) -> Band:
        schedule, plan = self._schedule, self.plans.current.bands[number]
        choice, router = schedule.choices[number], schedule.choices[number].router(plan)
        ascent = new_ascent(router, plan, schedule.instance.network.arc_count, _longest_ascent())
        forecaster = choice.forecaster(router, plan) if schedule.uses_forecasts else None
        table, reach = self.space.pool.bands[number].table, self.space.reach[number]
        candidate = self.plans.candidate.bands[number]
        return Band(
            weight=schedule.instance.weights[number],
            share=schedule.shares[number],
            table=table,
            reach=reach,
            fill_legs=Bound(fill_legs, candidate, table, choice.scale),
            stranded_origins=Bound(stranded_origins, candidate, table, reach),
            ascent=ascent,
            ascend=Bound(ascend, ascent, plan, 0, 0.0, ascent.no_rise),
            expected_rise=np.zeros(_longest_ascent()),
            forecaster=forecaster or no_forecaster(choice.scale, plan),
            add_by_origin=choice.origin_adder(router)
            if len(self.space.pool.origin)
            else Bound(add_nothing, choice.scale, np.zeros(0)),
        )

    @property
    def moves(self) -> int:
        return self.search.moves

    def set_budget(self, most: float) -> None:
        """On the price, where that alone is minimised."""
        budgets = self.space.pool.budgets
        self.soft.limit[:budgets] = np.minimum(self._limits[:budgets], most)

    def set_out_from(self, plan: Plan) -> None:
        """Before it begins, and only if it has room for that plan."""
        if self.space.set_lines(self.plans.candidate, plan):
            self.space.set_lines(self.plans.current, plan)
            self.fill_legs(self.plans.current)

    def begin(self, deadline: Deadline) -> None:
        current, steps = self.plans.current, self._schedule.steps_to_begin
        sizes = PARAMETERS.first_step_sizes
        sizes = sizes if steps >= _longest_ascent() else PARAMETERS.few_first_step_sizes
        steps = int(np.clip(steps, 32, _longest_ascent()))
        for number, (band, plan) in enumerate(zip(self.bands, current.bands, strict=True)):
            current.minutes[number] = ascend_repeatedly(band.ascent, plan, sizes, steps, deadline)
        self.add_up_value(current)
        self._is_fit(current)
        self.keep_as_best(current)
        self.soft.price *= self._schedule.magnitude(current.value - current.price)

    def review_best(self, unfit: Plan | None) -> None:
        """After the limits on journeys have moved, maybe because this plan breaks them."""
        best = self.plans.best
        self._is_fit(self.plans.current)
        if not self._is_fit(best) or self.space.plan_of(best) == unfit:
            best.value = np.inf
        self.plans.challenger.value = best.value

    def _is_fit(self, plan: SearchPlan) -> bool:
        """Whether its journeys, which this measures, are within their limits."""
        if len(self.space.pool.origin):
            measure_journeys(plan, self.search, True)
        return not self._excess(plan)

    def _excess(self, plan: SearchPlan) -> float:
        return float(plan.totals[len(self.space.pool.soft) :].sum())

    def advance(self, progress: float, until_moves: float) -> bool:
        """A slice of moves, at this point of the schedule. False if no move could be made."""
        search, before = self.search, self.moves
        self._set_for(progress)
        for band in self.bands:
            most = PARAMETERS.most_rise * search.setting.temperature * band.share / band.weight
            np.minimum(band.expected_rise, most, out=band.expected_rise)
        self.soft.moves_within[:] = 0
        anneal(search, search.steps + self._schedule.steps_in_a_slice, float(until_moves))
        if not (moves := self.moves - before):
            return False
        # The prices adapt so that the plan is within all its limits half of the time.
        within = self.soft.moves_within / moves
        speed = PARAMETERS.price_speed * (progress - self._progress)
        wanted = 0.5 ** (1 / max(len(self.bands), int(np.count_nonzero(within < 1))))
        prices = self.soft.price * np.exp(min(0.5, speed) * (wanted - within))
        self.soft.price[:] = np.maximum(1e-3 * self._schedule.first_prices, prices)
        self._progress = progress
        return True

    def keep_jumping(self, moves: int) -> None:
        """Iterated local search: after so many moves it jumps from its best plan, wherever to."""
        self._jump_every, self._strictness = moves, PARAMETERS.strictness

    def jump_if_due(self, deadline: Deadline) -> None:
        search, jumps = self.search, self.jumps
        if self.moves >= self._jumped_at + self._jump_every:
            self._jumped_at = self.moves
            self.return_to_best()
            self._jump(np.inf, deadline)
        # The more trials the rules block, the more go into jumps.
        blocked = search.blocked / (search.proposals + 1) * jumps.are_needed
        trials = min((blocked - PARAMETERS.blocked) / (1 - blocked), PARAMETERS.most_jumping)
        while jumps.moves < search.blocked * trials and not deadline.expired:
            self._jump(PARAMETERS.jump_heat * search.setting.temperature, deadline)

    def _jump(self, worse_by: float, deadline: Deadline) -> None:
        """To a plan far from the current one, if one is found that is not much worse."""
        plans, candidate, setting = self.plans, self.plans.candidate, self.search.setting
        budget = self.soft.limit[: self.space.pool.budgets].max()
        far = self.jumps.from_plan(self.space.plan_of(plans.current), budget, deadline)
        if far is None or not self.space.set_lines(candidate, far):
            return
        cutoff = max(plans.current.value, plans.challenger.value) + worse_by
        self.fill_legs(candidate)
        candidate.minutes[:] = 0
        for number, (band, plan) in enumerate(zip(self.bands, candidate.bands, strict=True)):
            plan.toll[:], band.ascent.step_size[:] = 0, 1
            left, steps = cutoff - self.add_up_value(candidate), PARAMETERS.thorough * setting.steps
            minutes, _, finished = band.ascend(plan, steps, left / band.weight, band.ascent.no_rise)
            if not finished:
                return
            candidate.minutes[number] = minutes
        if (self.add_up_value(candidate) < plans.challenger.value) & self._is_fit(candidate):
            _copy(candidate, plans.challenger)
        _copy(candidate, plans.current)

    def totals(self) -> Floats:
        """The moves, and the sums over them of the value and of each soft row."""
        return np.array([self.moves, self.search.value_sum, *self.soft.total_sum])

    def confirm_challenger(self) -> None:
        if self.plans.challenger.value < self.plans.best.value:
            self.search.confirm_at = 0
            self._set_for(self._progress)
            anneal(self.search, 0.0, 0.0)

    def reevaluate_best(self, deadline: Deadline) -> None:
        """Early ascents are short, and a value that is too low would keep better plans out."""
        best, challenger, setting = self.plans.best, self.plans.challenger, self.search.setting
        sizes, steps = setting.confirming_step_sizes.tolist(), PARAMETERS.thorough * setting.steps
        is_challenged = challenger.value < best.value
        if best.value == np.inf:
            return
        for number, (band, plan) in enumerate(zip(self.bands, best.bands, strict=True)):
            bound = ascend_repeatedly(band.ascent, plan, sizes, steps, deadline)
            best.minutes[number] = max(best.minutes[number], bound)
        self.add_up_value(best)
        challenger.value = challenger.value if is_challenged else best.value

    def best(self) -> Elite:
        """While no plan is fit, the current one if it keeps the other limits."""
        best, current, rows = self.plans.best, self.plans.current, len(self.space.pool.soft)
        if best.value < np.inf:
            others = best.price + self._schedule.tie_break * best.tie_cost
            return Elite(self.space.plan_of(best), best.value - others)
        nearest = current if (current.totals <= self._limits)[:rows].all() else best
        return Elite(self.space.plan_of(nearest), UNFIT * (1 + self._excess(nearest)))

    def keep_as_best(self, plan: SearchPlan) -> None:
        _copy(plan, self.plans.best)
        self.plans.challenger.value = self.plans.best.value = (
            np.inf if self._excess(plan) else plan.value
        )

    def restart_from(self, leader: "Chain") -> None:
        theirs, current = leader.plans.current, self.plans.current
        self.space.set_lines(current, Plan.of(leader.space.running_in(theirs)))
        self.fill_legs(current)
        for own, other in zip(current.bands, theirs.bands, strict=True):
            own.toll[:] = other.toll
        current.minutes[:], self.soft.price[:] = theirs.minutes, leader.soft.price
        copy_figures(theirs, current)

    def return_to_best(self) -> None:
        if self.plans.best.value < np.inf:
            _copy(self.plans.best, self.plans.current)

    def fill_legs(self, whole: SearchPlan) -> None:
        for band, plan in zip(self.bands, whole.bands, strict=True):
            fill_legs(plan, band.table, band.ascent.router.scale)

    def add_up_value(self, plan: SearchPlan) -> float:
        minutes = float(plan.minutes @ self._schedule.instance.weights)
        plan.value = minutes + plan.price + self._schedule.tie_break * plan.tie_cost
        return plan.value

    def _set_for(self, progress: float) -> None:
        schedule, setting, prices = self._schedule, self.search.setting, self.soft.price
        reference = self.reference if self.reference.value < np.inf else self.plans.current
        schedule.adjust(setting, progress, prices, reference.value - reference.price)
        self.soft.penalty[:] = self._strictness * schedule.penalties(
            progress, setting.temperature, prices
        )


def _copy(source: SearchPlan, target: SearchPlan) -> None:
    for band in range(len(source.bands)):
        copy_band(band, source, target)
    copy_figures(source, target)


def _longest_ascent() -> int:
    return PARAMETERS.thorough * int(np.max(PARAMETERS.toll_steps))


def _most_lines(instance: Instance, start: Plan) -> int:
    """Enough for a band of any plan near the budget, or for many times the first plan's."""
    table, bands = instance.constraints.lines, range(len(instance.by_band))
    first = max(len(start.in_band(band)) for band in bands)
    cost = table.fixed_cost + instance.levels.least * table.variable_cost
    cost = np.where(instance.frequency_caps > 0, cost, np.inf).reshape(len(bands), -1).min(axis=0)
    affordable = int(np.sum(np.cumsum(np.sort(cost[cost < np.inf])) <= 1.5 * instance.budget))
    many, ceilings = 4 * first + 200, (x.greatest for x in instance.rules if x.counts_all_lines)
    most = min(many if instance.has_unlisted_lines else affordable, many, *ceilings)
    return max(first, int(most)) + 4
