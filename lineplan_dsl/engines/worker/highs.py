"""Solving a live model with HiGHS."""

import math
import time
from functools import lru_cache
from typing import Any

import highspy
import numpy as np

from lineplan_dsl.engines.interface import EngineError, Solution, Status
from lineplan_dsl.engines.messages import Answer, Bound, Refusal, SolveRequest
from lineplan_dsl.engines.worker.context import Context
from lineplan_dsl.engines.worker.integers import incumbent, integer_copy, start_point
from lineplan_dsl.engines.worker.live_model import LiveModel

_Model = highspy.HighsModelStatus
_INFEASIBLE = (_Model.kInfeasible, _Model.kUnboundedOrInfeasible)
_LIMITS = (_Model.kTimeLimit, _Model.kInterrupt, _Model.kMemoryLimit)
_EITHER_SIMPLEX, _DUAL_SIMPLEX = 0, 1  # either: primal where new columns left the basis feasible


def solve_lp(model: LiveModel, request: SolveRequest) -> Answer:
    highs = model.highs
    if not len(model.columns):
        return _solve_without_columns(model)
    end = time.monotonic() + request.seconds
    _configure(highs, request)
    first = ("ipm" if request.interior_point else "simplex", _EITHER_SIMPLEX)
    # Numerical trouble is often the basis's or the algorithm's, so each retry starts afresh.
    for algorithm, strategy in (first, ("simplex", _DUAL_SIMPLEX), ("ipm", _DUAL_SIMPLEX)):
        highs.setOptionValue("solver", algorithm)
        highs.setOptionValue("simplex_strategy", strategy)
        # The limit is on the time of all runs together.
        highs.setOptionValue("time_limit", highs.getRunTime() + max(0.0, end - time.monotonic()))
        highs.run()
        status = highs.getModelStatus()
        if status == _Model.kOptimal:
            point, objective = highs.getSolution(), highs.getObjectiveValue()
            return Answer(
                Solution(Status.OPTIMAL, objective, objective),
                model.columns.nonzeros(np.array(point.col_value)),
                model.rows.nonzeros(np.array(point.row_dual)),
            )
        if status in (*_INFEASIBLE, *_LIMITS, _Model.kUnbounded):
            break
        highs.clearSolver()
    return _without_point(status, None)


def solve_mip(model: LiveModel, request: SolveRequest, context: Context) -> Answer:
    highs = integer_copy(model)
    _configure(highs, request)
    highs.setOptionValue("time_limit", request.seconds)
    highs.setOptionValue("mip_rel_gap", request.gap)
    if request.interior_point:
        highs.setOptionValue("mip_lp_solver", "ipm")
    if request.start:
        columns, values = start_point(model, request.start)
        highs.setSolution(len(columns), columns, values)
    reporter = _Reporter(model, context)
    highs.cbMipImprovingSolution.subscribe(reporter.improved)
    highs.cbMipInterrupt.subscribe(reporter.polled)
    highs.run()
    status, info = highs.getModelStatus(), highs.getInfo()
    bound = info.mip_dual_bound if info.valid and math.isfinite(info.mip_dual_bound) else None
    feasible = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    if not feasible or status == _Model.kUnbounded:
        return _without_point(status, reporter.bound)
    best = incumbent(model, info.objective_function_value, highs.getSolution().col_value)
    if reporter.objective is None or not math.isclose(best.objective, reporter.objective):
        context.report(best)
    verdict = Status.OPTIMAL if status == _Model.kOptimal else Status.FEASIBLE
    return Answer(Solution(verdict, best.objective, bound), best.values)


class _Reporter:
    def __init__(self, model: LiveModel, context: Context) -> None:
        self.objective: float | None = None
        self.bound: float | None = None
        self._model = model
        self._context = context

    def improved(self, event: Any) -> None:
        found = event.data_out
        if len(found.mip_solution) == len(self._model.columns):
            self.objective = objective = found.objective_function_value
            self._context.report(incumbent(self._model, objective, found.mip_solution))

    def polled(self, event: Any) -> None:
        bound = event.data_out.mip_dual_bound
        if math.isfinite(bound) and bound != self.bound:
            self.bound = bound
            self._context.report(Bound(bound))
        if self._context.stop.is_set():
            event.interrupt()


def _configure(highs: Any, request: SolveRequest) -> None:
    _size_thread_pool(request.threads)
    highs.setOptionValue("threads", request.threads)
    highs.setOptionValue("random_seed", request.seed % 2**31)


@lru_cache(maxsize=1)
def _size_thread_pool(threads: int) -> None:
    """HiGHS has one pool a process, and refuses to run with another size until it is reset."""
    highspy.Highs.resetGlobalScheduler(True)


def _solve_without_columns(model: LiveModel) -> Answer:
    lp = model.highs.getLp()
    if max(lp.row_lower_, default=0) > 1e-9 or min(lp.row_upper_, default=0) < -1e-9:
        return Answer(Solution(Status.INFEASIBLE))
    return Answer(Solution(Status.OPTIMAL, model.offset, model.offset))


def _without_point(status: Any, bound: float | None) -> Answer:
    if status in _INFEASIBLE:
        return Answer(Solution(Status.INFEASIBLE))
    if status in _LIMITS:
        return Answer(Solution(Status.STOPPED, bound=bound))
    if status == _Model.kUnbounded:
        raise Refusal("the model is unbounded")
    raise EngineError(f"HiGHS failed with status {status.name}")
