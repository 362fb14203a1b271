"""Simulated annealing on a timetable, judged trip by trip.

A round tries some moves in one part of a day, side by side. It then scores the whole week with the
best of them, and with all the good ones, and takes the better. Limits have prices, which follow
how far they are passed.
"""

import math
import os
import random
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from lineplan_dsl.runtime.arrays import Floats, Singles
from lineplan_dsl.timetable.draft import Draft, Move
from lineplan_dsl.timetable.judging import Judge, Judged
from lineplan_dsl.timetable.moves import Focus, Moves


def _E(name, default): return float(os.environ.get(name, default))

_ROUND = int(_E("ROUND", 20))  # moves
_TEMPERATURE = _E("T0", 0.3), _E("T1", 0.02)  # first and last, for each way's share of a per cent
_PILOTS = 4  # timetables at random minutes, which show what walks may be of use
_PRUNINGS = 6
_NEARLY = 2  # vehicles below the limit, from which a spell is watched
_STIFFNESS = _E("K0", 0.1), _E("K1", 3)  # by which a price rises for each per cent beyond its limit
_PRICE_STEP, _SPARE = _E("ETA", 0.03), 0.05  # of that rise, in a round; per cent that prices aim to leave
_LEAST_PENALTIES = _E("PV", 0.01), _E("PS", 3e-4)  # for a vehicle too many, and for a minute of a stop's span
_PENALTY_SPEEDS = _E("UP", 15), -_E("DOWN", 6)  # over a whole search, as powers of e


class Search:
    def __init__(self, judge: Judge, moves: Moves, first: Draft, draws: random.Random, workers: Executor) -> None:
        self._judge, self._moves, self._random, self._workers = judge, moves, draws, workers
        self._progress, self._stiffness, self.moves = 0.0, _STIFFNESS[0], 0
        self.current = self.best = self._pruned_for(first)
        self._prices, self._penalties = 0 * self.current.excess, np.array(_LEAST_PENALTIES)

    def _pruned_for(self, draft: Draft) -> Judged:
        self._judge.prune([draft, *(self._moves.at_random(draft) for _ in range(_PILOTS))])
        return self._judged(draft)

    def _judged(self, draft: Draft) -> Judged:
        judged = self._judge.judged(draft, self._judge.ride(draft, self._moves.whole_week))
        return replace(judged, vehicles=self._judge.vehicles(draft))

    def _value(self, judged: Judged) -> float:
        """An augmented Lagrangian."""
        slopes = np.maximum(self._prices + self._stiffness * judged.excess, 0)
        return float(judged.value + slopes @ slopes / (2 * self._stiffness) + self._penalties @ judged.faults)

    def run_round(self, progress: float) -> None:
        """`progress` goes from 0 to 1."""
        if int(progress * _PRUNINGS) > int(self._progress * _PRUNINGS):
            self.current, self.best = self._pruned_for(self.current.draft), self._judged(self.best.draft)
        self._stiffness, temperature = (a * (b / a) ** progress for a, b in (_STIFFNESS, _TEMPERATURE))
        temperature /= self._judge.ways
        draft, value = self.current.draft, self._value(self.current)
        foci, moves = self._moves.draw(draft, _ROUND)
        rest = 0 * self.current.seconds
        if moves and foci != self._moves.whole_week:
            rest = self.current.seconds - self._judge.ride(draft, foci)
        bars = [value - temperature * math.log(1 - self._random.random()) for _ in moves]
        values = list(self._workers.map(lambda x, bar: self._try(x, foci, rest, bar), moves, bars))
        for move, found in zip(moves, values, strict=True):
            self._moves.learn(move, found - value)
        if good := sorted((found, at) for at, found in enumerate(values) if found < bars[at]):
            judged = list(self._workers.map(self._judged, self._drafts([moves[at] for _, at in good])))
            # Together the moves may be as much worse as each may be alone.
            found = [self._value(x) - temperature * len(good) * at for at, x in enumerate(judged)]
            if min(found) < bars[good[0][1]]:
                self.current = judged[found.index(min(found))]
            self.best = min(self.best, *judged, key=lambda each: each.rank)
        self.moves += max(1, len(moves))
        self._adapt(progress)

    def _try(self, move: Move, foci: list[Focus], rest: Singles, bar: float) -> float:
        """Vehicles are counted only where they are scarce, and only if that may matter."""
        draft, now = self.current.draft.after(move), self.current.vehicles
        judged = self._judge.judged(draft, rest + self._judge.ride(draft, foci))
        spells = {(day, x) for day, first, last in foci for x in range(max(0, first - 1), last + 2)}
        near = [key for key, over in now.items() if key[:2] in spells and over >= -_NEARLY]
        at_best = self._value(replace(judged, vehicles=now | {x: now[x] - _NEARLY for x in near}))
        if at_best >= bar:
            return at_best
        return self._value(replace(judged, vehicles=now | self._judge.vehicles(draft, near)))

    def _drafts(self, moves: Sequence[Move]) -> list[Draft]:
        """With the first alone, and with all that go together."""
        alone = merged = self.current.draft.after(moves[0])
        touched = moves[0].routes
        for move in moves[1:]:
            if touched.isdisjoint(move.routes) and self._judge.rules.allow(merged.with_rows(move.frequencies)):
                merged, touched = merged.after(move), touched | move.routes
        return [alone] if merged is alone else [alone, merged]

    def _adapt(self, progress: float) -> None:
        step = _PRICE_STEP * self._stiffness * (self.current.excess + _SPARE)
        self._prices: Floats = np.maximum(self._prices + step, 0)
        speeds = np.where(self.current.faults > 0, *_PENALTY_SPEEDS) * (progress - self._progress)
        self._penalties, self._progress = np.maximum(self._penalties * np.exp(speeds), _LEAST_PENALTIES), progress
