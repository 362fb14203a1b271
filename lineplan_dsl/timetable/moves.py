"""The ways to change a timetable a little: other minutes, other headways, or other routes."""

import math
import random
from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.timetable.draft import Draft, Move
from lineplan_dsl.timetable.plan_rules import PlanRules
from lineplan_dsl.timetable.service import Service

_EXCHANGES, _WHOLE_DAY = 0.45, 0.35  # shares of the rounds
_LAST_EXCHANGE = 0.85  # of the search: a new line needs time to settle
_HEADWAYS = 0.5  # the share of the moves in any other round
_MENDING_FROM, _MENDING = 0.75, 0.3  # of the search; of its rounds, while a ceiling is passed
_TRIES = 30  # for each move
# A change of plan is tried less often, by a factor of e for each such loss that it last came to.
_HOPELESS, _SECOND_LOOK = 0.05, 0.02  # per cent; the least chance

Exchange = tuple[list[int], list[int]]  # routes that go, and routes that come


class Focus(NamedTuple):
    """Some spells in a row."""

    day: int
    first: int
    last: int


def changed_spells(service: Service, draft: Draft, move: Move) -> set[tuple[int, int]]:
    """Each with its day."""
    changed = set()
    for (day, way), new in move.timings.items():
        route = service.ways[way].route
        before = draft.frequencies[route].tolist()
        after = move.frequencies[route].tolist() if route in move.frequencies else before
        for at, (band, _, _) in enumerate(service.days[day].spells):
            if after[band] != before[band] or (
                after[band] and new.firsts[at] != draft.timings[day, way].firsts[at]
            ):
                changed.add((day, at))
    return changed


