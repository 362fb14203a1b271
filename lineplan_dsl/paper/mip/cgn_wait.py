"""`cgn-wait`: the true problem, waiting included, as one MIP."""

from dataclasses import replace

from lineplan_dsl.engines.factory import open_engine
from lineplan_dsl.engines.interface import Values
from lineplan_dsl.formulations.base import level_members, pool_frequencies
from lineplan_dsl.formulations.cgn_wait import formulate_cgn_wait
from lineplan_dsl.methods.conflicts import plan_within_rules
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.methods.stopping import until_stopped
from lineplan_dsl.paper.mip.master import Master
from lineplan_dsl.problem.lines import Plan

_INFEASIBLE = "no plan meets your own constraints or templates within the budget and the rules"
_NO_TIME = "cgn-wait found no plan in the time it had; raise solve.time_limit"


def solve_cgn_wait(job: Job) -> Outcome:
    formulation, start = formulate_cgn_wait(job.instance, job.options), job.instance.start
    first = plan_within_rules(job) if start is None else Outcome(start)
    if first.plan is None:
        return first
    with open_engine(job.options) as engine:
        master = _WaitingMaster(job, formulation, engine)
        if first.plan:
            master.fall_back_on(first.plan)
        with until_stopped(job.progress, lambda: master.plan is not None):
            job.progress.stage("translating the model")
            master.load()
            master.solve_to_the_end()
        outcome = master.outcome()
    if outcome.plan is not None:
        return outcome
    why = _INFEASIBLE if master.is_infeasible else job.options.or_auto(_NO_TIME)
    return replace(outcome, why_no_plan=why)


class _WaitingMaster(Master):
    @property
    def _relaxes_true_problem(self) -> bool:
        return not (self.job.options.has_own_ampl or self.job.instance.has_assumed_caps)

    def _start_values(self, plan: Plan) -> Values:
        instance, members = self.job.instance, level_members(self.job.instance)
        chosen = [(x, members.get(f, int(f))) for x, f in pool_frequencies(instance, plan).items()]
        return {**super()._start_values(plan), "chosen": dict.fromkeys(chosen, 1.0)}

    def _statistics(self) -> dict[str, float]:
        return {"legs": len(self.formulation.data.sets["LEGS"])}
