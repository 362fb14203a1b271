"""Seeded specs with rules and prices of their own, and their truth from the raw numbers."""

import functools
import itertools
import math
import random
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from lineplan_dsl.problem.lines import Plan
from tests.brute_force import plan_objective
from tests.specs import instance_of

NAMES, DWELL, TURNAROUND, FIXED_COST = "ABCDE", 0.5, 3, 0.4
BANDS = {"peak": (4 * 255, 1, 1.25), "late": (3 * 255, 0.4, 1)}  # weight, scale and time factor
MEASURES = "lines", "departures", "vehicles", "hours", "kilometres", "cost"


class Sum(NamedTuple):
    """`values` is by plan and band, and the same in all bands unless it holds in each."""

    text: str
    values: np.ndarray


class Study:
    """Every plan is a row of `plans`, by band and route."""

    def __init__(self, seed, *, bands=False, waiting=False):
        rng = self._rng = random.Random(seed)
        edges = {(rng.choice(NAMES[:end][-3:]), NAMES[end]) for end in range(1, len(NAMES))}
        edges |= set(rng.sample(list(itertools.combinations(NAMES, 2)), 2))
        self._edges = {x: (rng.randint(4, 15), rng.randint(2, 9)) for x in sorted(edges)}
        graph, ends = nx.Graph(list(self._edges)), itertools.combinations(NAMES, 2)
        paths = [path for pair in ends for path in nx.all_simple_paths(graph, *pair, cutoff=3)]
        self._routes = rng.sample(sorted(paths), 3 if bands else 4)
        self._services = [rng.choice(["bus", "tram"]) for _ in self._routes]
        self._trips = {
            x: rng.randint(5, 50) for x in rng.sample(list(itertools.permutations(NAMES, 2)), 10)
        }
        self._bands, self._waiting = BANDS if bands else {"": (1, 1, 1)}, 0.5 * waiting
        self._is_whole, self.budget = bands and seed % 2 == 1, rng.choice([4, 6, 8])
        self._levels = (1, 2) if bands else (1, 2, 3, 4)
        shape = len(self._bands), len(self._routes)
        every = itertools.product((0, *self._levels), repeat=math.prod(shape))
        self.plans = np.array(list(every)).reshape(-1, *shape)
        self.is_feasible = (
            self.measure("cost", range(len(self._routes))).max(axis=1) <= self.budget + 1e-6
        )
        self.today = self.plans[rng.choice(np.flatnonzero(self.is_feasible))]
        self.named = self._sum(rng.randint(1, 2))
        self.rules = [self._rule() for _ in range(rng.randint(1, 3))]
        self.objective, self.per_minute, self.prices = self._objective(seed % 4)

    def instance(self, *overrides):
        bands = (
            f"{x} {{ window = 0{3 * n}:00-{3 * n + weight // 255}:00, days = weekday, "
            f"days_a_year = 255, scale = {scale}, time_factor = {factor} }}"
            for n, (x, (weight, scale, factor)) in enumerate(self._bands.items())
            if x
        )
        text = f"""{self._one_period(1, 1)}
            bands {{ {", ".join(bands)} }}
            lines {{ whole_vehicles = {self._is_whole} }}
            measures {{ own = {self.named.text} }}
            rules {{ frequencies = {list(self._levels)}, {", ".join(self.rules)} }}
            solve {{ objective = {self.objective} }}
        """
        return instance_of(
            text,
            f"lines.budget={self.budget}",
            *overrides,
            tables={"start": self.table(self.today)},
        )

    def table(self, plan):
        columns = {
            f"frequency.{x}".rstrip("."): own for x, own in zip(self._bands, plan, strict=True)
        }
        return pd.DataFrame({"line": [f"R{x}" for x in range(len(self._routes))], **columns})

    def number_of(self, plan):
        found = np.zeros(self.plans.shape[1:])
        for line, frequency in plan:
            found[line.band, int(line.name[1:])] = frequency
        return int(np.flatnonzero((self.plans == found).all(axis=(1, 2)))[0])

    def minimised(self, number):
        weights = (weight for weight, _, _ in self._bands.values())
        minutes = (
            w * self._minutes(x, tuple(own))
            for w, x, own in zip(weights, self._bands, self.plans[number], strict=True)
        )
        return (sum(minutes) if self.per_minute else 0) * self.per_minute + self.prices[number]

    @functools.cached_property
    def optimum(self):
        return min(map(self.minimised, np.flatnonzero(self.is_feasible)), default=None)

    def measure(self, name, routes, band=None):
        """By plan and band."""
        weights, _, factors = np.array(list(self._bands.values())).T
        minutes, lengths = np.array([self._figures(route) for route in self._routes]).T
        stops = np.array([len(route) for route in self._routes])
        duration = np.outer(factors, minutes) + DWELL * (stops - 2)
        frequency = self.plans * np.isin(np.arange(len(stops)), list(routes))
        if band is not None:
            frequency = frequency * (np.arange(len(weights)) == band)[:, None]
        vehicles = frequency * 2 * (duration + TURNAROUND) / 60
        vehicles = np.ceil(vehicles - 1e-9) if self._is_whole else vehicles
        each = {
            "departures": frequency,
            "vehicles": vehicles,
            "cost": vehicles + FIXED_COST * (frequency > 0),
            "hours": frequency * 2 * duration / 60 * weights[:, None],
            "kilometres": frequency * 2 * lengths * weights[:, None],
            "lines": (frequency > 0).any(axis=1, keepdims=True),
        }[name].sum(axis=2)
        if band is not None or name in ("hours", "kilometres", "lines"):
            each = each.sum(axis=1, keepdims=True)
        return each * np.ones(len(weights))

    def _figures(self, route):
        return np.sum(
            [self._edges[tuple(sorted(leg))] for leg in itertools.pairwise(route)], axis=0
        )

    def _filtered(self, name):
        """With filters that one route matches at least, and those that match."""
        rng, at = self._rng, self._rng.randrange(len(self._routes))
        route, other, leg = (
            self._routes[at],
            rng.choice(NAMES),
            rng.randrange(len(self._routes[at]) - 1),
        )
        hop = {*route[leg : leg + 2]}
        tests = {
            f"line = [R{at}, R0]": lambda x: x in (at, 0),
            f"service = {self._services[at]}": lambda x: self._services[x] == self._services[at],
            f"calls_at = [{route[leg]}, {other}]": lambda x: (
                {route[leg], other} & {*self._routes[x]}
            ),
            f"ends_at = {route[-1]}": lambda x: (
                route[-1] in (self._routes[x][0], self._routes[x][-1])
            ),
            f"over = {' -- '.join(sorted(hop))}": lambda x: (
                hop in map(set, itertools.pairwise(self._routes[x]))
            ),
        }
        chosen = rng.sample(list(tests), rng.choice([0, 1, 1, 2]))
        routes = {x for x in range(len(self._routes)) if all(tests[each](x) for each in chosen)}
        band = rng.randrange(2) if len(self._bands) > 1 and rng.random() < 0.3 else None
        chosen += [] if band is None else [f"band = {list(self._bands)[band]}"]
        return name + f" {{ {', '.join(chosen)} }}" * bool(chosen), routes, band

    def _sum(self, terms, within=None, signs=(1, 1, 1, -1)):
        texts, total = [], 0
        for _ in range(terms):
            text, routes, band = self._filtered(name := self._rng.choice(MEASURES))
            size = {"hours": 1e-3, "kilometres": 1e-4}.get(name, 1) if len(self._bands) > 1 else 1
            weight = self._rng.choice([1, 1, 2, 0.5]) * self._rng.choice(signs) * size
            texts.append(f"{weight} * {text}")
            total = total + weight * self.measure(
                name, routes if within is None else routes & within, band
            )
        return Sum(" + ".join(texts), total)

    def _rule(self):
        rng, relation = self._rng, self._rng.choice(["<=", "<=", ">=", ">=", "=="])
        keeps = {"<=": np.less_equal, ">=": np.greater_equal, "==": np.equal}[relation]
        today = int(np.flatnonzero((self.plans == self.today).all(axis=(1, 2)))[0])
        form = rng.choice(["limit", "limit", "today", "two sides", "each"])
        if form == "each":
            share, state = rng.choice([0.5, 1, 1.5]), rng.getstate()
            for station in NAMES:
                rng.setstate(state)
                left = self._sum(
                    1, {x for x, route in enumerate(self._routes) if station in route}, (1,)
                )
                self._keep(keeps, left.values, share * left.values[today])
            return f"each station {{ {left.text} {relation} {share} * today }}"
        left = Sum("own", self.named.values) if rng.random() < 0.3 else self._sum(rng.randint(1, 2))
        if form == "today":
            right = Sum("today", left.values[today])
        elif form == "two sides":
            right = self._sum(1, signs=(1,))
        else:
            limit = left.values[rng.choice([today, *np.flatnonzero(self.is_feasible)[::7]])].max()
            right = Sum(f"{limit:.12f}", limit)
        self._keep(keeps, left.values, right.values)
        return f"{left.text} {relation} {right.text}"

    def _keep(self, keeps, left, right):
        self.is_feasible &= keeps(np.round(left - right, 7), 0).all(axis=1)

    def _objective(self, kind):
        if kind == 0:
            return "passenger_time", 1, np.zeros(len(self.plans))
        price, weight = self._sum(self._rng.randint(1, 2)), (0, 1, 2, 0)[kind]
        factor = 1 if kind == 3 else self._rng.choice([30, 300]) * 500 ** (len(self._bands) > 1)
        text = f"{weight} * passenger_time + " * bool(weight) + f"{factor} * ({price.text}) + 7"
        return text, weight, factor * price.values.max(axis=1) + 7

    @functools.cache  # noqa: B019
    def _minutes(self, band, frequencies):
        alone = self._alone(band)
        return plan_objective(alone, Plan.of(zip(alone.pool, map(int, frequencies), strict=True)))

    @functools.cache  # noqa: B019
    def _alone(self, band):
        return instance_of(self._one_period(*self._bands[band][1:]))

    def _one_period(self, scale, factor):
        network = (
            f"{a} -- {b} {{ time = {factor * time} min, length = {length}, service = {service} }}"
            for (a, b), (time, length) in self._edges.items()
            for service in ("bus", "tram")
        )
        trips = (f"{a} -> {b} = {scale * n:.9f}" for (a, b), n in self._trips.items())
        routes = enumerate(zip(self._routes, self._services, strict=True))
        lines = (
            f"line R{n} = {' -- '.join(x)} {{ service = {service} }}" for n, (x, service) in routes
        )
        return f"""
            network {{ dwell = {DWELL} min, {", ".join(network)} }}
            demand {{ waiting = {self._waiting}, unserved_penalty = 120 min, {", ".join(trips)} }}
            lines {{ turnaround = {TURNAROUND} min, fixed_cost = {FIXED_COST}, {", ".join(lines)} }}
            lines {{ capacity.bus = 25, capacity.tram = 45 }}
        """


study = functools.cache(Study)
