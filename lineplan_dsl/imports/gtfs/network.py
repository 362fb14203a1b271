"""From trips to connections and turns."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, compress, pairwise, product
from statistics import fmean, median

import networkx as nx
import numpy as np

from lineplan_dsl.imports.dataset import Connection, Line, Station, Turn, some
from lineplan_dsl.imports.gtfs.runs import Points, Run, Stops, is_sound
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.lines import nearest_halfway, plain_calls
from lineplan_dsl.runtime.diagnostics import Diagnostic, Warn

SHORTEST_TIME = 0.1  # minutes; timetables in whole minutes have legs of none
SHORTEST_LENGTH = 0.01  # km
SHARPEST_TURN = math.radians(45)  # between the two connections, at the station
_USUAL_SPEED = 0.4  # km a minute
_OWN_TIMES = 0.01  # of its duration, by which a line may stray from its connections' times

Lengths = Mapping[tuple[str, str], float]  # km along the streets, between two stations


def oriented(stops: Stops, directed: bool) -> Stops:
    return stops if directed else min(stops, stops[::-1])


def points_of(stations: Mapping[str, Station]) -> Points:
    points = in_space(*zip(*((each.lat, each.lon) for each in stations.values()), strict=True))
    return dict(zip(stations, points.tolist(), strict=True))


def connections(
    runs: Sequence[Run],
    lines: Sequence[Line],
    links: set[tuple[Stops, str]],
    points: Points,
    streets: Lengths,
    directed: bool,
    warn: Warn,
) -> list[Connection]:
    """The usual speed gives the length where there is no location, and the time of a link."""
    rides: dict[tuple[Stops, str], list[tuple[float, int]]] = defaultdict(list)
    for run in runs:
        for first, second in pairwise(run.calls):
            ends = oriented((first.station, second.station), directed)
            rides[ends, run.route.mode].append((second.arrival - first.departure, run.departures))
    _drop_outliers(rides, warn)
    times = {
        key: _rounded(fmean(*zip(*each, strict=True)) / 60) for key, each in sorted(rides.items())
    }
    lengths = {key: math.dist(*(points[end] for end in key[0])) for key in times}
    speed = median([km / times[key] for key, km in lengths.items() if km > 0] or [_USUAL_SPEED])
    legs = {(oriented(leg, directed), x.services[0]) for x in lines for leg in pairwise(x.stops)}
    empty = sorted(legs - times.keys())
    for key in (legs | links) - times.keys():
        lengths[key] = math.dist(*(points[end] for end in key[0]))
        times[key] = max(SHORTEST_TIME, round(lengths[key] / speed, 2))
    if empty:
        names = some([" -> ".join(ends) for ends, _ in empty], 3)
        warn(
            Diagnostic(
                f"short runs from a last stop to a first are added, at the usual speed: {names}"
            )
        )
    found = []
    for key, time in sorted(times.items()):
        (start, end), mode = key
        km = streets.get((start, end)) or streets.get((end, start)) or lengths[key]
        km = max(SHORTEST_LENGTH, round(time * speed if math.isnan(km) else km, 3))
        found.append(Connection(start, end, time, mode, km, one_way=directed or None))
    return found


def _rounded(minutes: float) -> float:
    """Finely where it is short, or the errors of a line's many legs would add up."""
    return max(SHORTEST_TIME, round(minutes, 2 if minutes >= 1 else 4))


def links_between_ends(lines: Sequence[Line], points: Points, km: float) -> set[tuple[Stops, str]]:
    """From where one ring's trips end to where another's start nearby, so that buses may go on."""
    ends, starts = set[str](), set[str]()
    for line in (x for x in lines if x.far_end and x.services[0] == "bus"):
        turn = nearest_halfway(line.stops, line.far_end)
        ends |= {line.stops[turn], line.stops[-1 - math.isnan(line.times[-1])]}
        starts |= {line.stops[0], line.stops[turn + math.isnan(line.times[turn])]}
    return {
        ((a, b), "bus")
        for a, b in product(ends, starts)
        if a != b and math.dist(points[a], points[b]) <= km
    }


def with_own_times(
    lines: Sequence[Line], connections: Sequence[Connection], dwell: float, directed: bool
) -> Iterator[Line]:
    """From times that include the dwells. A line that its connections' times suit has none."""
    usual: dict[object, float] = {((c.start, c.end), c.service): c.time for c in connections}
    for line in lines:
        shared = np.array(
            [usual[oriented(x, directed), line.services[0]] for x in pairwise(line.stops)]
        )
        dwells = np.array([0.0, *[dwell] * (len(shared) - 1)])
        turn = nearest_halfway(line.stops, line.far_end)
        dwells[[turn, *(np.flatnonzero(np.isnan(line.times[:-1])) + 1)]] = 0  # where trips start
        own = np.where(np.isnan(line.times), shared, line.times - dwells).clip(SHORTEST_TIME / 10)
        strays = abs(np.cumsum(own - shared)).max() > _OWN_TIMES * own.sum() / (1 + bool(turn))
        times = np.diff(np.cumsum(own).round(2), prepend=0).tolist() if strays else ()
        yield replace(line, times=tuple(times), calls=plain_calls(line.calls))


def _drop_outliers(rides: dict[tuple[Stops, str], list[tuple[float, int]]], warn: Warn) -> None:
    """`rides` are seconds and departures."""
    spoilt = []
    for key, each in rides.items():
        rides[key] = list(compress(each, is_sound([seconds for seconds, _ in each])))
        spoilt += [" -> ".join(key[0])] * (len(rides[key]) < len(each))
    if spoilt:
        warn(Diagnostic(f"ignored rides that take far longer than the others, on {some(spoilt)}"))


def _turns_taken(lines: Sequence[Line]) -> set[Stops]:
    rounds = (x.stops + x.stops[1:2] if x.stops[0] == x.stops[-1] else x.stops for x in lines)
    return {oriented(stops[i : i + 3], False) for stops in rounds for i in range(len(stops) - 2)}


def sharp_turns(lines: Sequence[Line], points: Points) -> Iterator[Turn]:
    """Keeps new lines from doubling back where no trip does today."""
    graph = nx.Graph(leg for line in lines for leg in pairwise(line.stops))
    taken = _turns_taken(lines)
    for via in sorted(graph):
        for before, after in combinations(sorted(graph[via]), 2):
            here, back, on = (points[stop] for stop in (via, before, after))
            a, b, across = math.dist(here, back), math.dist(here, on), math.dist(back, on)
            sharp = a**2 + b**2 - across**2 > 2 * a * b * math.cos(SHARPEST_TURN)
            if sharp and (before, via, after) not in taken:
                yield Turn(before, via, after, through=False)


def turns_between_systems(lines: Sequence[Line]) -> Iterator[Turn]:
    """A *system* is all the lines of a mode that share a connection, directly or through others."""
    legs = [[(x.services[0], *sorted(leg)) for leg in pairwise(x.stops)] for x in lines]
    graph = nx.Graph(pair for own in legs for pair in pairwise([own[0], *own]))
    sides: dict[str, dict[str, set[tuple[str, int]]]] = defaultdict(lambda: defaultdict(set))
    for system, members in enumerate(nx.connected_components(graph)):
        for mode, one, other in members:
            sides[one][other].add((mode, system))
            sides[other][one].add((mode, system))
    for via in sorted(sides):
        for before, after in combinations(sorted(sides[via]), 2):
            pairs = product(sides[via][before], sides[via][after])
            if (alike := [one == other for one, other in pairs if one[0] == other[0]]) and not any(
                alike
            ):
                yield Turn(before, via, after, through=False)
