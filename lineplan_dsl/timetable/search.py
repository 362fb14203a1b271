"""Simulated annealing on a timetable, judged trip by trip.

A round tries some moves in one part of a day, side by side. It then scores the whole week with the
best of them, and with all the good ones, and takes the better. Limits have prices, which follow
how far they are passed.
"""

import math
import random
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from lineplan_dsl.runtime.arrays import Floats, Singles
from lineplan_dsl.timetable.draft import Draft, Move
from lineplan_dsl.timetable.judging import LOSERS_PRICE, SPAN_PRICE, Judge, Judged
from lineplan_dsl.timetable.moves import Focus, Moves
from lineplan_dsl.timetable.sampling import Sample
from lineplan_dsl.timetable.service import Service

_ROUND = 20  # moves
# Temperatures are in each way's share of a per cent. A cooling's first is 1 if it has so many moves
# for each way.
COLD, MILD, WARM, HOT = 600, 250, 130, 70
_FIRST_TEMPERATURES, _LAST_TEMPERATURE = (0.25, 4), 0.01
_PILOTS = 4  # timetables at random minutes, which show what walks may be of use
_PRUNINGS = 6
_NEARLY = 2  # vehicles below the limit, from which a spell is watched
# By how much a sample may be too gloomy: a share of its loss, of a way's per cent, and of losers.
_DOUBT, _LEAST_DOUBT, _LOSERS_DOUBT = 0.35, 0.4, 0.03
_STIFFNESS = 0.007, 0.1, 5  # by which a price rises for each per cent beyond its limit
_SETTLED, _STRICT_FROM = 0.7, 0.85
_PRICE_STEP, _SPARE = 0.2, 0.05  # of that rise, in a round; per cent that prices aim to leave
_LEAST_PENALTIES = 0.01, 0.001  # for a vehicle too many, and for a minute of a stop's span
_USUAL_WAYS = 40  # with fewer, a vehicle is worth far more
_LAST_CHARGE = 1.0  # for passing a ceiling at all, which a price would not see if by a hair
_PENALTY_RANGE = 30  # until the search is strict
_PENALTY_SPEEDS = 15, -6  # over a whole search, as powers of e


