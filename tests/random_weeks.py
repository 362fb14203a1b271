"""Seeded specs with bands and service levels, and their truth from the raw numbers.

The truth knows no bands: it states each as a spec of its own, and adds them up by hand.
"""

import functools
import itertools
import math
import operator
import random
from typing import NamedTuple

import networkx as nx

from lineplan_dsl.problem.lines import Plan
from tests.specs import instance_of
from tests.waiting_lp import objective_with_waiting

SEATS = {"bus": 30, "tram": 55}
DWELL, TURNAROUND = 0.5, 2


class Band(NamedTuple):
    name: str
    hours: int
    days: str
    scale: float
    time_factor: float
    budget: float

    @property
    def weight(self):
        return self.hours * {"weekday": 255, "saturday": 52, "sunday": 58}[self.days]


class Week:
    """A plan is a tuple by band of tuples by route: frequencies, or 0."""

    def __init__(self, seed, stations=5, routes=4, bands=2):
        rng, names = random.Random(seed), "ABCDEFGHIJKL"[:stations]
        edges = {(rng.choice(names[:end][-3:]), names[end]) for end in range(1, stations)}
        edges |= set(rng.sample(list(itertools.combinations(names, 2)), 2))
        self.times = {edge: rng.randint(4, 15) for edge in sorted(edges)}
        self.walks = {tuple(rng.sample(names, 2)): rng.randint(5, 20) for _ in range(seed % 2)}
        graph = nx.Graph(list(self.times))
        ends = itertools.combinations(names, 2)
        paths = [path for pair in ends for path in nx.all_simple_paths(graph, *pair, cutoff=4)]
        self.routes = rng.sample(sorted(paths), routes)
        self.services = [rng.choice(list(SEATS)) for _ in self.routes]
        self.own_times = [
            [rng.randint(3, 15) for _ in path[1:]] if rng.random() < 0.4 else None
            for path in self.routes
        ]
        pairs = rng.sample(list(itertools.permutations(names, 2)), 2 * stations)
        self.passengers = {pair: rng.randint(5, 60) for pair in pairs}
        self.waiting = 0.5 * (seed % 4 != 2)
        self.weights = rng.choice([1, 1.5, 2]), rng.choice([1, 2])
        self.headways = rng.choice([(20, 40, 120), (15, 30, 60), (24, 45, 90)])
        self.whole_vehicles, self.layover = rng.random() < 0.5, rng.choice([0, 0.2])
        self.fixed_cost, self.max_lines = rng.choice([0, 0.5]), rng.randint(2, 4)
        self.budget = rng.choice([4, 5, 7])
        self.bands = [
            Band("peak", 4, "weekday", 1, 1.25, self.budget),
            Band("sunday", 10, "sunday", 0.4, 1, self.budget - rng.randint(0, 2)),
            Band("saturday", 12, "saturday", 0.7, 0.9, self.budget - rng.randint(0, 1)),
        ][:bands]

    @property
    def text(self):
        bands = "\n".join(
            f"{x.name} {{ window = 06:00-{6 + x.hours}:00, days = {x.days}, scale = {x.scale}, "
            f"time_factor = {x.time_factor}, budget = {x.budget} }}"
            for x in self.bands
        )
        headways = ", ".join(f"{minutes} min" for minutes in self.headways)
        return f"""{self._one_period(1, 1)}
            bands {{ {bands} }}
            lines {{ whole_vehicles = {self.whole_vehicles}, layover = {100 * self.layover}% }}
            rules {{ headways = [{headways}], max_lines = {self.max_lines} }}
        """

    def instance(self, *overrides):
        return instance_of(self.text, f"lines.budget={self.budget}", *overrides)

    def plan(self, instance, frequencies):
        lines = {(line.band, line.name): line for line in instance.pool}
        return Plan.of(
            (lines[band, f"R{route}"], frequency)
            for band, own in enumerate(frequencies)
            for route, frequency in enumerate(own)
        )

    def frequencies(self, plan):
        found = {(line.band, line.name): frequency for line, frequency in plan}
        routes, bands = range(len(self.routes)), range(len(self.bands))
        return tuple(tuple(found.get((band, f"R{x}"), 0) for x in routes) for band in bands)

    def objective(self, frequencies):
        return sum(
            x.weight * self.minutes(x, own) for x, own in zip(self.bands, frequencies, strict=True)
        )

    @functools.cache  # noqa: B019
    def minutes(self, band, frequencies):
        """For one period."""
        alone = instance_of(self._one_period(band.scale, band.time_factor))
        return objective_with_waiting(alone, Plan.of(zip(alone.pool, frequencies, strict=True)))

    def cost(self, band, frequencies):
        total = 0
        for route, frequency in enumerate(frequencies):
            times = self._leg_times(route)
            run = band.time_factor * sum(times) + DWELL * (len(times) - 1)
            vehicles = 2 * (run + max(TURNAROUND, self.layover * run)) * frequency / 60
            vehicles = math.ceil(vehicles - 1e-9) if self.whole_vehicles else vehicles
            total += vehicles + self.fixed_cost * (frequency > 0)
        return total

    def is_feasible(self, frequencies):
        costs = map(self.cost, self.bands, frequencies)
        is_paid = all(cost <= x.budget + 1e-6 for cost, x in zip(costs, self.bands, strict=True))
        return is_paid and sum(map(any, zip(*frequencies, strict=True))) <= self.max_lines

    @property
    def levels(self):
        return [0, *sorted(60 / minutes for minutes in self.headways)]

    def optimum(self):
        """Given the routes, each band is on its own."""
        routes = range(len(self.routes))
        return min(
            sum(band.weight * self._best_with(band, chosen) for band in self.bands)
            for chosen in itertools.combinations(routes, self.max_lines)
        )

    def _best_with(self, band, chosen):
        choices = [self.levels if route in chosen else [0] for route in range(len(self.routes))]
        paid = [x for x in itertools.product(*choices) if self.cost(band, x) <= band.budget + 1e-6]
        beaten = {x for x in paid for y in paid if x != y and all(map(operator.le, x, y))}
        return min(self.minutes(band, each) for each in paid if each not in beaten)

    def _leg_times(self, route):
        legs = (tuple(sorted(leg)) for leg in itertools.pairwise(self.routes[route]))
        return self.own_times[route] or [self.times[leg] for leg in legs]

    def _one_period(self, scale, factor):
        network = [
            f"walk {a} -- {b} {{ time = {time} min }}" for (a, b), time in self.walks.items()
        ]
        network += [
            f"{a} -- {b} {{ time = {factor * time:.9f} min, service = {service} }}"
            for (a, b), time in self.times.items()
            for service in SEATS
        ]
        trips = [f"{a} -> {b} = {scale * n:.9f}" for (a, b), n in self.passengers.items()]
        lines = [f"capacity.{service} = {seats}" for service, seats in SEATS.items()]
        for number, (path, own) in enumerate(zip(self.routes, self.own_times, strict=True)):
            times = ", ".join(f"{factor * time:.9f} min" for time in own or ())
            times = f", times = [{times}]" if own else ""
            service = self.services[number]
            lines.append(f"line R{number} = {' -- '.join(path)} {{ service = {service}{times} }}")
        return f"""
            network {{ dwell = {DWELL} min, {", ".join(network)} }}
            demand {{
              waiting = {self.waiting}, transfer_penalty = 4 min, unserved_penalty = 150 min
              wait_weight = {self.weights[0]}, walk_weight = {self.weights[1]}, {", ".join(trips)}
            }}
            lines {{ turnaround = {TURNAROUND} min, fixed_cost = {self.fixed_cost} }}
            lines {{ {", ".join(lines)} }}
        """
