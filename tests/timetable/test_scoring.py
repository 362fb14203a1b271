"""The scan and the fleet, against the plainest ways to work them out."""

import itertools
import math
import random

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from lineplan_dsl import load
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.trips import Pattern
from lineplan_dsl.timetable.blocks import Fleet
from lineplan_dsl.timetable.headways import departures
from lineplan_dsl.timetable.scoring import Trips
from lineplan_dsl.timetable.week import Spell
from tests.import_sources import STOPS, WEEK, write

NAMES, PENALTY, UNSERVED = "ABCDEF", 7, 90
POINTS = {name: (50 + at / 20, 8 + at % 2 / 20) for at, name in enumerate(NAMES)}


def random_trips(draws):
    """Each a list of stop, arrival, departure, and whether one may get on and off."""
    for _ in range(5):
        stops = draws.sample(NAMES, draws.randint(2, 5))
        rules = [(draws.random() < 0.85, draws.random() < 0.85) for _ in stops]
        for _ in range(draws.randint(1, 6)):
            time, trip = draws.randint(410, 520), []
            for stop, rule in zip(stops, rules, strict=True):
                trip.append((stop, time, time := time + draws.choice((0, 0, 2)), *rule))
                time += draws.randint(1, 9)
            yield trip


def best_arrival(trips, stop, time, goal, changes=4):
    """With its penalties. A change takes a minute."""
    best = math.inf
    for trip in trips:
        for at, (here, _, leaves, on, _) in enumerate(trip):
            for there, arrives, _, _, off in trip[at + 1 :] if here == stop and on else ():
                if leaves >= time and off and there == goal:
                    best = min(best, arrives)
                elif leaves >= time and off and changes:
                    onward = best_arrival(trips, there, arrives + 1, goal, changes - 1)
                    best = min(best, PENALTY + onward)
    return best


def feed_of(trips):
    times = (
        f"{id},{a // 60}:{a % 60:02}:00,{d // 60}:{d % 60:02}:00,{stop},{at},{1 - on},{1 - off}\n"
        for id, trip in enumerate(trips)
        for at, (stop, a, d, on, off) in enumerate(trip)
    )
    header = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n"
    return {
        "stops.txt": STOPS + "".join(f"{x},{x},{lat},{lon},\n" for x, (lat, lon) in POINTS.items()),
        "routes.txt": "route_id,route_short_name,route_type\nr,R,3\n",
        "calendar.txt": WEEK + "week,1,1,1,1,1,0,0,20260105,20260331\n",
        "trips.txt": "route_id,service_id,trip_id\n"
        + "".join(f"r,week,{id}\n" for id in range(len(trips))),
        "stop_times.txt": header + "".join(times),
    }


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(12))
def test_each_passenger_takes_the_best_journey_on_offer(seed, tmp_path):
    draws = random.Random(seed)
    trips = list(random_trips(draws))
    demand = {x: draws.randint(1, 9) for x in draws.sample([*itertools.permutations(NAMES, 2)], 8)}
    spec = (
        "network {\n"
        + "".join(f"station {x} {{ lat = {a}, lon = {b} }}\n" for x, (a, b) in POINTS.items())
        + "".join(f"{a} -- {b} {{ time = 5 min }}\n" for a, b in itertools.pairwise(NAMES))
        + f"}}\ndemand {{ transfer_penalty = {PENALTY} min, unserved_penalty = {UNSERVED} min\n"
        + "".join(f"{a} -> {b} = {n}\n" for (a, b), n in demand.items())
        + "}\nbands { peak { window = 07:00-08:00 } }\nlines { capacity = 99, budget = 99 }\n"
    )
    write(tmp_path, {"s.lp-spec": spec})
    found = load(tmp_path / "s.lp-spec").evaluate(write(tmp_path / "feed", feed_of(trips)))
    minutes = sum(
        passengers * min(UNSERVED, best_arrival(trips, a, wish, b) - wish)
        for (a, b), passengers in demand.items()
        for wish in np.arange(420.5, 480)
    )
    assert found.timetable["mean_journey"] == pytest.approx(minutes / 60 / sum(demand.values()))
    hours = sum(trip[-1][1] - trip[0][2] for trip in trips) / 60
    assert found.timetable["hours"] == pytest.approx(255 * hours)


@pytest.mark.parametrize("seed", range(20))
def test_the_blocks_are_the_fewest_that_can_run_the_trips(seed):
    draws, layover = random.Random(seed), seed % 3 * 2.5
    points = dict(zip(POINTS, in_space(*zip(*POINTS.values(), strict=True)), strict=True))
    ends = [(*draws.choices(NAMES[:4], k=2), 60 * draws.randint(5, 50)) for _ in range(6)]
    patterns = [Pattern("", "bus", (a, b), (0, s), (0, s), "00", "00") for a, b, s in ends]
    listed = [(draws.randrange(6), 60 * draws.randrange(300)) for _ in range(60)]

    def follows(one, other):
        (_, end, seconds), start = ends[one[0]], ends[other[0]][0]
        empty = 3600 * math.dist(points[end], points[start]) / 20
        return one[1] + seconds + 60 * layover + empty <= other[1]

    able = np.array([[follows(a, b) for b in listed] for a in listed])
    fewest = len(listed) - able[linear_sum_assignment(able, maximize=True)].sum()
    fleet, trips = Fleet(patterns, points, 0), Trips(*np.array(listed).T.copy())
    blocks = fleet.blocks(trips, layover, 5).tolist()
    assert fleet.size(trips, layover) == len(set(blocks)) == fewest
    ordered = sorted(zip(blocks, listed, strict=True), key=lambda x: (x[0], x[1][1]))
    assert all(a != b or follows(x, y) for (a, x), (b, y) in itertools.pairwise(ordered))


@pytest.mark.parametrize("seed", range(30))
def test_bands_join_without_gaps_or_bunches(seed):
    draws = random.Random(seed)
    edges = [3600 * hour for hour in sorted(draws.sample(range(5, 24), 5))]
    spells = [Spell(at, *ends) for at, ends in enumerate(itertools.pairwise(edges))]
    headways = [60 * draws.choice((10, 15, 20, 30, 60)) for _ in spells]
    starts, bands, *_ = departures(spells, headways, [60 * draws.randrange(99) for _ in spells])
    for (a, one), (b, other) in itertools.pairwise(zip(starts, bands, strict=True)):
        least, most = sorted((headways[one], headways[other]))
        assert least <= b - a <= most
    for spell, headway in zip(spells, headways, strict=True):
        assert bands.count(spell.band) * headway == spell.end - spell.start
