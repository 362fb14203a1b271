"""Today's service as a dataset: its lines and their cost, a stand-in for demand, and the guards."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lineplan_dsl.imports import guesses
from lineplan_dsl.imports.dataset import Dataset, Line, Setting, Station, minutes
from lineplan_dsl.imports.gtfs import network
from lineplan_dsl.imports.gtfs.lines import runs_both_ways, todays_lines
from lineplan_dsl.imports.gtfs.network import Run
from lineplan_dsl.imports.gtfs.timetable import Window
from lineplan_dsl.imports.vehicles import Costs
from lineplan_dsl.runtime.diagnostics import Warn
from lineplan_dsl.spec.quoting import spelled

MOST_CENTRES = 256  # of demand: gravity joins every two, and the search's time grows with them
MAX_TERMINALS = 60  # with more, only variants are generated
SEATS = {"rail": 600, "metro": 800, "tram": 200, "ferry": 300}
OTHER_SEATS = 80
TURNAROUND = 10
VARIANTS = 3000
_BOARDINGS_A_PLACE = 0.25


def todays_service(
    runs: list[Run],
    stations: dict[str, Station],
    window: Window,
    chosen: dict[str, float],
    warn: Warn,
) -> Dataset:
    dwell = network.mean_dwell(runs)
    costs = Costs(
        chosen.get("network.dwell", dwell),
        chosen.get("lines.turnaround", TURNAROUND),
        chosen.get("lines.period", window.minutes),
        chosen.get("lines.fixed_cost", 0),
        bool(chosen.get("lines.directed", not runs_both_ways(runs))),
    )
    points = network.points_of(stations)
    plan = todays_lines(runs, points, costs.directed, window.minutes / costs.period, warn)
    kept_ids = {run.route.source.id for run in runs if run.route.is_kept}
    planned = [line for line in plan if line.route not in kept_ids]
    modes = sorted({line.services[0] for line in plan})
    main = max(modes, key=lambda mode: sum(_trips(x) for x in planned if mode in x.services))
    terminals = {end for x in planned if main in x.services for end in _ends(x)}
    calls = Counter(stop for run in runs for stop in run.stops * run.departures)
    weights = _at_centres(calls, points)
    sharp = list(network.sharp_turns(plan, points))
    dataset = Dataset(
        [_about_demand(len(calls), chosen)],
        [
            replace(stations[key], terminal=key in terminals and main, population=weights[key])
            for key in sorted(calls)
        ],
        network.connections(runs, plan, points, costs.directed, warn),
        [Setting("network.dwell", minutes(dwell), "the timetable's mean")],
        turns=sharp,
        system_turns=sorted(set(network.turns_between_systems(plan)) - set(sharp), key=str),
        pool=[x if main in x.services else replace(x, capacity=_seats(*x.services)) for x in plan],
        plan=plan,
        rules=[
            (f"keep {spelled(x.name)} {{ frequency = {x.frequency} }}", "outside the planned part")
            for x in plan
            if x.route in kept_ids
        ],
    )
    if others := [f"{mode} {_seats(mode)}" for mode in modes if mode != main]:
        dataset.heading.append(f"The capacities in lines.csv are a GUESS: {', '.join(others)}.")
    seats = chosen.get("lines.capacity", math.inf)
    dataset.settings += _settings(dataset, costs, main, seats if seats < math.inf else _seats(main))
    dataset.settings += _guards(dataset, costs)
    if not (costs.directed or kept_ids) and len(terminals) <= MAX_TERMINALS:
        dataset.settings += guesses.pool_settings(len(terminals))
    return dataset


def _seats(mode: str) -> int:
    return SEATS.get(mode, OTHER_SEATS)


def _trips(line: Line) -> int:
    return line.frequency * (2 if line.far_end else 1)


def _ends(line: Line) -> tuple[str, str]:
    return line.stops[0], line.far_end or line.stops[-1]


def _about_demand(stations: int, chosen: dict[str, float]) -> str:
    gathered = f", gathered at {MOST_CENTRES} of them" if stations > MOST_CENTRES else ""
    if given := [x for x in ("zones.table", "demand.counts") if x in chosen]:
        text = f"The `population` in stations.csv is the stations' numbers of calls{gathered}."
        if given == ["zones.table"] and "demand.table" not in chosen:
            return f"{text} The demand is a GUESS, by a gravity model on zones.table instead."
        return f"{text} It has no effect, unless counts of routes are all that gives the demand."
    if "demand.table" in chosen:
        if "demand.gravity.total" in chosen:
            use = "It is a GUESS at their weights for the OD pairs that demand.table leaves out."
        else:
            use = "The demand comes from demand.table, so it has no effect."
        return (
            f"The `population` in stations.csv is the stations' numbers of calls{gathered}. {use}"
        )
    return (
        "A feed holds no demand, so a gravity model stands in. The column `population` of "
        f"stations.csv is a GUESS: the stations' numbers of calls{gathered}. Replace it with "
        "inhabitants, or give demand.table, demand.counts or zones.table."
    )


def _at_centres(calls: Counter[str], located: network.Points) -> Counter[str]:
    """Each station's calls go to the nearest centre. The next centre is where they go farthest."""
    if len(calls) <= MOST_CENTRES:
        return calls
    ids = sorted(calls)
    points, weight = np.array([located[id] for id in ids]), np.array([calls[id] for id in ids])
    if np.isnan(points).all():
        points = np.outer(np.arange(len(ids)), np.ones(3))
    points = np.where(np.isnan(points), np.nanmean(points, axis=0), points)
    distance, centre_of = np.full(len(ids), 1e6), np.zeros(len(ids), int)
    for _ in range(MOST_CENTRES):
        centre = np.argmax(weight * distance)
        from_centre = np.linalg.norm(points - points[centre], axis=1)
        centre_of[from_centre < distance] = centre
        distance = np.minimum(distance, from_centre)
    totals = np.bincount(centre_of, weight, len(ids)).astype(int).tolist()
    return Counter(dict(zip(ids, totals, strict=True)))


