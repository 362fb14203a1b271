"""Simulated annealing on a timetable, judged trip by trip.

A round tries some moves in one part of a day, side by side. It then scores the whole week with the
best of them, and with all the good ones, and takes the better. Values are percentages of today's
passenger minutes. Limits have prices, which follow how far they are passed.
"""

import math
import random
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lineplan_dsl.runtime.arrays import Floats, Singles
from lineplan_dsl.timetable.limits import Limits, losers
from lineplan_dsl.timetable.moves import Draft, Focus, Move, Moves
from lineplan_dsl.timetable.plan_rules import PlanRules
from lineplan_dsl.timetable.scan import WIDTH, Calls
from lineplan_dsl.timetable.scoring import Passengers, Scanner, Trips, counting_uses, pruned
from lineplan_dsl.timetable.service import Service

import os


def _E(name, default):
    return float(os.environ.get(name, default))


ROUND = int(_E("ROUND", 20))  # moves
_TEMPERATURE = _E("T0", 0.3), _E("T1", 0.02)  # first and last, over the number of ways
_LEARNING = _E(
    "LEARN", 0.1
)  # over the number of ways: for a change of headway or minutes in the day
_PILOTS = 4  # timetables at random minutes, which show what walks may be of use
_BEFORE, _AFTER, _ONWARD = 60, 30, 90  # minutes: of wishes around a focus, and of trips after them
_AROUND = 3600  # seconds before and after a spell, in which vehicles count for it
_NEARLY = 2  # vehicles below the limit, from which a spell is watched
_STIFFNESS = (
    _E("K0", 0.1),
    _E("K1", 3),
)  # of the price of a limit, for each per cent beyond it: first and last
_FIRST_PRICES = _E("PV", 0.01), 1e-4  # of a vehicle too many, and of a minute at a stop


class Rough(NamedTuple):
    """What can be said of a draft without its passengers or vehicles."""

    price: float
    excess: Floats  # in per cent, over the limits on amounts
    span: float


@dataclass(frozen=True)
class Judged:
    draft: Draft
    rough: Rough
    seconds: Singles  # by OD pair
    minutes: float
    losing: tuple[float, float]  # in per cent, as `losers` gives them
    vehicles: dict[tuple[int, int, float], int]  # too many, by day, spell or -1, and layover


