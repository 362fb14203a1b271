"""From the demand block to OD pairs and their penalties."""

import numpy as np

from lineplan_dsl.loading.demand_table import pairs_in, table_matrix
from lineplan_dsl.loading.gravity import gravity_matrix
from lineplan_dsl.loading.network_builder import NetworkData
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import Place
from lineplan_dsl.spec.kinds import Factor
from lineplan_dsl.spec.mistakes import counted, some_of


def passenger_matrix(sources: Sources, data: NetworkData) -> Floats:
    """Passengers by origin and destination: the gravity model, the table, then the statements."""
    stations = len(data.network.stations)
    has_model = sources.spec["demand.gravity.total"] is not None
    matrix = gravity_matrix(sources, data) if has_model else np.zeros((stations, stations))
    if not has_model and (place := sources.spec.place("demand.gravity.exponent")):
        sources.warn("`gravity.exponent` has no effect without `gravity.total`", place)
    if "demand" in sources.tables:
        listed = table_matrix(sources, data)
        given = listed > 0
        if has_model and (zeros := sources.tables["demand"].zeros):
            origin, destination = pairs_in(zeros, data.finder)
            known = (origin >= 0) & (destination >= 0)
            given[origin[known], destination[known]] = True
        if has_model and given.any():
            pairs = counted(int(np.count_nonzero(given)), "OD pair")
            cause = f"the table replaces the gravity model's demand for {pairs}"
            sources.warn(cause, sources.spec.place("demand.table"))
        matrix = np.where(given, listed, matrix)
    elif place := sources.spec.place("demand.scale"):
        sources.warn("`scale` has no effect without a `table`", place)
    _apply_statements(sources, data, matrix)
    needs_demand = (
        sources.spec["solve.objective"] != "cost" or sources.spec["rules.max_mean_journey"]
    )
    if needs_demand and not matrix.any() and not sources.mistakes:
        sources.mistakes.add(
            "the demand is empty: nobody travels between two different stations",
            sources.spec.place("demand.table") or Place(str(sources.spec.path or "<spec>")),
            "in the `demand` block, give a `table`, pairs such as `A -> B = 120`, "
            "or `gravity.total`",
        )
    return matrix


def _apply_statements(sources: Sources, data: NetworkData, matrix: Floats) -> None:
    for statement in sources.spec.stated("trips"):
        if (stops := data.finder.in_statement(statement)) is None:
            continue
        if stops[0] == stops[1]:
            sources.warn("trips within one station are left out", statement.place)
            continue
        pairs = [stops] if statement.one_way else [stops, stops[::-1]]
        if earlier := max(matrix[pair] for pair in pairs):
            cause = f"`{statement.text}` replaces the {earlier:g} passengers given before"
            sources.warn(cause, statement.place)
        for pair in pairs:
            matrix[pair] = statement.attributes["passengers"]


def build_demand(sources: Sources, network: Network, matrix: Floats) -> tuple[Demand, Floats]:
    """Also each pair's shortest journey; infinite if the network has none."""
    origin, destination = (indices.astype(np.int64) for indices in np.nonzero(matrix))
    passengers = matrix[origin, destination]
    transfer_penalty = sources.spec["demand.transfer_penalty"]
    dptn = build_dptn(network, transfer_penalty)
    shortest = dptn.shortest_journeys(origin)[origin, destination]
    cut_off = np.isinf(shortest)

    waiting, first_waiting = sources.spec["demand.waiting"], sources.spec["demand.first_waiting"]
    period = sources.spec["lines.period"]
    first_wait = period * (waiting if first_waiting is None else first_waiting)
    setting = sources.spec["demand.unserved_penalty"]
    factor = setting.times if isinstance(setting, Factor) else None
    if factor is None:
        penalty = np.full(len(origin), float(setting))
    else:
        journeys = dptn.shortest_journeys() if cut_off.any() else np.zeros(1)
        penalty = factor * np.where(cut_off, journeys[np.isfinite(journeys)].max(), shortest)
        penalty += first_wait  # so that a direct line that runs once beats staying home

    def pairs_among(chosen: np.ndarray) -> str:
        first = np.flatnonzero(chosen)[:3]
        ids = [station.id for station in network.stations]
        examples = some_of(f"{ids[origin[i]]} -> {ids[destination[i]]}" for i in first)
        return (
            f"{counted(int(chosen.sum()), 'OD pair')} with {passengers[chosen].sum():,.6g} "
            f"passengers ({examples}{', ...' if chosen.sum() > len(first) else ''})"
        )

    if cut_off.any():  # plans are scored with every transfer allowed
        anyhow = build_dptn(network, transfer_penalty, every_transfer=True)
        shortest[cut_off] = anyhow.shortest_journeys(origin)[origin, destination][cut_off]
    if (apart := np.isinf(shortest)).any():
        sources.warn(
            f"the network offers no journey for {pairs_among(apart)}; "
            f"each one left unserved costs {penalty[apart][0]:g} min",
            fix="look for a missing connection",
        )
    if (cut_off & ~apart).any():
        sources.warn(
            f"every journey of {pairs_among(cut_off & ~apart)} changes at a turn with "
            "`transfer = no`; only the paper's enumerated routes keep off such a turn",
            fix="plans are scored with that transfer; to rule it out, split the station in two",
        )
    if (not_worth_it := ~apart & (penalty <= shortest)).any():
        sources.warn(
            f"being unserved costs no more than travelling for {pairs_among(not_worth_it)}",
            sources.spec.place("demand.unserved_penalty"),
            "raise `demand.unserved_penalty` if they should be served",
        )
    waits = period * waiting, first_wait
    demand = Demand(origin, destination, passengers, penalty, transfer_penalty, factor, *waits)
    return demand, shortest
