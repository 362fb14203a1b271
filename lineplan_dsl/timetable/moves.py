"""A timetable in the making, and the ways to change it a little."""

import random
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.timetable.plan_rules import PlanRules
from lineplan_dsl.timetable.scoring import Trips
from lineplan_dsl.timetable.service import Service, Timing

import os


def _E(name, default):
    return float(os.environ.get(name, default))


_WHOLE_DAY = _E("WHOLE", 0.35)  # the share of rounds
_LEVELS = _E("LEVELS", 0.5)  # the share of moves
_TRIES = 10  # for each move


class Focus(NamedTuple):
    """Some spells in a row."""

    day: int
    first: int
    last: int


class Move(NamedTuple):
    frequencies: dict[int, Floats]  # by route, for each band
    timings: dict[tuple[int, int], Timing]  # by day and way
    routes: set[int]  # that it touches


@dataclass(frozen=True)
class Draft:
    frequencies: Floats  # by route and band
    timings: Mapping[tuple[int, int], Timing]  # by day and way; the fixed trips are the way -1
    amounts: Floats
    changes: int
    _trips: dict[int, Trips] = field(default_factory=dict)

    def trips(self, day: int) -> Trips:
        if day not in self._trips:
            own = [x.trips for key, x in self.timings.items() if key[0] == day]
            self._trips[day] = Trips(*map(np.concatenate, zip(*own, strict=True)))
        return self._trips[day]

    @property
    def week(self) -> list[Trips]:
        return list(map(self.trips, sorted({day for day, _ in self.timings})))

    def after(self, move: Move) -> "Draft":
        frequencies, amounts, changes = self.frequencies.copy(), self.amounts, self.changes
        for route, own in move.frequencies.items():
            frequencies[route] = own
        for key, new in move.timings.items():
            amounts = amounts + new.amounts - self.timings[key].amounts
            changes += new.changes - self.timings[key].changes
        return Draft(frequencies, {**self.timings, **move.timings}, amounts, changes)


def draft_of(
    service: Service, frequencies: Floats, minutes: Mapping[tuple[int, int], int]
) -> Draft:
    """`minutes` are by way and day, in seconds: each keeps its own all day."""
    timings = {}
    for day, (own, fixed) in enumerate(zip(service.days, service.fixed, strict=True)):
        timings[day, -1] = Timing((), 0, fixed, service.amounts_of(day, fixed))
        for way, (route, *_) in enumerate(service.ways):
            wanted = [minutes.get((way, day), 0)] * len(own.spells)
            timings[day, way] = service.timing(way, day, frequencies[route].tolist(), wanted)
    amounts = np.sum([timing.amounts for timing in timings.values()], axis=0)
    return Draft(frequencies, timings, amounts, sum(x.changes for x in timings.values()))


