"""The branch-and-price tree."""

import heapq
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from lineplan_dsl.engines.factory import open_engine
from lineplan_dsl.engines.files import model_files
from lineplan_dsl.formulations.base import plan_values
from lineplan_dsl.formulations.route_master import MasterData, master_model
from lineplan_dsl.methods.conflicts import plan_within_rules
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.methods.stopping import until_stopped
from lineplan_dsl.paper.branch_price.branching import around_plan, candidates, semi_strong_choice
from lineplan_dsl.paper.branch_price.diving import dive, round_off
from lineplan_dsl.paper.branch_price.domain import Domain, Limit
from lineplan_dsl.paper.branch_price.generation import ColumnGeneration, Relaxation
from lineplan_dsl.paper.branch_price.incumbent import Incumbent
from lineplan_dsl.paper.branch_price.master import Master
from lineplan_dsl.runtime.deadline import OutOfTime

NODE_GAP = 1e-5  # a fractional node is split once its LP is this near its bound
MIP_INTERVAL = 10  # nodes
MIP_SECONDS = 10.0

_INFEASIBLE = "no plan meets the budget, the rules and the model's constraints together"
_NO_TIME = (
    "branch-and-price found no plan in the time it had; raise solve.time_limit or give solve.start"
)


def solve_branch_and_price(job: Job) -> Outcome:
    """`cgn-bp`, `cgn-bpc`, `dptn-bp` or `dptn-bpc`, as the job's method says."""
    model = master_model(job.instance, job.options)
    job.progress.stage("building the routing graph")
    try:
        data = MasterData(job.instance, job.options, job.deadline)
    except OutOfTime:
        start = None if job.options.has_own_ampl else job.instance.start
        return Outcome(start, why_no_plan=job.options.or_auto(_NO_TIME) if start is None else None)
    # The rest of the time is for writing out the routes and cuts.
    tree = _Tree(replace(job, deadline=job.deadline.share(0.95)), data)
    with open_engine(job.options) as engine:
        with until_stopped(job.progress, lambda: tree.outcome().plan is not None):
            master = Master(engine, model, data, tree.root, tree.deadline)
            tree.search(ColumnGeneration(master, job.options.threads))
        translation_seconds = engine.translation_seconds
    outcome = tree.outcome()
    statistics = {
        **outcome.statistics,
        "columns": len(data.routes),
        "cuts": len(data.cuts),
        "translation_seconds": translation_seconds,
    }
    files = model_files(model, data.whole(), job.options.solver)
    return replace(outcome, files=files, statistics=statistics)


@dataclass(frozen=True)
class _Node:
    limits: tuple[Limit, ...]
    known: Relaxation

    def __lt__(self, other: "_Node") -> bool:
        """Best bound first, then deepest."""
        return (self.known.bound, -len(self.limits)) < (other.known.bound, -len(other.limits))


