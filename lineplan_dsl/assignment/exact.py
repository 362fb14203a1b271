"""A plan's objective: the optimum of the routing LP on its own change-and-go network.

Three methods hand over to each other, each slower and more exact than the one before: toll ascent
finds rough tolls, primal-dual steps find the routes worth having, and the LP decides among them.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lineplan_dsl.assignment.flat_plan import empty_plan, set_lines
from lineplan_dsl.assignment.route_choice import route_choice
from lineplan_dsl.assignment.routing import CLOSE, EXACT, RouteGeneration, Routing
from lineplan_dsl.assignment.routing_lp import MANY_ROUTES, routing_lp_data, solve_routing_lp
from lineplan_dsl.assignment.score import Minutes, Score, Shares
from lineplan_dsl.assignment.tolls import ascend_repeatedly, new_ascent
from lineplan_dsl.assignment.year import over_the_year
from lineplan_dsl.engines.factory import open_engine
from lineplan_dsl.engines.files import model_files
from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.formulations.render import render_model
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from lineplan_dsl.runtime.diagnostics import InputError, cause_of
from lineplan_dsl.spec.options import SolveOptions

_ASCENT_STEPS = 200
_STEP_SIZES = (1.0, 1.0, 0.5, 0.5, 0.3, 0.2, 0.1)
_EXPLORATIONS = 8
_LARGEST_LP = 1_500_000  # coefficients; past this, primal-dual steps are the better bet


def score_plan(
    instance: Instance,
    plan: Plan,
    options: SolveOptions,
    deadline: Deadline,
    note: Callable[[str], None] = lambda _: None,
) -> Score:
    """Exact, unless the deadline passes: then the best routing found, with a lower bound."""
    scores = []
    for band, part in enumerate(instance.by_band):
        own = plan.in_band(band) if instance.bands else plan
        share = deadline.share(1 / (len(instance.by_band) - band))
        scores.append(_score_period(part, own, options, share, note))
    demands = [part.demand for part in instance.by_band]
    return over_the_year(demands, instance.weights, scores) if instance.bands else scores[0]


def _score_period(
    instance: Instance,
    plan: Plan,
    options: SolveOptions,
    deadline: Deadline,
    note: Callable[[str], None],
) -> Score:
    choice = route_choice(instance)
    graph = PlanGraph.of(instance.network, choice.demand, plan, folded=choice.folded)
    state = RouteGeneration(choice, graph, np.zeros(len(graph.seats)))
    if not state.is_exact:
        flat = empty_plan(len(plan), len(graph.lines.station))
        set_lines(flat, dict(enumerate(plan.frequencies)), graph.lines, choice.scale)
        ascent = new_ascent(choice.router(flat), flat, graph.network.arc_count, _ASCENT_STEPS)
        ascend_repeatedly(ascent, flat, _STEP_SIZES, _ASCENT_STEPS, deadline.share(0.2))
        state = RouteGeneration(choice, graph, flat.toll[: len(graph.seats)].astype(float))
        _approach(state, deadline)
    files = _finish(state, render_model(choice.model, instance, options), options, deadline, note)
    return _score(state, choice.stands_for, choice.folded, files)


def _finish(
    state: RouteGeneration,
    model: str,
    options: SolveOptions,
    deadline: Deadline,
    note: Callable[[str], None],
) -> dict[str, str]:
    """Solve the LP, unless it is large or has no full leg and nothing to prove; give its files."""
    if not state.routes.legs.nnz or (state.routes.legs.nnz > _LARGEST_LP and state.is_exact):
        return {}
    everybody_fits = (state.flow @ state.routes.legs <= state.graph.seats).all()
    everybody_fits &= not state.tolls.any()
    if state.is_exact and (_is_large(state) or everybody_fits):
        return model_files(model, routing_lp_data(state), options.solver)
    try:
        deadline.check()
        with open_engine(options) as engine:
            solve_routing_lp(state, engine, model, deadline)
            return engine.files()
    except OutOfTime:
        pass  # the routing so far stands, with its interval
    except (InputError, EngineError) as error:
        cause = cause_of(error)
        if options.engine == "ampl":
            note(f"The embedded engine scores the plan, since AMPL could not: {cause}.")
            embedded = replace(options, engine="embedded", solver="highs")
            return _finish(state, model, embedded, deadline, note)
        if isinstance(error, InputError):
            raise
        note(f"The solver failed as it scored the plan: {cause}.")
    return {}


def _is_large(state: RouteGeneration) -> bool:
    return len(state.routes) > MANY_ROUTES


def _approach(state: RouteGeneration, deadline: Deadline) -> None:
    noise, exploring = np.random.default_rng(0), deadline.share(0.25)
    for _ in range(_EXPLORATIONS):
        if not exploring.expired:
            jitter = noise.normal(0, CLOSE * state.journey, len(state.tolls))
            state.explore(np.maximum(0, state.tolls + jitter * (state.tolls > 0)))
    state.improve(1e-4, 15, deadline)
    if _is_large(state):
        state.improve(3e-5, 40, deadline)
    if state.routes.legs.nnz > _LARGEST_LP:
        state.improve(EXACT, 1000, deadline)


def _loads(graph: PlanGraph, routing: Routing, folded: bool) -> tuple[Floats, ...]:
    load = routing.flow @ routing.routes.legs / (2 if folded else 1)
    shifts = (0, graph.back) if graph.two_way else (0,)
    first = graph.lines.first
    return tuple(
        np.array([load[shift + begin : shift + end - 1] for shift in shifts])
        for begin, end in pairwise(first)
    )


def _score(state: RouteGeneration, stands_for: Ints, folded: bool, files: dict[str, str]) -> Score:
    demand, routes, flow = state.graph.demand, state.best.routes, state.best.flow

    def by_pair(amounts: Floats) -> Floats:
        return np.bincount(routes.pair, amounts, len(demand)).astype(float)

    unserved = state.best.unserved
    minutes = by_pair(flow * routes.minutes) + unserved * demand.unserved_penalty
    counts = [*flow @ routes.by_transfers, unserved.sum()]
    copies = 2 if folded else 1
    transfers = flow * np.maximum(0, routes.rides - 1)
    waiting, walking = float(flow @ routes.waiting), float(flow @ routes.walking)
    changing = demand.cost.transfer_penalty * float(transfers.sum())
    riding = max(0.0, float(flow @ routes.minutes) - waiting - walking - changing)
    real = waiting / demand.cost.wait_weight, walking / demand.cost.walk_weight
    left_behind = float(unserved @ demand.unserved_penalty)
    return Score(
        value=state.best.value,
        lower=min(state.lower, state.best.value),
        exact=state.is_exact,
        shares=Shares(*(float(count / (demand.passengers.sum() or 1)) for count in counts)),
        parts=Minutes(riding, *real, changing, left_behind, waiting + walking - sum(real)),
        loads=_loads(state.graph, state.best, folded),
        minutes=(minutes / demand.passengers)[stands_for],
        unserved=unserved[stands_for] / copies,
        transfers=by_pair(transfers)[stands_for] / copies,
        files=files,
    )