class Search:
    def __init__(
        self,
        service: Service,
        judge: Judge,
        moves: Moves,
        first: Draft,
        draws: random.Random,
        workers: Executor,
    ) -> None:
        self._service = service
        self._judge, self._moves, self._random, self._workers = judge, moves, draws, workers
        self._settled: Floats | float = 0.0  # the prices before the last cooling grew strict
        self._least = np.multiply(_LEAST_PENALTIES, (max(1, _USUAL_WAYS / judge.ways) ** 2, 1))
        self.restart([first], COLD)

    def restart(self, drafts: Sequence[Draft], moves_to_melt: int) -> None:
        """From the best of these."""
        self._moves.forget()
        self._progress, self._moves_to_melt = 0.0, moves_to_melt
        self.current = self.best = self.best_of(drafts)
        self._prices = self._settled + 0 * self.current.excess
        self._stiffness, self._penalties, self.moves = _STIFFNESS[0], self._least, 0

    def best_of(self, drafts: Sequence[Draft]) -> Judged:
        return min(self._pruned_for(drafts), key=lambda each: each.rank)

    def _pruned_for(self, drafts: Sequence[Draft]) -> list[Judged]:
        self._judge.prune([*drafts, *(self._moves.at_random(drafts[0]) for _ in range(_PILOTS))])
        return list(map(self._judged, drafts))

    def _judged(self, draft: Draft) -> Judged:
        judged = self._judge.judged(draft, self._judge.ride(draft, self._moves.whole_week))
        return replace(judged, vehicles=self._judge.vehicles(draft))

    def _value(self, judged: Judged) -> float:
        """An augmented Lagrangian."""
        slopes = np.maximum(self._prices + self._stiffness * judged.excess, 0)
        squares = slopes @ slopes - max(0, slopes[-1] - LOSERS_PRICE) ** 2
        passed = np.count_nonzero(judged.excess[:-1] > 0) * _LAST_CHARGE
        charge = passed * max(0, self._progress - _SETTLED) / (1 - _SETTLED)
        penalty = squares / (2 * self._stiffness) + self._penalties @ judged.faults + charge
        return float(judged.value + penalty)

    def run_round(self, progress: float) -> None:
        """`progress` goes from 0 to 1 after each start."""
        if int(progress * _PRUNINGS) > int(self._progress * _PRUNINGS):
            self.current, self.best = self._pruned_for([self.current.draft, self.best.draft])
        self._stiffness = math.exp(np.interp(progress, (0, _STRICT_FROM, 1), np.log(_STIFFNESS)))
        ways, expected = self._judge.ways, self.moves / (progress or 1)
        first = np.clip(expected / ways / self._moves_to_melt, *_FIRST_TEMPERATURES)
        temperature = first * (_LAST_TEMPERATURE / first) ** progress / ways
        draft, value = self.current.draft, self._value(self.current)
        foci, moves = self._moves.draw(draft, _ROUND, progress)
        rest = 0 * self.current.seconds
        if moves and foci != self._moves.whole_week:
            rest = self.current.seconds - self._judge.ride(draft, foci)
        heats = [-temperature * math.log(1 - self._random.random()) for _ in moves]
        sample = Sample(self._service, self._judge, draft, foci, self._random)
        trial = partial(self._try, foci, rest, sample)
        tried = list(self._workers.map(trial, moves, [value + heat for heat in heats]))
        losses = [self._value(each) - value for each in tried]
        for move, loss in zip(moves, losses, strict=True):
            self._moves.learn(move, loss)
        if good := sorted(
            (x for x, heat in enumerate(heats) if losses[x] < heat), key=losses.__getitem__
        ):
            drafts, slack = self._merged([(moves[x], tried[x], heats[x]) for x in good])
            judged = list(self._workers.map(self._judged, drafts))
            margins = [
                self._value(x) - value - heat for x, heat in zip(judged, slack, strict=False)
            ]
            if min(margins) < 0:
                self.current = judged[margins.index(min(margins))]
            self.best = min(self.best, *judged, key=lambda each: each.rank)
        self.moves += max(1, len(moves))
        self._adapt(progress)

    def _try(
        self, foci: list[Focus], rest: Singles, sample: Sample, move: Move, bar: float
    ) -> Judged:
        """Roughly, as soon as it cannot get below the bar. Only scarce vehicles are counted."""
        draft, now, judge = self.current.draft.after(move), self.current.vehicles, self._judge
        spells = {(day, x) for day, first, last in foci for x in range(max(0, first - 1), last + 2)}
        near = [
            key
            for key, over in now.items()
            if key[:2] in spells and over >= -_NEARLY - 2 * bool(move.frequencies)
        ]
        fewest = now | {x: now[x] - _NEARLY for x in near}
        if (loss := sample.loss(move, draft)) is not None:
            guess = judge.judged(draft, self.current.seconds)
            guess = replace(guess, value=guess.value + loss, vehicles=fewest)
            doubt = (
                _DOUBT * abs(loss) + _LEAST_DOUBT / judge.ways + _LOSERS_DOUBT * self._prices[-1]
            )
            if self._value(guess) - doubt >= bar:
                return guess
        judged = replace(judge.judged(draft, rest + judge.ride(draft, foci)), vehicles=fewest)
        if self._value(judged) >= bar:
            return judged
        return replace(judged, vehicles=now | judge.vehicles(draft, near))

    def _merged(
        self, good: Sequence[tuple[Move, Judged, float]]
    ) -> tuple[list[Draft], list[float]]:
        """The first move alone, and with each other that still pays if their changes just add up.

        Each comes with the loss that it may bring.
        """
        (move, merged, heat), now, judge = good[0], self.current, self._judge
        alone, touched, slack = merged.draft, move.routes, [heat, heat]
        for move, own, heat in good[1:]:
            if touched.isdisjoint(move.routes) and judge.rules.allow(
                merged.draft.with_rows(move.frequencies)
            ):
                both = judge.judged(
                    merged.draft.after(move), merged.seconds + own.seconds - now.seconds
                )
                vehicles = {
                    x: y + max(0, own.vehicles[x] - now.vehicles[x])
                    for x, y in merged.vehicles.items()
                }
                loss = self._value(both := replace(both, vehicles=vehicles)) - self._value(merged)
                if loss < heat:
                    merged, touched, slack[1] = both, touched | move.routes, slack[1] + max(0, loss)
        return [alone, merged.draft][: 1 + (merged.draft is not alone)], slack

    def _adapt(self, progress: float) -> None:
        step = _PRICE_STEP * self._stiffness * (self.current.excess + _SPARE)
        self._prices = np.maximum(self._prices + step, 0)
        self._prices[-1] = min(self._prices[-1], LOSERS_PRICE)
        self._settled = self._prices if progress < _SETTLED else self._settled
        speeds = np.where(self.current.faults > 0, *_PENALTY_SPEEDS) * (progress - self._progress)
        least = self._least
        most = least * _PENALTY_RANGE if progress < _STRICT_FROM else (math.inf, SPAN_PRICE)
        speeds *= 1 if progress < _STRICT_FROM else 4
        self._penalties, self._progress = (
            (self._penalties * np.exp(speeds)).clip(least, most),
            progress,
        )
