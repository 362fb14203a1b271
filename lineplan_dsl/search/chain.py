"""One annealing run, with all the memory that its kernels work in."""

import math
from dataclasses import dataclass

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan, copy_plan, fill_legs
from lineplan_dsl.assignment.route_choice import RouteChoice
from lineplan_dsl.assignment.tolls import ascend, ascend_repeatedly, new_ascent
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search import annealing
from lineplan_dsl.search.annealing import (
    BEST_VALUE,
    BLOCKED,
    CHALLENGER_COST,
    COST,
    FEASIBLE_SUM,
    MOST_COST,
    MOVES,
    PROPOSED,
    RECORD,
    STEPS,
    VALUE,
)
from lineplan_dsl.search.jumps import Jumps
from lineplan_dsl.search.pool import Pool
from lineplan_dsl.search.schedule import MOST_STEPS, Schedule
from lineplan_dsl.search.warm_start import new_warm_start
from lineplan_dsl.search.workspace import Workspace

_SEEN_PLANS = 1 << 18
_STEP_SIZES = 1.0, 4.0, 1.0, 0.4, 0.15, 0.03
_FEW_STEP_SIZES = 1.0, 0.4
_BLOCKED = 0.8  # the share of trials that rules must block, for jumps to be worth their time
_MOST_JUMPING = 10  # their trials, for each that was blocked
# Temperatures. The rise is learnt from the moves that it lets through, and so would feed on itself.
_MOST_RISE = 20
_PRICE_SPEED = 30  # over a whole cooling, the price can change by `e` to half this power
_JUMP_HEAT = 10  # temperatures by which a jump may be worse
_LONGEST_ASCENT = annealing.THOROUGH * MOST_STEPS


@dataclass(frozen=True)
class Elite:
    """A feasible plan and its tolled value: but for rounding, just below its objective."""

    plan: Plan
    estimate: float


