"""A live MIP, with the best plan and bound found in it."""

import math
from collections.abc import Mapping, Sequence

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.engines.files import model_files
from lineplan_dsl.engines.interface import Engine, Solution, Status, Values
from lineplan_dsl.engines.own_files import read_own_ampl
from lineplan_dsl.formulations.base import frequencies_in, plan_values, pool_frequencies, whole_keys
from lineplan_dsl.formulations.enumerated import Formulation
from lineplan_dsl.formulations.own_ampl import OwnValues, own_values
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.networks.dptn import allows_every_transfer
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline

GAP = 1e-7


class Master:
    def __init__(self, job: Job, formulation: Formulation, engine: Engine) -> None:
        self.job, self.formulation, self.engine = job, formulation, engine
        self.plan: Plan | None = None
        self.estimate = math.inf  # stays infinite for a plan that the model had no time to value
        self.bound = -math.inf
        self.is_infeasible = False
        self.is_solved = False
        self._least: Mapping[int, float] = {}
        self._greatest: Sequence[float] = job.instance.frequency_caps.tolist()
        self._own_ampl, self._own = read_own_ampl(job.options), OwnValues()

    def load(self) -> None:
        self.engine.load(self.formulation.model, self.formulation.data, self.job.deadline)

    def relax(self, deadline: Deadline) -> float | None:
        """Solve the LP under the current restriction; None if it is infeasible or unfinished."""
        return self._solve_lp(deadline).objective

    def relax_root(self, deadline: Deadline) -> float | None:
        """Solve the unrestricted LP and keep its bound."""
        self.release()
        solution = self._solve_lp(deadline)
        self.is_infeasible = solution.status is Status.INFEASIBLE
        self._raise_bound(solution.objective)
        return solution.objective

    def solve(self, deadline: Deadline) -> Solution:
        """Solve the unrestricted MIP from the best plan, and keep its bound."""
        self.release()
        start = None if self.plan is None else self._start_values(self.plan)
        solution = self.engine.solve(deadline, start=start, gap=GAP, on_incumbent=self._incumbent)
        self.is_infeasible = solution.status is Status.INFEASIBLE and self.plan is None
        if solution.status is Status.OPTIMAL and solution.bound is None:
            self._raise_bound(solution.objective)
        elif solution.status is not Status.INFEASIBLE:
            self._raise_bound(solution.bound)
        return solution

    def solve_to_the_end(self) -> None:
        """Leave the rest to the solver."""
        self.job.progress.stage("solving the MIP")
        solution = self.solve(self.job.deadline)
        if solution.objective is not None:
            self.offer(self.plan_of(self.frequencies()), solution.objective)
        self.is_solved = solution.status is Status.OPTIMAL

    def frequencies(self) -> Mapping[int, float]:
        return whole_keys(self.engine.values("frequency"))

    def plan_of(self, frequencies: Mapping[int, float]) -> Plan:
        return self.job.instance.plan_from(frequencies.items())

    def restrict(self, least: Mapping[int, float], greatest: Sequence[float]) -> None:
        """Bound the frequencies; `least` holds only those above zero."""
        altered = [i for i in {*least, *self._least} if least.get(i) != self._least.get(i)]
        capped = [i for i, value in enumerate(greatest) if value != self._greatest[i]]
        bounds: dict[str, Mapping[Member, float]] = {
            "least_frequency": {i: least.get(i, 0) for i in altered},
            "least_active": {i: int(i in least) for i in altered},
            "greatest_frequency": {i: greatest[i] for i in capped},
        }
        if changed := {name: values for name, values in bounds.items() if values}:
            self.engine.update(ModelData(parameters=changed), self.job.deadline)
        self._least, self._greatest = dict(least), tuple(greatest)

    def release(self) -> None:
        self.restrict({}, self.job.instance.frequency_caps.tolist())

    def fix(self, plan: Plan) -> None:
        fixed = pool_frequencies(self.job.instance, plan)
        self.restrict(fixed, [fixed.get(i, 0) for i in range(len(self.job.instance.pool))])

    def route(self, deadline: Deadline) -> float | None:
        """The value of the fixed plan; None if the model refuses it or has no time."""
        if self.job.options.has_own_ampl:  # the user's own variables may have to be whole
            return self.engine.solve(deadline, gap=GAP).objective
        return self.relax(deadline)

    def appraise(self, plan: Plan, deadline: Deadline) -> None:
        """Let the model route the passengers over a feasible plan, and keep it if it is best."""
        self.fall_back_on(plan)
        self.fix(plan)
        if (estimate := self.route(deadline)) is not None:
            self.offer(plan, estimate)

    def fall_back_on(self, plan: Plan) -> None:
        """Keep a feasible plan without an estimate, until any plan has one."""
        if self.plan is None and not self.job.options.has_own_ampl:
            self.plan = plan
            self.job.keep(plan, at_once=False)

    def offer(self, plan: Plan, estimate: float) -> None:
        """The plan of the last solve."""
        self._note(plan, estimate)
        if plan == self.plan:
            self._own = own_values(self.engine, self._own_ampl)

    def _note(self, plan: Plan, estimate: float) -> None:
        if estimate < self.estimate:
            self.plan, self.estimate, self._own = plan, estimate, OwnValues()
            self.job.keep(plan, at_once=False, estimate=estimate)
            self.job.progress.improved(estimate, exact=False)

    def outcome(self) -> Outcome:
        model_bound = min(self.bound, self.estimate) if math.isfinite(self.bound) else None
        return Outcome(
            plan=self.plan,
            estimate=self.estimate if math.isfinite(self.estimate) else None,
            model_bound=model_bound,
            bound=self.bound if model_bound is not None and self._relaxes_true_problem else None,
            finished=self.is_solved or self.is_infeasible,
            files=model_files(self.formulation.model, self._final_data(), self.job.options.solver),
            statistics=self._statistics(),
            own=self._own,
        )

    @property
    def _relaxes_true_problem(self) -> bool:
        options = self.job.options
        return (
            math.isinf(options.route_detour)
            and allows_every_transfer(self.job.instance.network)
            and not options.sparsify
            and not options.has_own_ampl
        )

    def _start_values(self, plan: Plan) -> Values:
        return plan_values(self.job.instance, plan)

    def _solve_lp(self, deadline: Deadline) -> Solution:
        solution = self.engine.solve(deadline, relax=True)
        return solution if solution.status is Status.OPTIMAL else Solution(solution.status)

    def _raise_bound(self, bound: float | None) -> None:
        if bound is not None and bound > self.bound:
            self.bound = bound
            if self._relaxes_true_problem:
                self.job.progress.bounded(bound)

    def _incumbent(self, objective: float, values: Values) -> None:
        self._note(self.plan_of(frequencies_in(self.job.instance, values)), objective)

    def _final_data(self) -> ModelData:
        return self.formulation.data

    def _statistics(self) -> dict[str, float]:
        return {"routes": len(self.formulation.data.sets["ROUTES"])}
