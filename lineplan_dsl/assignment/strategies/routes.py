"""Following optimal strategies: what each passenger expects, and which legs they load."""

from lineplan_dsl.assignment.strategies.label_setting import (
    CHANGE,
    FIRST,
    Strategy,
    empty_strategy,
    find_strategy,
)
from lineplan_dsl.networks.commodities import (
    CHANGE_OFF,
    CHANGE_ON,
    DIRECT,
    ENTER,
    EXIT,
    FIGURES,
    PENALTY,
    TRANSFERS,
    TRAVEL,
    UNSERVED,
    USES,
    WAITING,
    WALKING,
    Commodities,
    Journeys,
    Routes,
)
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.compilation import compact_kernel, lean_kernel
from lineplan_dsl.runtime.sparse_rows import add_entry, end_row

_NEGLIGIBLE = 1e-14  # a share of a commodity's passengers


def optimal_strategies(graph: PlanGraph, commodities: Commodities, tolls: Floats) -> Routes:
    """The best strategy for each OD pair."""
    journeys = commodities.journeys(graph, graph.demand.origin)
    strategy, done = empty_strategy(graph, tolls), 0
    while done < len(commodities):
        journeys.make_room()
        find_strategy(commodities.root[done], strategy)
        done = _follow(done, strategy, journeys)
    return commodities.routes(journeys)


@compact_kernel
def _follow(first: int, strategy: Strategy, journeys: Journeys) -> int:
    """From this commodity on, while the destination stays and there is room. Returns the next."""
    order, arrived, commodity, has_room = strategy.order, strategy.arrived, first, True
    for rank in range(strategy.reached):
        _expect(CHANGE, order[rank], strategy.ahead[order[rank]], strategy)
    while has_room and commodity < len(journeys.pair) and journeys.root[commodity] == order[0]:
        for place in range(journeys.pair.shape[1]):
            if journeys.pair[commodity, place] >= 0:
                _set_out(commodity, place, strategy, journeys)
        for rank in range(strategy.reached - 1, 0, -1):
            stop = order[rank]
            share = arrived[stop]
            if share:
                arrived[stop], walk = 0.0, strategy.walk[CHANGE, stop]
                if walk >= 0:
                    arrived[strategy.walks.tail[walk]] += share
                elif share > _NEGLIGIBLE:
                    _board(CHANGE, stop, share, strategy, journeys)
        arrived[order[0]], commodity = 0.0, commodity + 1
        has_room = end_row(journeys.legs) & end_row(journeys.uses)
    return commodity


@lean_kernel
def _set_out(commodity: int, place: int, strategy: Strategy, journeys: Journeys) -> None:
    pair, figures = journeys.pair[commodity, place], journeys.figures[commodity, place]
    stop, walking = journeys.other_end[pair], 0.0
    if strategy.label[FIRST, stop] - strategy.transfer >= journeys.unserved_penalty[pair]:
        figures[PENALTY], figures[UNSERVED] = journeys.unserved_penalty[pair], 1.0
        return
    while strategy.walk[FIRST, stop] >= 0:
        walk = strategy.walk[FIRST, stop]
        stop, walking = strategy.walks.tail[walk], walking + strategy.walks.time[walk]
    _expect(FIRST, stop, figures, strategy)
    _board(FIRST, stop, journeys.share[commodity, place], strategy, journeys)
    figures[TRAVEL] += walking
    figures[WALKING] += walking


@lean_kernel
def _expect(layer: int, stop: int, figures: Floats, strategy: Strategy) -> None:
    """The figures of those who go on from here, from those of the stations ahead."""
    legs, ahead, walk = strategy.legs, strategy.ahead, strategy.walk[layer, stop]
    for figure in range(FIGURES):
        figures[figure] = ahead[strategy.walks.tail[walk], figure] if walk >= 0 else 0.0
    if walk >= 0:
        figures[TRAVEL] += strategy.walks.time[walk]
        figures[WALKING] += strategy.walks.time[walk]
        return
    if stop == strategy.order[0]:
        figures[DIRECT] = 1.0
        return
    for entry in range(legs.first_leaving[stop], legs.first_leaving[stop + 1]):
        leg = legs.leaving[entry]
        if strategy.boards[layer, leg]:
            share = legs.frequency[leg] / strategy.frequency[layer, stop]
            figures[TRAVEL] += share * strategy.aboard[leg]
            for figure in range(FIGURES):
                figures[figure] += share * ahead[strategy.exit[leg], figure]
    waiting = strategy.waits[layer] / strategy.frequency[layer, stop]
    figures[TRAVEL] += waiting + strategy.boarding - strategy.transfer * (layer == FIRST)
    figures[WAITING] += waiting
    if layer == CHANGE:
        figures[TRANSFERS] += 1
        figures[DIRECT + 2] += figures[DIRECT + 1]
        figures[DIRECT + 1], figures[DIRECT] = figures[DIRECT], 0.0


@lean_kernel
def _board(layer: int, stop: int, waiting: float, strategy: Strategy, journeys: Journeys) -> None:
    """Spread those who wait here over the attractive lines, and carry them until they alight."""
    legs, uses, on = strategy.legs, journeys.uses, ENTER if layer == FIRST else CHANGE_ON
    for entry in range(legs.first_leaving[stop], legs.first_leaving[stop + 1]):
        leg = legs.leaving[entry]
        if strategy.boards[layer, leg]:
            share = waiting * legs.frequency[leg] / strategy.frequency[layer, stop]
            strategy.arrived[strategy.exit[leg]] += share
            add_entry(uses, USES * legs.tail_slot[leg] + on, share)
            add_entry(journeys.legs, leg, share)
            while not strategy.alights[leg]:
                leg = legs.after[leg]
                add_entry(journeys.legs, leg, share)
            off = CHANGE_OFF if strategy.ahead[strategy.exit[leg], TRANSFERS] else EXIT
            add_entry(uses, USES * legs.head_slot[leg] + off, share)
