"""`ptn-fdc`: Benders decomposition, with dcmetric cuts from the disaggregation LP."""

import dataclasses
import functools
import math
from contextlib import suppress
from dataclasses import dataclass

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.factory import open_engine
from lineplan_dsl.engines.interface import Engine, Status, Values
from lineplan_dsl.formulations.base import whole_keys
from lineplan_dsl.formulations.disaggregation import Cut, Disaggregation, cut_data
from lineplan_dsl.formulations.enumerated import Formulation, transfer_surcharge
from lineplan_dsl.formulations.render import render_model
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.paper.mip.driver import find_first_plan, solve_enumerated
from lineplan_dsl.paper.mip.master import GAP, Master
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime

# Shares of the time that is left.
_ROOT_SHARE = 0.2
_MIP_SHARE = 0.7
_APPRAISAL_SHARE = 0.3
# Cutting the LP ends when a round lifts its value by less than this fraction.
_TAILING_OFF = 1e-5
# A MIP with less than this share of the time limit would only redo its root.
_LAST_ROUND = 0.03


def solve_benders(job: Job) -> Outcome:
    with open_engine(job.options) as subproblem:
        open_master = functools.partial(_BendersMaster, subproblem=subproblem)
        return solve_enumerated(job, "ptn-fdc", open_master, _search)


@dataclass(frozen=True)
class _Verdict:
    """What the subproblem makes of a solution of the master."""

    repair: float  # the minutes added when those without a direct seat change lines
    cuts: list[Cut]


class _BendersMaster(Master):
    """The master's own values are too hopeful, so a plan counts only once it is repaired."""

    def __init__(
        self, job: Job, formulation: Formulation, engine: Engine, subproblem: Engine
    ) -> None:
        super().__init__(job, formulation, engine)
        self.cuts: list[Cut] = []
        self.incumbents: list[tuple[float, Plan]] = []  # not repaired yet
        self._subproblem = subproblem
        self._subproblem_model = render_model("disaggregation", job.instance, job.options)

    def disaggregate(self) -> _Verdict:
        """Try to seat the direct passengers of the master's last solution."""
        instance, deadline, engine = self.job.instance, self.job.deadline, self._subproblem
        flows = whole_keys(self.engine.values("direct_flow"))
        problem = Disaggregation(
            instance.pool, self.formulation.direct, self.frequencies(), flows, deadline
        )
        engine.load(self._subproblem_model, problem.data(), deadline)
        solution = engine.solve(deadline, relax=True)
        if solution.status is not Status.OPTIMAL or solution.objective is None:
            raise OutOfTime
        duals = whole_keys(engine.duals("assign")), whole_keys(engine.duals("leg_capacity"))
        return _Verdict(solution.objective * transfer_surcharge(instance), problem.cuts(*duals))

    def add(self, cuts: list[Cut]) -> None:
        if cuts:
            self.engine.update(cut_data(cuts, first=len(self.cuts)), self.job.deadline)
            self.cuts += cuts

    def repair_and_cut(self, plan: Plan, objective: float) -> bool:
        """Offer the master's last solution, repaired, and cut it off. False if no cut is due."""
        verdict = self.disaggregate()
        self.offer(plan, objective + verdict.repair)
        self.add(verdict.cuts)
        return bool(verdict.cuts)

    def appraise(self, plan: Plan, deadline: Deadline) -> None:
        """Cut with the plan fixed, until its value is exact or it cannot be the best."""
        self.fall_back_on(plan)
        self.fix(plan)
        deadline_for_cuts = deadline.share(_APPRAISAL_SHARE)
        while (objective := self.route(deadline)) is not None and objective < self.estimate:
            if not self.repair_and_cut(plan, objective) or deadline_for_cuts.expired:
                break

    def _incumbent(self, objective: float, values: Values) -> None:
        self.incumbents.append((objective, self.plan_of(whole_keys(values.get("frequency", {})))))

    def _final_data(self) -> ModelData:
        data, cuts = self.formulation.data, cut_data(self.cuts)
        return dataclasses.replace(
            data,
            sets=data.sets | cuts.sets,
            indexed_sets=data.indexed_sets | cuts.indexed_sets,
            parameters=data.parameters | cuts.parameters,
        )

    def _statistics(self) -> dict[str, float]:
        return super()._statistics() | {"cuts": len(self.cuts)}


def _search(master: _BendersMaster) -> None:
    job = master.job
    job.progress.stage("cutting the LP relaxation")
    with suppress(OutOfTime):  # the LP can still be rounded to a plan
        _cut_relaxation(master, job.deadline.share(_ROOT_SHARE))
    find_first_plan(master)
    job.progress.stage("solving and cutting the MIP")
    last_round = _LAST_ROUND * job.deadline.remaining
    while not (master.is_solved or master.is_infeasible or job.deadline.expired):
        is_cut_short = not _solve_and_cut(master)
        if is_cut_short and job.deadline.remaining <= last_round:
            break


def _cut_relaxation(master: _BendersMaster, deadline: Deadline) -> None:
    while not deadline.expired and (cuts := master.disaggregate().cuts):
        before = master.bound
        master.add(cuts)
        objective = master.relax_root(deadline)
        if objective is None or objective - before <= _TAILING_OFF * abs(objective):
            break


def _solve_and_cut(master: _BendersMaster) -> bool:
    """One MIP, then cuts at each of its incumbents. True if the MIP was solved to the end."""
    deadline = master.job.deadline
    solution = master.solve(deadline.share(_MIP_SHARE))
    is_optimal = solution.status is Status.OPTIMAL
    if solution.objective is not None:
        plan = master.plan_of(master.frequencies())
        master.fall_back_on(plan)
        if master.repair_and_cut(plan, solution.objective):
            master.incumbents.append((solution.objective, plan))
        elif is_optimal:
            master.is_solved = True
            return True
    waiting = {plan: objective for objective, plan in master.incumbents}
    master.incumbents.clear()
    for plan in sorted(waiting, key=waiting.__getitem__):
        if waiting[plan] < master.estimate:
            master.appraise(plan, deadline)
    master.is_solved = master.estimate - master.bound <= GAP * abs(master.estimate) < math.inf
    return is_optimal
