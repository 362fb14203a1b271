"""Today's lines: each route's stopping patterns, with their directions put together."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from lineplan_dsl.imports.dataset import Line, some
from lineplan_dsl.imports.gtfs.network import oriented
from lineplan_dsl.imports.gtfs.routes import Route
from lineplan_dsl.imports.gtfs.runs import Points, Run, Stops, Timings
from lineplan_dsl.imports.gtfs.stations import distinct
from lineplan_dsl.problem.lines import nearest_halfway
from lineplan_dsl.runtime.diagnostics import Diagnostic, Warn

MIRRORED_SHARE = 0.9
# The last stop of a trip is often not the first of the trip back, but a little short of it.
LONGEST_EMPTY_RUN = 1.5  # km


class Way(NamedTuple):
    route: Route
    stops: Stops


class Course(NamedTuple):
    """Of a line: one way, or a ring of a way out and one back."""

    ways: tuple[Way, ...]

    def line(self, name: str, timings: Timings) -> Line:
        """The time of a run from one way's end to the other's start is NaN."""
        (route, first), *back = self.ways
        stops, times, calls = [first[0]], list[float](), [0]
        for way in self.ways:
            if way.stops[0] != stops[-1]:
                stops, times, calls = [*stops, way.stops[0]], [*times, math.nan], [*calls, 0]
            stops += way.stops[1:]
            times += timings.legs(*way)
            calls += [*timings.rules(*way)[1:-1], 0]
        if back and stops[-1] != first[0]:
            stops, times, calls = [*stops, first[0]], [*times, math.nan], [*calls, 0]
        return Line(
            name,
            tuple(stops),
            (route.mode,),
            far_end=first[-1] if back else None,
            colour=f"#{colour.lower()}" if (colour := route.source.colour) else None,
            route=route.source.id,
            times=tuple(times),
            calls=tuple(calls),
        )

    @property
    def turns_where_named(self) -> bool:
        """Whether a ring's `far_end`, which is only a station, means the end of its way out."""
        out, back = (way.stops for way in self.ways)
        stops = out + back[out[-1] == back[0] :] + out[: back[-1] != out[0]]
        return nearest_halfway(stops, out[-1]) == len(out) - 1


def runs_both_ways(runs: Sequence[Run]) -> bool:
    """Whether nearly all trips, and all loops, have a stopping pattern that also runs backwards."""

    def key(run: Run, step: int) -> tuple[object, ...]:
        return run.route.mode, run.stops[::step], *(step * x.rule for x in run.calls[::step][1:-1])

    patterns = {key(run, 1) for run in runs}
    one_way = [run for run in runs if key(run, -1) not in patterns]
    share = sum(run.departures for run in one_way) / sum(run.departures for run in runs)
    has_loop = any(run.stops[0] == run.stops[-1] for run in one_way)
    return 1 - share >= MIRRORED_SHARE - 1e-9 and not has_loop


def todays_lines(
    runs: Sequence[Run], points: Points, directed: bool, periods: float, warn: Warn
) -> list[Line]:
    trips: Counter[Way] = Counter()
    for run in runs:
        trips[Way(run.route, run.stops)] += run.departures
    exact = dict(_as_rings(trips, points) if directed else _both_ways(trips, warn))
    whole = {course: max(1, math.floor(count / periods + 0.5)) for course, count in exact.items()}
    if any(abs(whole[course] - count / periods) > 1e-9 for course, count in exact.items()):
        cause = "plan.csv rounds today's trips to whole frequencies"
        warn(Diagnostic(cause + ("" if directed else ", the same in both directions")))
    lines = named_lines(exact, Timings(runs, directed))
    return [replace(line, frequency=whole[course]) for course, line in lines.items()]


def named_lines(trips: Mapping[Course, float], timings: Timings) -> dict[Course, Line]:
    """A route's lines are numbered, from the one with most trips."""
    courses = sorted(trips, key=lambda x: (x.ways[0].route.name, -trips[x], x))
    names = distinct([course.ways[0].route.name for course in courses])
    return {x: x.line(name, timings) for name, x in zip(names, courses, strict=True)}


def _both_ways(trips: Counter[Way], warn: Warn) -> Iterator[tuple[Course, float]]:
    """Some feeds have a route for each direction, so a lone direction joins another's opposite."""
    alike: dict[tuple[object, Stops], dict[Route, list[int]]] = defaultdict(dict)
    for (route, stops), count in trips.most_common():
        forwards = oriented(stops, False)
        alike[route.family, forwards].setdefault(route, [0, 0])[stops != forwards] += count
    uneven = []
    for (_, stops), routes in alike.items():
        outs, backs = ([r for r, counts in routes.items() if not counts[way]] for way in (1, 0))
        for one, other in map(sorted, zip(outs, backs, strict=False)):
            routes[one] = [a + b for a, b in zip(routes[one], routes.pop(other), strict=True)]
        for route, (out, back) in routes.items():
            if out != back:
                uneven.append((-abs(out - back), f"{route.name} ({out} out, {back} back)"))
            yield Course((Way(route, stops),)), (out + back) / 2
    if uneven:
        cause = "the two directions are averaged, though their trips differ, on"
        fix = "to keep them apart, import with --set lines.directed=yes"
        warn(Diagnostic(f"{cause} {some([name for _, name in sorted(uneven)])}", fix=fix))


def _as_rings(trips: Counter[Way], points: Points) -> Iterator[tuple[Course, float]]:
    """A trip out and one back make a ring, the best fitting first. The rest stay one way."""
    pairs = sorted(
        (out.route != back.route, gap, -likeness, -trips[out], out, back)
        for gap, likeness, out, back in opposed(trips, points)
    )
    left = Counter(trips)
    for *_, out, back in pairs:
        if rounds := min(left[out], left[back]):
            left.subtract({out: rounds, back: rounds})
            yield Course((out, back)), rounds
    yield from ((Course((way,)), count) for way, count in (+left).items())


def opposed(ways: Iterable[Way], points: Points) -> set[tuple[float, float, Way, Way]]:
    """Those that could make a ring, with the km between their ends and their share of stops."""
    alike: dict[object, list[Way]] = defaultdict(list)
    for way in sorted(ways):
        alike[way.route.family, way.route.name].append(way)
        alike[way.route.family, oriented(way.stops, False)].append(way)
    return {
        (gap, _likeness(out.stops, back.stops), out, back)
        for each in alike.values()
        for out, back in combinations(each, 2)
        if (gap := _gap(out.stops, back.stops, points)) <= LONGEST_EMPTY_RUN
    }


def _gap(out: Stops, back: Stops, points: Points) -> float:
    """The km from where either ends to where the other starts; infinite unless they are opposed."""

    def apart(one: str, other: str) -> float:
        km = 0.0 if one == other else math.dist(points[one], points[other])
        return math.inf if math.isnan(km) else km

    gap = max(apart(out[-1], back[0]), apart(back[-1], out[0]))
    is_opposed = 3 * gap < min(apart(out[0], out[-1]), apart(back[0], back[-1]))
    return gap if is_opposed else math.inf


def _likeness(one: Stops, other: Stops) -> float:
    return len(set(one) & set(other)) / len({*one, *other})