def _cost(dataset: Dataset, lines: Sequence[Line], costs: Costs) -> str:
    times = {(c.start, c.end, c.service): c.time for c in dataset.connections}
    spent = 0.0
    for line in lines:
        ends = (network.oriented(leg, costs.directed) for leg in pairwise(line.stops))
        legs = [times[a, b, line.services[0]] for a, b in ends]
        ways = (legs[:1], legs[1:]) if line.far_end else (legs,)  # wherever the ring is cut
        spent += costs.fixed + sum(map(costs.variable, ways)) * line.frequency
    return Costs.spelled(spent)


def _settings(dataset: Dataset, costs: Costs, mode: str, seats: float) -> list[Setting]:
    places = sum((line.capacity or seats) * _trips(line) for line in dataset.pool)
    passengers = guesses.round_figure(places * (1 if costs.directed else 2) * _BOARDINGS_A_PLACE)
    settings = [
        Setting("demand.gravity.total", str(passengers), "a quarter of today's places", True),
        Setting("demand.waiting", "0.5", "passengers wait half the time between vehicles"),
        Setting("demand.transfer_penalty", minutes(max(10, costs.dwell)), "for each change", True),
        Setting("lines.capacity", str(_seats(mode)), f"places in one {mode} vehicle", True),
        Setting("lines.turnaround", minutes(TURNAROUND), "at each end of a line", guessed=True),
        Setting("lines.period", minutes(costs.period), "the time window"),
        Setting("lines.budget", _cost(dataset, dataset.plan, costs), "today's vehicles"),
        Setting("lines.variants", str(VARIANTS), "new lines, out of parts of today's"),
        Setting("solve.start", '"plan.csv"', "today's service"),
    ]
    if sum(station.lat is not None for station in dataset.stations) > 1:
        settings.append(Setting("network.max_walk", "5 min", "between stations near each other"))
    if costs.directed:
        settings.append(Setting("lines.directed", "yes", "today's directions differ in stops"))
    return settings


def _guards(dataset: Dataset, costs: Costs) -> Iterator[Setting]:
    yield Setting("rules.serve_all", "yes", "no station loses all service")
    yield Setting("rules.max_lines", str(len(dataset.plan)), "no more lines than today")
    if costs.directed:
        yield Setting("rules.balanced", "yes", "vehicles return at least as well as today")
    modes = sorted({line.services[0] for line in dataset.plan})
    for mode in modes if len(modes) > 1 else ():
        fleet = _cost(dataset, [x for x in dataset.plan if mode in x.services], costs)
        yield Setting(f"lines.budget.{mode}", fleet, "each mode keeps its own fleet")