class Moves:
    def __init__(self, service: Service, rules: PlanRules, draws: random.Random) -> None:
        self._service, self._rules, self._random = service, rules, draws
        self._levels, self._period = service.instance.levels, 60 * service.instance.period
        self._family = defaultdict(list)  # of a route: those that share its number in the feed
        for route, (line, *_) in enumerate(service.lines):
            self._family[line.route or route].append(route)

    def at_random(self, draft: Draft) -> Draft:
        """Every route in every band, at any minutes."""
        service = self._service
        keys = ((way, day) for way in range(len(service.ways)) for day in range(len(service.days)))
        frequencies = np.maximum(
            draft.frequencies, self._levels.least * (self._random.random() < 0.5)
        )
        frequencies[~frequencies.any(axis=1)] = self._levels.least
        return draft_of(
            service, frequencies, {key: 60 * self._random.randrange(120) for key in keys}
        )

    def draw(self, draft: Draft, count: int) -> tuple[Focus, list[Move]]:
        draws, days = self._random, self._service.days
        (day,) = draws.choices(range(len(days)), [x.count**0.5 for x in days])
        first, last = 0, len(days[day].spells) - 1
        if draws.random() > _WHOLE_DAY:
            first = draws.randint(0, last)
            last = min(last, first + draws.choice((0, 0, 1, 2)))
        focus, moves = Focus(day, first, last), list[Move]()
        bands = sorted({spell.band for spell in days[day].spells[first : last + 1]})
        running = np.flatnonzero(draft.frequencies[:, bands].any(axis=1)).tolist()
        for _ in range(_TRIES * count if running else 0):
            if self._rules.least is not None and draws.random() < _LEVELS:
                move = self._levels_move(draft, focus, bands, running)
            else:
                move = self._shift(draft, focus, draws.choice(running))
            if move and self._is_within(draft, move, focus):
                moves.append(move)
                if len(moves) == count:
                    break
        return focus, moves

    def _is_within(self, draft: Draft, move: Move, focus: Focus) -> bool:
        """Whether it changes something, and nothing outside the focus."""
        is_changed = bool(move.frequencies)
        for (day, way), new in move.timings.items():
            route, spells = self._service.ways[way].route, self._service.days[day].spells
            pairs = enumerate(zip(new.firsts, draft.timings[day, way].firsts, strict=True))
            old, own = (
                draft.frequencies[route],
                move.frequencies.get(route, draft.frequencies[route]),
            )
            for at, (one, other) in pairs:
                band = spells[at].band
                if own[band] != old[band] or (own[band] and one != other):
                    if not focus.first <= at <= focus.last:
                        return False
                    is_changed = True
        return is_changed

    def _shift(self, draft: Draft, focus: Focus, route: int) -> Move:
        """Of one way, a line, or all the lines of one of the feed's routes."""
        draws, service, roll = self._random, self._service, self._random.random()
        routes = self._family[service.lines[route][0].route or route] if roll < 0.12 else [route]
        ways = [
            way for each in routes for way in service.ways_of[each] if draft.frequencies[each].any()
        ]
        ways = ways if roll < 0.4 else [draws.choice(ways)]
        spells = service.days[focus.day].spells
        least = min(
            filter(
                None,
                (draft.frequencies[route, x.band] for x in spells[focus.first : focus.last + 1]),
            )
        )
        reach = max(1, round(self._period / least / 120))
        step = (
            60
            * draws.choice((-1, 1))
            * draws.randint(1, reach if draws.random() < 0.5 else min(reach, 4))
        )
        first, last = focus.first, focus.last
        if draws.random() < 0.2:
            at = draws.randint(first, last)
            first, last = draws.choice(((first, at), (at, last)))
        timings = {}
        for way in ways:
            firsts = draft.timings[focus.day, way].firsts
            wanted = [time + step * (first <= at <= last) for at, time in enumerate(firsts)]
            own = draft.frequencies[service.ways[way].route].tolist()
            timings[focus.day, way] = service.timing(way, focus.day, own, wanted)
        return Move({}, timings, set(routes))

    def _levels_move(
        self, draft: Draft, focus: Focus, bands: list[int], running: list[int]
    ) -> Move | None:
        """A route goes a level up or down, and sometimes one that it meets goes the other way."""
        draws = self._random
        route = draws.choice(
            running
            if draws.random() < 0.8
            else np.flatnonzero(draft.frequencies.any(axis=1)).tolist()
        )
        if len(bands) > 3:
            level = draws.choice([x for x in draft.frequencies[route, bands] if x] or [0])
            bands = [band for band in bands if draft.frequencies[route, band] == level]
        step = draws.choice((-1, 1))
        rows = {route: self._stepped(draft.frequencies[route], bands, step)}
        family = self._family[self._service.lines[route][0].route or route]
        if (
            draws.random() < 0.3
            and (other := draws.choice(draws.choice((family, running)))) != route
        ):
            rows[other] = self._stepped(draft.frequencies[other], bands, -step)
        return self.to_frequencies(draft, rows)

    def _stepped(self, row: Floats, bands: Sequence[int], step: int) -> Floats:
        row, own = row.copy(), row[bands]
        new = self._levels.next_above(own) if step > 0 else self._levels.round_down(own - 1e-3)
        row[bands] = np.where(np.isinf(new), own, new)
        return row

    def to_frequencies(self, draft: Draft, rows: dict[int, Floats]) -> Move | None:
        """A spell that changes takes its minutes from itself, a neighbour, or chance."""
        service, draws, timings = self._service, self._random, {}
        rows = {
            route: row for route, row in rows.items() if (row != draft.frequencies[route]).any()
        }
        frequencies, least = draft.frequencies.copy(), self._rules.least
        for route, row in rows.items():
            frequencies[route] = row
        if (
            not rows
            or (least is not None and (frequencies < least).any())
            or not self._rules.allow(frequencies)
        ):
            return None
        for route, row in rows.items():
            old = draft.frequencies[route]
            for day, (_, spells, *_) in enumerate(service.days):
                changed = [
                    at for at, spell in enumerate(spells) if row[spell.band] != old[spell.band]
                ]
                for way in service.ways_of[route] if changed else ():
                    wanted = list(draft.timings[day, way].firsts)
                    near = [
                        x
                        for x in range(max(0, changed[0] - 1), min(len(spells), changed[-1] + 2))
                        if old[spells[x].band]
                    ]
                    time = 60 * draws.randrange(120)
                    if near and draws.random() < 0.8:
                        at = draws.choice(near)
                        time = (
                            wanted[at]
                            + round(draws.randrange(6) * self._period / old[spells[at].band] / 60)
                            * 60
                        )
                    for at in changed:
                        wanted[at] = time
                    timings[day, way] = service.timing(way, day, row.tolist(), wanted)
        return Move(rows, timings, set(rows))
