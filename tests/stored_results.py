"""Results to draw, store and compare, made without solving anything."""

from itertools import pairwise
from pathlib import Path

from lineplan_dsl.assignment.score import Shares
from lineplan_dsl.results.record import (
    ConnectionRecord,
    Journeys,
    LineRecord,
    Result,
    StationRecord,
)

# Written by the first release, for instances/regional. Never regenerate it.
VERSION_1 = Path(__file__).parent / "release" / "stored" / "regional.json"
# For `WEEK`, whose figures are worked out in its comments.
VERSION_2 = Path(__file__).parent / "release" / "stored-format-2" / "result.json"
WEEK, WEEK_PLAN = VERSION_2.with_name("week.lp-spec"), VERSION_2.with_name("plan.csv")


def sketch(lines, places=None, minutes=None, idle=()):
    """A result from {name: (stops, frequency)}, {station: (lat, lon)} and {OD pair: minutes}.

    Every leg takes 10 minutes, and every OD pair has 10 passengers.
    """
    places, minutes = places or {}, minutes or {}
    paths = [stops for stops, _ in lines.values()] + list(idle)
    legs = list(dict.fromkeys(tuple(sorted(leg)) for path in paths for leg in pairwise(path)))
    ids = sorted({stop for path in paths for stop in path} | set(places))
    records = tuple(
        LineRecord(
            name=name,
            frequency=frequency,
            stops=tuple(stops),
            services=("rail",) * (len(stops) - 1),
            connections=tuple(legs.index(tuple(sorted(leg))) for leg in pairwise(stops)),
            directed=False,
            duration=10.0 * (len(stops) - 1),
            capacity=100.0,
            fixed_cost=0.0,
            variable_cost=1.0,
            loads=((60.0,) * (len(stops) - 1), (20.0,) * (len(stops) - 1)),
        )
        for name, (stops, frequency) in lines.items()
    )
    pairs = len(minutes)
    return Result(
        name="sketch",
        method="evaluate",
        status="feasible",
        seconds=1.0,
        objective=10.0 * sum(minutes.values()),
        cost=float(sum(line.cost for line in records)),
        budget=100.0,
        shares=Shares(1.0, 0.0, 0.0, 0.0),
        lines=records,
        stations=tuple(StationRecord(id, id, *places.get(id, (None, None))) for id in ids),
        connections=tuple(ConnectionRecord(*leg, "rail", 10.0, 10.0, None, False) for leg in legs),
        journeys=Journeys(
            origin=tuple(ids.index(origin) for origin, _ in minutes),
            destination=tuple(ids.index(destination) for _, destination in minutes),
            passengers=(10.0,) * pairs,
            minutes=tuple(map(float, minutes.values())),
            shortest=(10.0,) * pairs,
            unserved=(0.0,) * pairs,
            transfers=(0.0,) * pairs,
        ),
    )
