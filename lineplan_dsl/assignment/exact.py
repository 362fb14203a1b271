"""A plan's objective: the optimum of the routing LP on its own change-and-go network.

Three methods hand over to each other, each slower and more exact than the one before: toll ascent
finds rough tolls, primal-dual steps find the routes worth having, and the LP decides among them.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lineplan_dsl.assignment.flat_plan import empty_plan, set_lines
from lineplan_dsl.assignment.route_choice import RouteChoice, route_choice
from lineplan_dsl.assignment.routing import CLOSE, EXACT, RouteGeneration, Routing
from lineplan_dsl.assignment.routing_lp import MANY_ROUTES, routing_lp_data, solve_routing_lp
from lineplan_dsl.assignment.score import Minutes, Score, Shares
from lineplan_dsl.assignment.tolls import ascend_repeatedly, new_ascent
from lineplan_dsl.assignment.year import over_the_year
from lineplan_dsl.engines.factory import open_engine
from lineplan_dsl.engines.files import model_files
from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.formulations.render import render_model
from lineplan_dsl.formulations.routing import routing_model
from lineplan_dsl.networks.commodities import CHANGE_OFF, CHANGE_ON, ENTER, EXIT, USES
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
_FEW_FULL_LEGS = 0.02  # as a share; with fewer, primal-dual steps need no head start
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
    state = RouteGeneration(choice, graph, options.threads)
    if not state.is_exact:
        if np.mean(state.flow @ state.routes.legs > graph.seats) > _FEW_FULL_LEGS:
            state.restart(_rough_tolls(choice, graph, plan, deadline.share(0.2)))
            _explore(state, deadline.share(0.25))
        _approach(state, deadline)
    model = render_model(routing_model(graph, state.commodities), instance, options)
    files = _finish(state, model, options, deadline, note)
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


def _rough_tolls(choice: RouteChoice, graph: PlanGraph, plan: Plan, deadline: Deadline) -> Floats:
    flat = empty_plan(len(plan), len(graph.lines.station))
    set_lines(flat, dict(enumerate(plan.frequencies)), graph.lines, choice.scale)
    ascent = new_ascent(choice.router(flat), flat, graph.network.arc_count, _ASCENT_STEPS)
    ascend_repeatedly(ascent, flat, _STEP_SIZES, _ASCENT_STEPS, deadline)
    return flat.toll[: len(graph.seats)].astype(float)


def _explore(state: RouteGeneration, deadline: Deadline) -> None:
    noise = np.random.default_rng(0)
    for _ in range(_EXPLORATIONS):
        if not deadline.expired:
            jitter = noise.normal(0, CLOSE * state.journey, len(state.tolls))
            state.explore(np.maximum(0, state.tolls + jitter * (state.tolls > 0)))


def _approach(state: RouteGeneration, deadline: Deadline) -> None:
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


def _uses(graph: PlanGraph, routing: Routing, folded: bool) -> tuple[Floats, ...]:
    uses = (routing.flow @ routing.routes.uses).reshape(-1, USES).T
    both = uses[[ENTER, EXIT]] + uses[[CHANGE_ON, CHANGE_OFF]]
    both = (both + both[::-1]) / 2 if folded else both
    return tuple(both[:, begin:end] for begin, end in pairwise(graph.lines.first))


def _by_pair(state: RouteGeneration) -> tuple[Floats, Floats, Floats]:
    """The minutes of travel, the unserved and the transfers of each OD pair."""
    demand, commodities, routes = state.graph.demand, state.commodities, state.best.routes
    share = state.best.flow / commodities.passengers[routes.commodity]
    mixed = np.zeros((len(commodities), *routes.by_pair.shape[1:]))
    np.add.at(mixed, routes.commodity, share[:, None, None] * routes.by_pair)
    commodity, place = np.nonzero(commodities.pair >= 0)
    order = np.argsort(commodities.pair[commodity, place])
    travel, unserved, transfers = mixed[commodity[order], place[order]].T * demand.passengers
    without_route = state.best.unserved / commodities.passengers
    turned_away = without_route[commodity[order]] * demand.passengers
    return travel, unserved + turned_away, transfers


def _score(state: RouteGeneration, stands_for: Ints, folded: bool, files: dict[str, str]) -> Score:
    demand, routes, flow = state.graph.demand, state.best.routes, state.best.flow
    travel, unserved, transfers = _by_pair(state)
    counts, copies = [*flow @ routes.by_transfers, unserved.sum()], 2 if folded else 1
    waiting, walking = float(flow @ routes.waiting), float(flow @ routes.walking)
    changing = demand.cost.transfer_penalty * float(transfers.sum())
    left_behind = float(unserved @ demand.unserved_penalty)
    riding = max(0.0, float(flow @ routes.travel) - waiting - walking - changing)
    real = waiting / demand.cost.wait_weight, walking / demand.cost.walk_weight
    return Score(
        value=state.best.value,
        lower=min(state.lower, state.best.value),
        exact=state.is_exact,
        shares=Shares(*(float(count / (demand.passengers.sum() or 1)) for count in counts)),
        parts=Minutes(riding, *real, changing, left_behind, waiting + walking - sum(real)),
        loads=_loads(state.graph, state.best, folded),
        minutes=((travel + unserved * demand.unserved_penalty) / demand.passengers)[stands_for],
        unserved=unserved[stands_for] / copies,
        transfers=transfers[stands_for] / copies,
        files=files,
        uses=_uses(state.graph, state.best, folded),
    )