class _Tree:
    def __init__(self, job: Job, data: MasterData) -> None:
        self.deadline = job.deadline
        self.root = Domain.unrestricted(job.instance)
        self._job = job
        self._with_cuts = job.options.method.endswith("bpc")
        self._bounds_true_problem = data.graph.is_relaxation and not job.options.has_own_ampl
        self._incumbent = Incumbent(job, self.root)
        self._open = [_Node((), Relaxation())]  # a heap; a node stays in it until it is dealt with
        self._nodes = 0
        self._reported_bound = -np.inf
        self._why_no_plan: str | None = None

    def search(self, generation: ColumnGeneration) -> None:
        incumbent = self._incumbent
        if (start := self._job.instance.start) is not None:
            incumbent.offer(generation, incumbent.frequencies_of(start), self.deadline.share(0.25))
        self._solve_root_and_dive(generation)
        if not self.deadline.expired:
            self._job.progress.stage("branching")
        while self._open and self._open[0].known.bound < incumbent.cutoff:
            self.deadline.check()
            children = self._process(generation, self._open[0])
            heapq.heappop(self._open)
            for child in children:
                heapq.heappush(self._open, child)
            self._report_bound()
            self._nodes += 1
            if self._nodes % MIP_INTERVAL == 0 and self._open:
                self._solve_master_as_mip(generation)
        self._open.clear()
        if incumbent.plan is None and self._why_no_plan is None:
            self._try_cheapest_plan(generation)

    def outcome(self) -> Outcome:
        plan, value, bound = self._incumbent.plan, self._incumbent.value, _finite(self._bound())
        finished = not self._open
        no_time = self._job.options.or_auto(_NO_TIME)
        why_no_plan = self._why_no_plan or (_INFEASIBLE if finished else no_time)
        return Outcome(
            plan,
            estimate=_finite(value),
            model_bound=bound,
            bound=bound if self._bounds_true_problem else None,
            finished=finished,
            why_no_plan=why_no_plan if plan is None else None,
            statistics={"nodes": self._nodes},
        )

    def _solve_root_and_dive(self, generation: ColumnGeneration) -> None:
        """A slow root is cut short, to leave time for a plan. The tree takes it up again."""
        deadline, incumbent = self.deadline, self._incumbent
        self._job.progress.stage("generating routes at the root")
        generation.master.restrict_to(self.root)
        root = generation.solve(
            self.root,
            generation.first_guess(deadline.share(0.5), soft_deadline=deadline.share(0.1)),
            deadline.share(0.5),
            soft_deadline=deadline.share(0.25),
            gap=NODE_GAP,
            cutoff=incumbent.cutoff,
            with_cuts=self._with_cuts,
        )
        self._open = [_Node((), root)]
        self._report_bound()
        if root.point is None or root.bound >= incumbent.cutoff:
            return
        incumbent.keep_unrouted(round_off(self.root, root.point.frequency))
        self._job.progress.stage("diving")
        frequency = dive(generation, self.root, root, deadline.share(0.75))
        incumbent.offer(generation, frequency, deadline)
        if incumbent.plan is None:
            self._try_cheapest_plan(generation)

    def _process(self, generation: ColumnGeneration, node: _Node) -> list[_Node]:
        """What takes the node's place: nothing, its children, or itself with a better bound."""
        deadline, incumbent = self.deadline, self._incumbent
        domain = self.root.within(*node.limits)
        # A node whose last point was whole came back to be solved to the end.
        last = node.known.point
        gap = 0.0 if last is not None and not candidates(domain.lines, last) else NODE_GAP
        solved = generation.solve(
            domain,
            node.known,
            deadline,
            soft_deadline=deadline.share(0.3),
            gap=gap,
            cutoff=incumbent.cutoff,
            with_cuts=self._with_cuts,
        )
        if solved.bound >= incumbent.cutoff:
            return []
        if solved.point is None:
            raise OutOfTime
        if incumbent.plan is None:
            incumbent.keep_unrouted(round_off(domain, solved.point.frequency))
        known = Relaxation(solved.bound, solved.best_duals)
        if branchings := candidates(domain.lines, solved.point):
            value, hurry = solved.point.value, deadline.share(0.2)
            limits = semi_strong_choice(generation.master, domain, value, branchings, hurry)
            return [_Node((*node.limits, limit), known) for limit in limits]
        frequency = np.round(solved.point.frequency)
        incumbent.offer(generation, frequency, deadline)
        if deadline.expired or not solved.gap_within(0.0):
            return [_Node(node.limits, solved)]
        if solved.bound >= incumbent.cutoff:
            return []
        return [_Node((*node.limits, limit), known) for limit in around_plan(domain, frequency)]

    def _solve_master_as_mip(self, generation: ColumnGeneration) -> None:
        plan = self._incumbent.plan
        start = None if plan is None else plan_values(self._job.instance, plan)
        generation.master.restrict_to(self.root)
        with suppress(OutOfTime):
            limit = self.deadline.share(0.5).within(MIP_SECONDS)
            solution = generation.master.solve_integer(limit, start)
            if solution is not None and solution[0] < self._incumbent.cutoff:
                value, frequency = solution
                self._incumbent.accept(frequency, value)
                self._incumbent.offer(generation, frequency, self.deadline)

    def _try_cheapest_plan(self, generation: ColumnGeneration) -> None:
        """Where rounding breaks a rule: get any plan that does not, or learn why there is none."""
        cheapest = plan_within_rules(replace(self._job, deadline=self.deadline.share(0.5)))
        if cheapest.plan is not None:
            frequency = self._incumbent.frequencies_of(cheapest.plan)
            self._incumbent.offer(generation, frequency, self.deadline)
        elif cheapest.finished:
            self._why_no_plan = cheapest.why_no_plan
            self._open.clear()

    def _bound(self) -> float:
        return min(self._incumbent.value, self._open[0].known.bound if self._open else np.inf)

    def _report_bound(self) -> None:
        if self._bounds_true_problem and self._reported_bound < self._bound() < np.inf:
            self._reported_bound = self._bound()
            self._job.progress.bounded(self._reported_bound)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