class Search:
    def __init__(
        self,
        service: Service,
        limits: Limits,
        rules: PlanRules,
        calls: Calls,
        passengers: Passengers,
        today: Floats | None,
        first: Draft,
        seed: int,
        workers: Executor,
    ) -> None:
        """`today` has the passenger minutes of the feed's own timetable."""
        self._service, self._limits, self._rules, self._workers = service, limits, rules, workers
        self._random = random.Random(seed)
        self._moves, self._local = Moves(service, rules, self._random), threading.local()
        ((_, self._riders),) = passengers.blocks()
        self._passengers = self._padded(100 * passengers.total / passengers.total.sum())
        self._calls = self._useful(calls, first)
        self._unit, self._today = 100 / passengers.total.sum(), None
        self._scale = float(
            self._ride_week(first).sum() if today is None else 60 * self._unit * today.sum()
        )
        if today is not None and limits.asked.max_losers is not None:
            self._today = self._padded(60 * self._unit * today)
        self._per_minute = 100 * 60 * self._unit / self._scale
        self.current = self._judge(first)
        self._prices = np.zeros(len(self._excess(self.current)))
        self._penalties, self._stiffness = np.array(_FIRST_PRICES), _STIFFNESS[0]
        self.best, self.moves = self.current, 0

    @staticmethod
    def _padded(matrix: Floats) -> Singles:
        return np.pad(matrix, ((0, 0), (0, WIDTH - len(matrix)))).astype(np.float32).ravel()

    def _useful(self, calls: Calls, first: Draft) -> Calls:
        scanner, passes = Scanner(counting_uses(calls)), np.zeros(len(calls.last))
        for draft in first, *(self._moves.at_random(first) for _ in range(_PILOTS)):
            for day, riders, trips in zip(
                self._service.days, self._riders, draft.week, strict=True
            ):
                scanner.ride(riders, trips, day.wishes[0].start // 60, day.wishes[-1].end // 60)
                passes += np.bincount(trips.pattern, minlength=len(passes))
        return pruned(scanner.calls, passes)

    def _ride(self, draft: Draft, focus: Focus) -> Singles:
        if not hasattr(self._local, "scanner"):
            self._local.scanner = Scanner(self._calls)
        day = self._service.days[focus.day]
        begin = max(day.wishes[0].start // 60, day.spells[focus.first].start // 60 - _BEFORE)
        end = min(day.wishes[-1].end // 60, day.spells[focus.last].end // 60 + _AFTER)
        last = 60 * (end + _ONWARD) if end < day.wishes[-1].end // 60 else math.inf
        scan = self._local.scanner.ride(
            self._riders[focus.day], draft.trips(focus.day), begin, end, last
        )
        return np.asarray(scan.seconds.flat * np.float32(self._unit))

    def _ride_week(self, draft: Draft) -> Singles:
        days = enumerate(self._service.days)
        return np.add.reduce(
            [self._ride(draft, Focus(n, 0, len(day.spells) - 1)) for n, day in days]
        )

    def _rough(self, draft: Draft, earlier: Rough | None = None) -> Rough:
        price, excess = self._rules.price_and_excess(draft.frequencies)
        amounts = draft.amounts
        own = [
            100 * (amounts[x] / (most or 1e-9) - 1) for x, (most, _) in self._limits.amounts.items()
        ]
        price = price * self._per_minute + self._rules.new_lines(draft.frequencies)
        price += _LEARNING * draft.changes / len(self._service.ways)
        span = sum(
            self._limits.span_loss(day, draft.trips(day)).sum() for day in range(len(self._riders))
        )
        return Rough(price, np.append(excess, own), float(span))

    def _vehicles(
        self, draft: Draft, keys: Sequence[tuple[int, int, float]]
    ) -> dict[tuple[int, int, float], int]:
        found = {}
        for day, spell, layover in keys:
            trips = draft.trips(day)
            if spell >= 0:
                _, start, end = self._service.days[day].spells[spell]
                ends = trips.start + 3600 * self._service.amounts[trips.pattern, 0]
                trips = trips.where(
                    (ends >= start - _AROUND / 2) & (trips.start < end + _AROUND / 2)
                )
            found[day, spell, layover] = (
                self._service.fleet.size(trips, layover) - self._limits.vehicles[layover][0]
            )
        return found

    def _judged(self, draft: Draft, seconds: Singles) -> Judged:
        losing = (
            (0.0, 0.0) if self._today is None else losers(seconds, self._today, self._passengers)
        )
        minutes = 100 * float(seconds.sum(dtype=float)) / self._scale
        return Judged(draft, self._rough(draft), seconds, minutes, losing, {})

    def _judge(self, draft: Draft) -> Judged:
        keys = [
            (number, spell, layover)
            for number, day in enumerate(self._service.days)
            for spell in range(-1, len(day.spells))
            for layover in self._limits.vehicles
        ]
        return replace(
            self._judged(draft, self._ride_week(draft)), vehicles=self._vehicles(draft, keys)
        )

    def _excess(self, judged: Judged, *, is_exact: bool = False) -> Floats:
        most = self._limits.asked.max_losers
        return np.append(
            judged.rough.excess, judged.losing[not is_exact] - 100 * (1 if most is None else most)
        )

    @staticmethod
    def _faults(judged: Judged) -> Floats:
        return np.array([sum(x for x in judged.vehicles.values() if x > 0), judged.rough.span])

    def _value(self, judged: Judged) -> float:
        """An augmented Lagrangian."""
        slopes = np.maximum(self._prices + self._stiffness * self._excess(judged), 0)
        priced = (slopes @ slopes) / (2 * self._stiffness) + self._penalties @ self._faults(judged)
        return judged.minutes + judged.rough.price + float(priced)

    def rank(self, judged: Judged) -> tuple[float, float]:
        """How far it is from the limits, and then its value."""
        beyond = self._excess(judged, is_exact=True).clip(0).sum() + self._faults(judged) @ [
            1,
            0.01,
        ]
        return float(beyond) * (beyond > 1e-7), judged.minutes + judged.rough.price

    def _try(self, move: Move, focus: Focus, rest: Singles, most: float) -> float:
        draft = self.current.draft.after(move)
        judged = self._judged(draft, rest + self._ride(draft, focus))
        now = self.current.vehicles
        near = [
            x
            for x in now
            if x[0] == focus.day
            and focus.first - 1 <= x[1] <= focus.last + 1
            and x[1] >= 0
            and now[x] >= -_NEARLY
        ]
        at_best = {x: y - (_NEARLY if x in near else 0) for x, y in now.items()}
        if self._value(replace(judged, vehicles=at_best)) >= most:
            return math.inf
        return self._value(replace(judged, vehicles=now | self._vehicles(draft, near)))

    def run_round(self, progress: float) -> None:
        def between(ends: tuple[float, float]) -> float:
            return float(ends[0] * (ends[1] / ends[0]) ** progress)

        current, self._stiffness = self.current, between(_STIFFNESS)
        temperature = between(_TEMPERATURE) / len(self._service.ways)
        focus, moves = self._moves.draw(current.draft, ROUND)
        is_whole = len(self._riders) == 1 and focus.last - focus.first + 1 == len(
            self._service.days[0].spells
        )
        rest = current.seconds - (current.seconds if is_whole else self._ride(current.draft, focus))
        value = self._value(current)
        bars = [value - temperature * math.log(1 - self._random.random()) for _ in moves]
        values = self._workers.map(
            lambda move, most: self._try(move, focus, rest, most), moves, bars
        )
        good = sorted((x, n) for n, x in enumerate(values) if x < bars[n])
        self.moves += len(moves)
        if good:
            alone = merged = current.draft.after(moves[good[0][1]])
            touched = set(moves[good[0][1]].routes)
            for move in (moves[number] for _, number in good[1:]):
                if touched.isdisjoint(move.routes) and self._rules.allow(
                    (more := merged.after(move)).frequencies
                ):
                    merged, touched = more, touched | move.routes
            drafts = [alone] if merged is alone else [alone, merged]
            judged = list(self._workers.map(self._judge, drafts))
            gains = [
                self._value(x) - value - (temperature * len(good) if n else 0)
                for n, x in enumerate(judged)
            ]
            chosen = judged[int(np.argmin(gains))]
            if min(gains) < bars[good[0][1]] - value:
                self.current = chosen
            self.best = min(self.best, *judged, key=self.rank)
        self._adapt(progress)

    def _adapt(self, progress: float) -> None:
        step = _E("ETA", 0.03) * self._stiffness * (self._excess(self.current) + 0.05)
        self._prices = np.maximum(self._prices + step, 0)
        elapsed, self._progress = progress - getattr(self, "_progress", 0.0), progress
        rates = np.where(self._faults(self.current) > 0, _E("UP", 12), -_E("DOWN", 6)) * elapsed
        self._penalties = np.maximum(self._penalties * np.exp(rates), _FIRST_PRICES)