class Chain:
    def __init__(
        self, choice: RouteChoice, pool: Pool, schedule: Schedule, start: Plan, seed: int
    ) -> None:
        instance, self._schedule = choice.instance, schedule
        self._space = Workspace(instance, pool, start, _most_lines(instance, start), seed)
        self._plans, self._pool = self._space.plans, self._space.pool
        current = self._plans.current
        self._memory = annealing.Memory(
            state=np.zeros(32),
            rise_to_come=np.zeros(_LONGEST_ASCENT),
            seen_key=np.zeros(_SEEN_PLANS, np.int64),
            seen_value=np.zeros(_SEEN_PLANS),
            challenger_key=np.zeros(1, np.int64),
        )
        self._state = self._memory.state
        self._ascent = new_ascent(current, instance.network.arc_count, _LONGEST_ASCENT)
        self._warm_start = new_warm_start(len(self._ascent.step_size), len(self._pool.key))
        self._router = choice.router(current)
        self._forecast = choice.forecast(self._router, current) if schedule.is_aimed else None
        is_tight = any(
            0 < rule.least == rule.greatest and rule.measure == "frequency"
            for rule in instance.rules
        )
        self._jumps = Jumps(instance, pool, start, seed) if is_tight else None
        self.price, self._progress = schedule.first_price, 0.0

        fill_legs(current, self._pool.table, choice.scale)
        self._state[[COST, MOST_COST]] = start.cost, instance.budget + TOLERANCE / 2

    @property
    def moves(self) -> int:
        return int(self._state[MOVES])

    @property
    def current(self) -> FlatPlan:
        return self._plans.current

    @property
    def best_value(self) -> float:
        return float(self._state[BEST_VALUE])

    def begin(self, deadline: Deadline) -> None:
        self._state[[VALUE, BEST_VALUE, RECORD]] = self._raise_tolls(self._plans.current, deadline)
        copy_plan(self._plans.current, self._plans.best)
        self.price = self._schedule.first_price * self._schedule.stakes(self._state[VALUE])

    def advance(self, progress: float, until_moves: float) -> bool:
        """A slice of moves, at this point of the schedule. False if no move could be made."""
        before, parameters = self._state[[MOVES, FEASIBLE_SUM]], self._parameters(progress)
        rise = self._memory.rise_to_come
        np.minimum(rise, _MOST_RISE * parameters.temperature, out=rise)
        self._anneal(parameters, self._state[STEPS] + self._schedule.steps_in_a_slice, until_moves)
        moves, affordable = self._state[[MOVES, FEASIBLE_SUM]] - before
        if not moves:
            return False
        # The price of cost adapts so that the plan is within the budget half of the time.
        speed = min(0.5, _PRICE_SPEED * (progress - self._progress))
        floor = 1e-3 * self._schedule.first_price
        self.price = max(floor, self.price * math.exp(speed * (0.5 - affordable / moves)))
        self._progress = progress
        return True

    def jump_if_blocked(self, deadline: Deadline) -> None:
        """The more trials the rules block, the more go into jumps."""
        state, current = self._state, self.current
        blocked = state[BLOCKED] / (state[PROPOSED] + 1)
        trials = state[BLOCKED] * min((blocked - _BLOCKED) / (1 - blocked), _MOST_JUMPING)
        while self._jumps and self._jumps.moves < trials and not deadline.expired:
            plan = self._jumps.from_plan(self._space.plan_of(current), state[MOST_COST], deadline)
            if plan is not None and self._space.set_lines(self._plans.candidate, plan):
                self._try_candidate(plan.cost)

    def _try_candidate(self, cost: float) -> None:
        state, (current, candidate, challenger, _) = self._state, self._plans
        fill_legs(candidate, self._pool.table, self._router.scale)
        candidate.toll[:], self._ascent.step_size[:] = 0, 1
        parameters, extra = self._parameters(self._progress), self._tie_break(candidate)
        cutoff = max(state[VALUE], state[RECORD]) + _JUMP_HEAT * parameters.temperature - extra
        effort = annealing.THOROUGH * parameters.steps, cutoff, self._ascent.no_rise
        value, _, finished = ascend(candidate, self._router, self._ascent, *effort)
        if finished:
            copy_plan(candidate, current)
            state[[VALUE, COST]] = value + extra, cost
        if finished and value + extra < state[RECORD]:
            copy_plan(candidate, challenger)
            state[[RECORD, CHALLENGER_COST]], self._memory.challenger_key[0] = (
                (value + extra, cost),
                0,
            )

    def totals(self) -> tuple[float, float, float]:
        """The moves, and the sums of value and cost over them."""
        return self.moves, self._state[annealing.VALUE_SUM], self._state[annealing.COST_SUM]

    def confirm_challenger(self) -> None:
        if self._state[RECORD] < self._state[BEST_VALUE]:
            self._state[annealing.CONFIRM_AT] = 0
            self._anneal(self._parameters(self._progress), 0, 0)

    def best(self) -> Elite:
        flat = self._plans.best
        return Elite(self._space.plan_of(flat), self.best_value - self._tie_break(flat))

    def restart_from(self, leader: "Chain") -> None:
        theirs, current = leader._plans.current, self._plans.current
        self._space.set_current(leader._space.lines_of(theirs), theirs.frequency)
        fill_legs(current, self._pool.table, self._router.scale)
        current.toll[:] = theirs.toll
        self._state[[VALUE, COST]], self.price = leader._state[[VALUE, COST]], leader.price

    def return_to_best(self) -> None:
        copy_plan(self._plans.best, self.current)
        self._state[[VALUE, COST]] = self.best_value, self.best().plan.cost

    def set_donor(self, donor: Plan) -> None:
        self._space.set_donor(donor)

    def set_budget(self, budget: float) -> None:
        self._state[MOST_COST] = budget

    def _anneal(
        self, parameters: annealing.Parameters, until_steps: float, until_moves: float
    ) -> None:
        annealing.anneal(
            self._plans,
            self._memory,
            self._space.trial,
            self._space.proposer,
            self._warm_start,
            self._pool,
            self._space.reach,
            self._router,
            self._forecast,
            self._ascent,
            parameters,
            float(until_steps),
            float(until_moves),
        )

    def _parameters(self, progress: float) -> annealing.Parameters:
        return self._schedule.parameters(progress, self.price, self._state[RECORD])

    def _raise_tolls(self, flat: FlatPlan, deadline: Deadline) -> float:
        steps = int(np.clip(self._schedule.steps_to_begin, 32, _LONGEST_ASCENT))
        sizes = _STEP_SIZES if steps == _LONGEST_ASCENT else _FEW_STEP_SIZES
        bound = ascend_repeatedly(flat, self._router, self._ascent, sizes, steps, deadline)
        return bound + self._tie_break(flat)

    def _tie_break(self, flat: FlatPlan) -> float:
        return self._schedule.tie_break * annealing.novelty(flat, self._pool)


def _most_lines(instance: Instance, start: Plan) -> int:
    """Enough for any plan near the budget, or for many times the first plan."""
    table, many = instance.constraints, 4 * len(start) + 200
    cost = (table.fixed_cost + table.variable_cost)[instance.frequency_caps > 0]
    affordable = int(np.sum(np.cumsum(np.sort(cost)) <= 1.5 * instance.budget))
    ceilings = (rule.greatest for rule in instance.rules if rule.counts_all_lines)
    most = min(many if instance.has_unlisted_lines else affordable, many, *ceilings)
    return max(len(start), int(most)) + 4
