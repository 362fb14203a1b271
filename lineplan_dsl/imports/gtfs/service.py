"""Today's service as a dataset: its lines and their cost, a stand-in for demand, and the guards."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise, takewhile
from statistics import fmean

import numpy as np

from lineplan_dsl.imports import guesses
from lineplan_dsl.imports.dataset import Dataset, Line, Setting, Station, minutes, number
from lineplan_dsl.imports.gtfs import network
from lineplan_dsl.imports.gtfs.bands import Band, find_bands
from lineplan_dsl.imports.gtfs.blocks import layovers
from lineplan_dsl.imports.gtfs.headways import todays_day
from lineplan_dsl.imports.gtfs.lines import runs_both_ways, todays_lines
from lineplan_dsl.imports.gtfs.runs import Points, Run, usual_dwell
from lineplan_dsl.imports.gtfs.source import street_lengths
from lineplan_dsl.imports.gtfs.timetable import Window
from lineplan_dsl.imports.gtfs.transfers import walks
from lineplan_dsl.imports.vehicles import Costs
from lineplan_dsl.problem.feed import Feed
from lineplan_dsl.problem.geography import nearest_centres
from lineplan_dsl.runtime.diagnostics import InputError, Warn
from lineplan_dsl.spec.quoting import spelled

MOST_CENTRES = 256  # of demand: gravity joins every two, and the search's time grows with them
MAX_TERMINALS = 60  # with more, only variants are generated
SEATS = {"rail": 600, "metro": 800, "tram": 200, "ferry": 300}
OTHER_SEATS = 80
TURNAROUND, TURNAROUND_IN_BLOCKS = 10, 5  # minutes; a vehicle that may change lines needs less
MAX_WALK, MAX_WALK_TO_CHANGE = 5, 6  # minutes; the second is 400 m
VARIANTS = 3000
_BOARDINGS_A_PLACE = 0.25
_QUIET = 0.4  # of the busiest band's departures


def service_in_window(
    runs: list[Run],
    stations: dict[str, Station],
    feed: Feed,
    window: Window,
    chosen: dict[str, float],
    warn: Warn,
) -> Dataset:
    dwell = usual_dwell(runs)
    costs = Costs(
        chosen.get("network.dwell", dwell),
        chosen.get("lines.turnaround", TURNAROUND),
        chosen.get("lines.period", window.minutes),
        chosen.get("lines.fixed_cost", 0),
        bool(chosen.get("lines.directed", not runs_both_ways(runs))),
    )
    points, directed = network.points_of(stations), costs.directed
    plan = todays_lines(runs, points, directed, window.minutes / costs.period, warn)
    connections = network.connections(
        runs, plan, set(), points, street_lengths(feed), directed, warn
    )
    plan = list(network.with_own_times(plan, connections, dwell, directed))
    dataset = _dataset(runs, stations, feed, plan, chosen, directed)
    dataset.connections, dataset.turns = connections, list(network.sharp_turns(plan, points))
    dataset.system_turns = sorted(
        {*network.turns_between_systems(plan)} - {*dataset.turns}, key=str
    )
    kept = {run.route.source.id for run in runs if run.route.is_kept}
    dataset.rules = [
        (f"keep {spelled(x.name)} {{ frequency = {x.frequency} }}", "outside the planned part")
        for x in plan
        if x.route in kept
    ]
    dataset.settings += [
        Setting("network.dwell", minutes(dwell), "the timetable's usual one"),
        Setting("lines.turnaround", minutes(TURNAROUND), "at each end of a line", guessed=True),
        Setting("lines.period", minutes(costs.period), "the time window"),
        Setting("lines.budget", _cost(dataset, plan, costs), "today's vehicles"),
        Setting("demand.transfer_penalty", minutes(max(10, costs.dwell)), "for each change", True),
        *_guards(dataset, costs),
    ]
    terminals = sum(bool(station.terminal) for station in dataset.stations)
    if not (directed or kept) and terminals <= MAX_TERMINALS:
        dataset.settings += guesses.pool_settings(terminals)
    return dataset


def service_of_days(
    runs: list[Run], stations: dict[str, Station], feed: Feed, chosen: dict[str, float], warn: Warn
) -> Dataset:
    for name, value in ("lines.directed", 1), ("lines.period", 60):
        if chosen.get(name, value) != value:
            cause = "whole days have directed lines and periods of an hour"
            raise InputError.of(cause, fix=f"leave out --set {name}")
    bands, points = find_bands(runs), network.points_of(stations)
    plan, trips, headways = todays_day(runs, bands, points)
    if not plan:
        cause = "no trips follow a headway of two hours or less, so there are no lines to plan"
        raise InputError.of(cause, fix="choose another --date, or import a --window")
    bands = [x for x in bands if any(line.frequencies[x.name] for line in plan)]
    plan = [replace(x, frequencies={b.name: x.frequencies[b.name] for b in bands}) for x in plan]
    links = network.links_between_ends(plan, points, MAX_WALK * 4 / 60)
    connections = network.connections(runs, plan, links, points, street_lengths(feed), True, warn)
    plan = list(network.with_own_times(plan, connections, 0, directed=True))
    dataset = _dataset(runs, stations, feed, plan, chosen, directed=True)
    every = [*plan, *(trip.line for trip in trips)]
    ends = {end for line in plan for end in _ends(line)} | {end for (x, _) in links for end in x}
    sharp = [turn for turn in network.sharp_turns(every, points) if turn.via not in ends]
    on_rails = [line for line in every if line.services[0] != "bus"]
    by_road = {stop for line in every if line.services[0] == "bus" for stop in line.stops}
    apart = {turn for turn in network.turns_between_systems(on_rails) if turn.via not in by_road}
    dataset.system_turns = sorted(apart - {*sharp}, key=str)
    dataset.connections, dataset.turns, dataset.trips = connections, sharp, trips
    dataset.heading.append(
        "The demand is for the mean hour. Each band's `scale` is a GUESS: its share of today's "
        "departures. Give a band its own `table` or `counts` in its place."
    )
    dataset.settings += [
        *(each for band in bands for each in _band_settings(band, chosen)),
        Setting("demand.transfer_penalty", minutes(10), "for each change", guessed=True),
        *(
            Setting(x.name, minutes(MAX_WALK_TO_CHANGE), x.note)
            for x in dataset.settings
            if "max_walk" in x.name
        ),
        *_turnarounds(feed),
        Setting("lines.meet_within", minutes(MAX_WALK), "they may join at stations a walk apart"),
        Setting("lines.max_variant", minutes(100), "and take so long, to run through a hub"),
        Setting("lines.double_back", "no", "no new line comes back through a place"),
        Setting("lines.budget", "today", "no more vehicles than today"),
        *(
            Setting(f"lines.budget.{x}", "today", "each mode keeps its own fleet")
            for x in _modes(plan)
        ),
        Setting("rules.headways", f"[{', '.join(map(minutes, headways))}]", "clock-face"),
        Setting("rules.balanced", "yes", "vehicles return at least as well as today"),
        Setting("rules.max_span_loss", minutes(20), "of a stop's first and of its last departure"),
        Setting("rules.max_losers", "1.5%", "of passengers, whose journeys take 5 minutes more"),
        Setting("rules.min_gain", "0.1%", "of all journey time, for each new line"),
        Setting("solve.timetable", "yes", "choose each trip's minute, and its vehicle"),
        Setting("solve.time_limit", "300 s"),
    ]
    edges = ", ".join(_edges(bands))
    dataset.rules = [
        ("hours <= today", "in service, in a year"),
        *[(f"hours {{ band = [{edges}] }} <= today", "nor at the edges of the day")] * bool(edges),
        ("each station { departures >= 0.5 * today }", "in each band"),
        ("each station { lines <= today }", "no more lines to learn"),
    ]
    return dataset


def _edges(bands: Sequence[Band]) -> Iterator[str]:
    """The quiet bands with which a day begins or ends. Their demand is the weakest guess."""
    for _, group in groupby(bands, lambda band: band.days):
        day = list(group)
        quiet = [x for x in day if x.scale < _QUIET * max(band.scale for band in day)]
        for run in day, day[::-1]:
            yield from (band.name for band in takewhile(quiet.__contains__, run))


def _band_settings(band: Band, chosen: dict[str, float]) -> Iterator[Setting]:
    name = f"bands.{band.name}"
    yield Setting(f"{name}.window", str(band.window))
    if band.days != "weekday":
        yield Setting(f"{name}.days", band.days)
    if not {f"{name}.table", f"{name}.counts"} & chosen.keys():
        yield Setting(f"{name}.scale", number(max(0.01, round(band.scale, 2))))
    if band.time_factor != 1:
        yield Setting(f"{name}.time_factor", number(band.time_factor))


def _turnarounds(feed: Feed) -> Iterator[Setting]:
    if found := layovers(feed):
        yield Setting("lines.turnaround", minutes(found[0]), "the usual one in the feed's blocks")
        yield Setting("lines.min_turnaround", minutes(found[1]), "and their tightest")
    else:
        note = "at each end of a line; the feed has no blocks"
        yield Setting("lines.turnaround", minutes(TURNAROUND_IN_BLOCKS), note, guessed=True)


def _dataset(
    runs: list[Run],
    stations: dict[str, Station],
    feed: Feed,
    plan: list[Line],
    chosen: dict[str, float],
    directed: bool,
) -> Dataset:
    """What a window and whole days have in common. It has no connections yet."""
    kept = {run.route.source.id for run in runs if run.route.is_kept}
    planned, modes = [x for x in plan if x.route not in kept], sorted({x.services[0] for x in plan})
    main = max(modes, key=lambda mode: sum(_trips(x) for x in planned if mode in x.services))
    terminals = {end for x in planned if main in x.services for end in _ends(x)}
    calls = Counter(stop for run in runs for stop in run.stops * run.departures)
    weights = _at_centres(calls, network.points_of(stations))
    pool = [x if main in x.services else replace(x, capacity=_seats(*x.services)) for x in plan]
    seats = x if (x := chosen.get("lines.capacity", math.inf)) < math.inf else _seats(main)
    places = sum((line.capacity or seats) * _trips(line) for line in pool)
    passengers = guesses.round_figure(places * (1 if directed else 2) * _BOARDINGS_A_PLACE)
    dataset = Dataset(
        [_about_demand(len(calls), chosen)],
        [
            replace(stations[key], terminal=key in terminals and main, population=weights[key])
            for key in sorted(calls)
        ],
        [],
        [
            Setting("demand.gravity.total", str(passengers), "a quarter of today's places", True),
            Setting("demand.waiting", "0.5", "passengers wait half the time between vehicles"),
            Setting("lines.capacity", str(_seats(main)), f"places in one {main} vehicle", True),
            Setting("lines.variants", str(VARIANTS), "new lines, out of parts of today's"),
            Setting("solve.start", '"plan.csv"', "today's service"),
        ],
        pool=pool,
        plan=plan,
        walks=list(walks(feed.transfers, feed.stations)),
    )
    if others := [f"{mode} {_seats(mode)}" for mode in modes if mode != main]:
        dataset.heading.append(f"The capacities in lines.csv are a GUESS: {', '.join(others)}.")
    if sum(station.lat is not None for station in dataset.stations) > 1:
        note = "between stations near each other"
        dataset.settings.append(Setting("network.max_walk", minutes(MAX_WALK), note))
    if directed:
        dataset.settings.append(
            Setting("lines.directed", "yes", "each direction has its own stops")
        )
    return dataset


def _modes(plan: Sequence[Line]) -> list[str]:
    """If there are several."""
    modes = sorted({line.services[0] for line in plan})
    return modes * (len(modes) > 1)


def _seats(mode: str) -> int:
    return SEATS.get(mode, OTHER_SEATS)


def _trips(line: Line) -> float:
    return fmean(line.frequencies.values() or [line.frequency]) * (2 if line.far_end else 1)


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


def _at_centres(calls: Counter[str], located: Points) -> Counter[str]:
    """Each station's calls go to the nearest centre."""
    ids = sorted(calls)
    points, weight = np.array([located[id] for id in ids]), np.array([calls[id] for id in ids])
    totals = np.bincount(nearest_centres(points, weight, MOST_CENTRES), weight, len(ids))
    return Counter(dict(zip(ids, totals.astype(int).tolist(), strict=True)))


def _cost(dataset: Dataset, lines: Sequence[Line], costs: Costs) -> str:
    times = {(c.start, c.end, c.service): c.time for c in dataset.connections}
    spent = 0.0
    for line in lines:
        ends = (network.oriented(leg, costs.directed) for leg in pairwise(line.stops))
        legs = line.times or [times[a, b, line.services[0]] for a, b in ends]
        ways = (legs[:1], legs[1:]) if line.far_end else (legs,)  # wherever the ring is cut
        spent += costs.fixed + sum(map(costs.variable, ways)) * line.frequency
    return Costs.spelled(spent)


def _guards(dataset: Dataset, costs: Costs) -> Iterator[Setting]:
    yield Setting("rules.serve_all", "yes", "no station loses all service")
    yield Setting("rules.max_lines", str(len(dataset.plan)), "no more lines than today")
    if costs.directed:
        yield Setting("rules.balanced", "yes", "vehicles return at least as well as today")
    for mode in _modes(dataset.plan):
        fleet = _cost(dataset, [x for x in dataset.plan if mode in x.services], costs)
        yield Setting(f"lines.budget.{mode}", fleet, "each mode keeps its own fleet")