class Moves:
    def __init__(
        self,
        service: Service,
        rules: PlanRules,
        exchanges: Sequence[Exchange],
        draws: random.Random,
    ) -> None:
        self._service, self._rules, self._random = service, rules, draws
        self._levels, self._period = service.instance.levels, 60 * service.instance.period
        self.whole_week = [Focus(n, 0, len(day.spells) - 1) for n, day in enumerate(service.days)]
        self._exchanges = [*exchanges, *((new, gone) for gone, new in exchanges)]
        self.forget()
        alike = defaultdict(list)
        for route, (line, *_) in enumerate(service.lines):
            alike[line.route or route].append(route)
        self._family = {route: routes for routes in alike.values() for route in routes}

    def forget(self) -> None:
        self._tries, self._best_tries = np.zeros(len(self._exchanges)), dict[Hashable, Move]()
        self._losses: dict[Hashable, float] = {}  # by kind of move

    def at_random(self, draft: Draft) -> Draft:
        """At any minutes, and perhaps with each route in every band."""
        runs = draft.frequencies.any(axis=1, keepdims=True) & (self._random.random() < 0.5)
        minutes = {key: 60 * self._random.randrange(120) for key in draft.timings}
        return Draft.of(
            self._service, np.maximum(draft.frequencies, self._levels.least * runs), minutes
        )

    def draw(self, draft: Draft, count: int, progress: float) -> tuple[list[Focus], list[Move]]:
        """Up to so many moves, and the only spells that they change."""
        draws, moves = self._random, list[Move]()
        beyond = self._spells_beyond(draft) if progress > _MENDING_FROM else []
        chance = max(1 - progress / _LAST_EXCHANGE, _MENDING * bool(beyond))
        if self._exchanges and draws.random() < _EXCHANGES * chance:
            return self.whole_week, self._exchange_moves(draft, count)
        (focus,) = draws.choices(self.whole_week, [day.weight**0.5 for day in self._service.days])
        focus = focus if draws.random() < _WHOLE_DAY else self._part_of(focus)
        is_mending = bool(beyond) and draws.random() < _MENDING
        focus = draws.choice(beyond) if is_mending else focus
        bands = self._bands_in(focus)
        running = np.flatnonzero(draft.frequencies[:, bands].any(axis=1)).tolist()
        anywhen = np.flatnonzero(draft.frequencies.any(axis=1)).tolist()
        for _ in range(count * bool(running)):
            is_level = self._rules.may_change and (is_mending or draws.random() < _HEADWAYS)
            for _ in range(_TRIES):
                if is_level:
                    route = draws.choice(running if draws.random() < 0.8 else anywhen)
                    move = self._other_headways(draft, bands, route, running, is_mending)
                else:
                    move = self._other_minutes(draft, focus, self._busy_route(draft, running))
                if move and self._is_within(draft, move, focus):
                    moves.append(move)
                    break
        return [focus], moves

    def _spells_beyond(self, draft: Draft) -> list[Focus]:
        bands = self._rules.bands_beyond(draft.frequencies)
        days = enumerate(self._service.days)
        return [
            Focus(n, at, at)
            for n, day in days
            for at, x in enumerate(day.spells)
            if x.band in bands
        ]

    def _part_of(self, day: Focus) -> Focus:
        first = self._random.randint(0, day.last)
        return Focus(day.day, first, min(day.last, first + self._random.choice((0, 0, 1, 2))))

    def _bands_in(self, focus: Focus) -> list[int]:
        spells = self._service.days[focus.day].spells[focus.first : focus.last + 1]
        return sorted({spell.band for spell in spells})

    def _busy_route(self, draft: Draft, routes: list[int]) -> int:
        """Mostly the one with more trips, of two."""
        one, other = self._random.choice(routes), self._random.choice(routes)
        return (
            max(one, other, key=lambda x: draft.frequencies[x].sum())
            if self._random.random() < 0.7
            else one
        )

    def _is_within(self, draft: Draft, move: Move, focus: Focus) -> bool:
        """Whether it changes some of these spells, and no other."""
        changed = [at for _, at in changed_spells(self._service, draft, move)]
        return bool(changed) and focus.first <= min(changed) and max(changed) <= focus.last

    def _other_minutes(self, draft: Draft, focus: Focus, route: int) -> Move:
        """For one way, a line, or all the lines of one of the feed's routes."""
        draws, service, (day, first, last) = self._random, self._service, focus
        roll, spells = draws.random(), service.days[day].spells[first : last + 1]
        routes = (
            [x for x in self._family[route] if draft.frequencies[x].any()]
            if roll < 0.12
            else [route]
        )
        ways = [way for each in routes for way in service.ways_of[each]]
        rarest = min(filter(None, (draft.frequencies[route, spell.band] for spell in spells)))
        reach = max(1, round(self._period / rarest / 120))
        step = 60 * draws.choice((-1, 1)) * draws.randint(1, draws.choice((reach, min(reach, 4))))
        if draws.random() < 0.2:
            at = draws.randint(first, last)
            first, last = draws.choice(((first, at), (at, last)))
        timings = {}
        for way in ways if roll < 0.4 else [draws.choice(ways)]:
            wanted = [
                x + step * (first <= at <= last)
                for at, x in enumerate(draft.timings[day, way].firsts)
            ]
            timings[day, way] = service.timing(
                day, way, draft.frequencies[service.ways[way].route], wanted
            )
        return Move({}, timings, set(routes))

    def _other_headways(
        self,
        draft: Draft,
        bands: list[int],
        route: int,
        running: list[int],
        is_mending: bool = False,
    ) -> Move | None:
        """It goes a level up or down, and sometimes another that runs goes the other way."""
        draws, frequencies = self._random, draft.frequencies
        step = -1 if is_mending else draws.choice((-1, 1))
        row = frequencies[route].copy()
        if len(bands) > 3:
            level, step_all = (
                draws.choice([x for x in row[bands] if x] or [0]),
                draws.random() < 0.4,
            )
            bands = [x for x in bands if row[x] == level or (row[x] and step_all)]
        rows = {route: self._stepped(row, bands, step)}
        if draws.random() < 0.3:  # as in a band beside them
            row[bands] = row[draws.choice((bands[0] - 1, (bands[-1] + 1) % len(row)))]
            rows = {route: row}
        elif draws.random() < 0.4:
            other = draws.choice(draws.choice((self._family[route], running)))
            rows = {other: self._stepped(frequencies[other], bands, -step)} | rows
        rows = {
            x: row
            for x, row in rows.items()
            if frequencies[x].any() and (row != frequencies[x]).any()
        }
        kind = tuple(
            (x, frequencies[x][bands].tobytes(), row[bands].tobytes(), *bands)
            for x, row in rows.items()
        )
        if not (rows and (is_mending or self._is_worth_a_look(kind))):
            return None
        if not self._rules.allow(draft.with_rows(rows)):
            self._losses[kind] = math.inf
            return None
        return self._at_frequencies(draft, rows)._replace(kind=kind)

    def _is_worth_a_look(self, kind: Hashable) -> bool:
        chance = math.exp(-max(0, self._losses.get(kind, 0)) / _HOPELESS)
        return self._random.random() < max(chance, _SECOND_LOOK)

    def learn(self, move: Move, loss: float) -> None:
        """Other minutes may do better, so a kind is soon forgiven, and slowly given up."""
        known = self._losses.get(move.kind, 0.0)
        if isinstance(move.kind, int):
            self._tries[move.kind] += 1
            if move.kind not in self._best_tries or loss < known:
                self._best_tries[move.kind], self._losses[move.kind] = move, loss
            else:
                self._losses[move.kind] += 0.03 * min(loss - known, 0.2)  # the rest has moved on
        else:
            self._losses[move.kind] = min(loss, known + 0.3 * (loss - known))

    def _stepped(self, row: Floats, bands: Sequence[int], step: int) -> Floats:
        row, own = row.copy(), row[bands]
        new = self._levels.next_above(own) if step > 0 else self._levels.round_down(own - 1e-3)
        row[bands] = np.where(np.isinf(new), own, new)
        return row

    def _at_frequencies(self, draft: Draft, rows: dict[int, Floats]) -> Move:
        """A spell that changes mostly keeps some minutes of its own, or of a spell beside it."""
        service, draws, timings = self._service, self._random, {}
        for route, row in rows.items():
            for day, (_, spells, *_) in enumerate(service.days):
                old = [draft.frequencies[route, spell.band] for spell in spells]
                changed = [at for at, spell in enumerate(spells) if row[spell.band] != old[at]]
                for way in service.ways_of[route] if changed else ():
                    wanted, time = list(draft.timings[day, way].firsts), 60 * draws.randrange(120)
                    near = [
                        at
                        for at, f in enumerate(old)
                        if f and changed[0] - 1 <= at <= changed[-1] + 1
                    ]
                    if near and draws.random() < 0.8:
                        at = draws.choice(near)
                        time = wanted[at] + 60 * round(
                            draws.randrange(6) * self._period / old[at] / 60
                        )
                    for at in changed:
                        wanted[at] = time
                    timings[day, way] = service.timing(day, way, row, wanted)
        return Move(rows, timings, set(rows))

    def _exchange_moves(self, draft: Draft, count: int) -> list[Move]:
        """New routes need headways and minutes of their own, so each one's best try is refined."""
        runs, draws, moves = draft.frequencies.sum(axis=1) > 0, self._random, list[Move]()
        kinds = [
            n for n, (a, b) in enumerate(self._exchanges) if runs[a].all() and not runs[b].any()
        ]
        weights = [self._hope_of(kind) for kind in kinds]
        for kind in draws.choices(kinds, weights, k=4 * count) if kinds else ():
            known, (gone, new) = self._best_tries.get(kind), self._exchanges[kind]
            move = (
                self._refined(draft, known, new)
                if known and draws.random() < 0.85
                else self._exchanged(draft, gone, new)
            )
            if move and self._rules.allow(draft.with_rows(move.frequencies)):
                moves.append(move._replace(kind=kind))
            else:
                self._tries[kind] += 0.2
            if len(moves) == count:
                break
        return moves

    def _hope_of(self, kind: int) -> float:
        """The more often it was refined, the less more tries can gain."""
        room = math.pow(1 + self._tries[kind], -0.6)
        return math.exp(-min(30, max(0, self._losses.get(kind, 0)) / room)) * room

    def _refined(self, draft: Draft, move: Move, new: list[int]) -> Move | None:
        draft, draws, more = draft.after(move), self._random, None
        focus = draws.choice(self.whole_week)
        if draws.random() < 0.4:
            focus = self._part_of(focus)
        bands = self._bands_in(focus)
        if running := [route for route in new if draft.frequencies[route, bands].any()]:
            route = draws.choice(running)
            more = (
                self._other_headways(draft, bands, route, running)
                if draws.random() < 0.4
                else self._other_minutes(draft, focus, route)
            )
        if not more or not more.routes <= move.routes:
            return None
        return Move(move.frequencies | more.frequencies, move.timings | more.timings, move.routes)

    def _exchanged(self, draft: Draft, gone: list[int], new: list[int]) -> Move | None:
        """A new way passes one of its stops at the minutes at which an old one did."""
        service, draws = self._service, self._random
        models = gone or [
            draws.choice(np.flatnonzero(draft.frequencies.any(axis=1)).tolist() or new)
        ]
        old = draft.frequencies[models]
        mean = self._levels.round_down(old.mean(axis=0) + draws.choice((0, 0.5)))
        options = [*old, old.max(axis=0), np.maximum(mean, old.any(axis=0) * self._levels.least)]
        rows = dict.fromkeys(gone, 0 * old[0]) | {x: draws.choice(options) for x in new}
        if not (old.any() and self._rules.allow(draft.with_rows(rows))):
            return None
        passing = {
            leg: (way, time)
            for x in models
            for way in service.ways_of[x]
            for leg, time in self._legs(way)
        }
        timings = {}
        for way in (way for route in rows for way in service.ways_of[route]):
            shared = [(*passing[leg], time) for leg, time in self._legs(way) if leg in passing]
            other, then, now = draws.choice(shared or [(service.ways_of[models[0]][0], 0, 0)])
            for day, (_, spells, *_) in enumerate(service.days):
                firsts, row = (
                    draft.timings[day, other].firsts,
                    draft.frequencies[service.ways[other].route],
                )
                known = [x for x, spell in zip(firsts, spells, strict=True) if row[spell.band]] or [
                    0
                ]
                wanted = [
                    (x if x in known else known[0]) + round((then - now) / 60) * 60 for x in firsts
                ]
                timings[day, way] = service.timing(day, way, rows[service.ways[way].route], wanted)
        return Move(rows, timings, set(rows))

    def _legs(self, way: int) -> list[tuple[tuple[str, str], int]]:
        pattern = self._service.patterns[self._service.ways[way].patterns[0]]
        return list(zip(pairwise(pattern.stops), pattern.departures, strict=False))
