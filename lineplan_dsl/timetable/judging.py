"""What a draft is worth to the search, in per cent of today's passenger minutes."""

import math
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from lineplan_dsl.runtime.arrays import Floats, Singles
from lineplan_dsl.timetable.draft import Draft
from lineplan_dsl.timetable.limits import Limits, losers
from lineplan_dsl.timetable.moves import Focus
from lineplan_dsl.timetable.plan_rules import PlanRules
from lineplan_dsl.timetable.scan import WIDTH
from lineplan_dsl.timetable.scoring import (
    Passengers,
    Scanner,
    counting_uses,
    pruned,
    score,
    tabulate,
)
from lineplan_dsl.timetable.service import Service

# What a per cent of losers, and a minute of a stop's span, cost at most beyond their limits.
# So they give way to the ceilings.
LOSERS_PRICE, SPAN_PRICE = 3.0, 0.3
_ANY_SHORTFALL = 0.5
_LEARNING = 0.2  # of a way's share of a per cent, for each change that its passengers must learn
_BEFORE, _AFTER, _ONWARD = 60, 30, 90  # minutes: of wishes around a focus, and of trips after them
_NEXT = 60  # minutes of such trips, at a glance
_AROUND = 1800  # seconds before and after a spell, in which a trip's vehicle counts for it

Count = tuple[int, int, float]  # of vehicles: a day, a spell or -1 for all, and a layover


@dataclass(frozen=True)
class Judged:
    draft: Draft
    seconds: Singles  # by OD pair, for a hundred passengers in all
    value: float
    excess: Floats  # in per cent, over the limits on amounts and on losers
    losers: float  # the last of those without its slope
    span: float
    vehicles: dict[Count, int] = field(default_factory=dict)  # too many

    @property
    def faults(self) -> Floats:
        return np.array([sum(x for x in self.vehicles.values() if x > 0), self.span])

    @property
    def rank(self) -> tuple[float, float]:
        """How far it passes the ceilings, and then its value with its shortfalls."""
        beyond = float(self.excess[:-1].clip(0).sum() + self.faults[0])
        short = LOSERS_PRICE * max(0, self.losers) + SPAN_PRICE * self.span
        return beyond * (beyond > 1e-7), self.value + short + _ANY_SHORTFALL * (short > 0)


class Judge:
    """Its passengers gather at as many places as one scan can hold."""

    def __init__(self, service: Service, limits: Limits, rules: PlanRules, first: Draft) -> None:
        self._service, self._limits, self.rules = service, limits, rules
        self.ways = max(1, len(first.timings) // len(service.days) - 1)
        passengers = Passengers(service.instance, service.days, service.walking, WIDTH)
        ((_, self._riders),) = passengers.blocks()
        self._calls = self._all_calls = tabulate(
            service.patterns, service.index, service.changes, passengers
        )
        self._local, self._unit = threading.local(), 100 / passengers.total.sum()
        today = score(self._calls, passengers, service.source or first.week).minutes
        self._total = float(today.sum()) or 1.0
        self._today, self._passengers = (
            np.pad(self._unit * x, ((0, 0), (0, WIDTH - len(x)))).astype(np.float32).ravel()
            for x in (60 * today, passengers.total)
        )
        most = limits.asked.max_losers if service.source else None
        self._most_losers = 100 * (2 if most is None else most)

    def prune(self, drafts: Iterable[Draft]) -> None:
        """From now on, look only at the walks that are of use in these."""
        scanner, passes = Scanner(counting_uses(self._all_calls)), np.zeros(len(self._calls.last))
        for draft in drafts:
            for day, riders, trips in zip(
                self._service.days, self._riders, draft.week, strict=True
            ):
                scanner.ride(riders, trips, day.wishes[0].start // 60, day.wishes[-1].end // 60)
                passes += np.bincount(trips.pattern, minlength=len(passes))
        self._calls = pruned(scanner.calls, passes)

    def ride(self, draft: Draft, foci: Sequence[Focus]) -> Singles:
        """As in `Judged.seconds`, of those who set out in or near these spells."""
        seconds = np.zeros_like(self._today)
        for number, first, last in foci:
            day = self._service.days[number]
            begin = max(day.wishes[0].start // 60, day.spells[first].start // 60 - _BEFORE)
            end = min(day.wishes[-1].end // 60, day.spells[last].end // 60 + _AFTER)
            until = end + _ONWARD if end < day.wishes[-1].end // 60 else math.inf
            seconds += self._seconds(draft, number, begin, end, until)
        return seconds

    def glance(self, draft: Draft, day: int, begin: int, end: int) -> float:
        """The per cent of those who set out between these minutes, on few later trips."""
        return self.per_cent(self._seconds(draft, day, begin, end, end + _NEXT))

    def _seconds(self, draft: Draft, day: int, begin: int, end: int, until: float) -> Singles:
        if not hasattr(self._local, "scanner") or self._local.scanner.calls is not self._calls:
            self._local.scanner = Scanner(self._calls)
        scan = self._local.scanner.ride(self._riders[day], draft.trips(day), begin, end, 60 * until)
        return np.asarray(np.float32(self._unit) * scan.seconds.flat)

    def per_cent(self, seconds: Singles) -> float:
        return float(100 * seconds.sum(dtype=float) / 60 / self._unit / self._total)

    def judged(self, draft: Draft, seconds: Singles) -> Judged:
        """Without its vehicles."""
        limits, (price, excess) = self._limits, self.rules.price_and_excess(draft.frequencies)
        value = self.per_cent(seconds) + 100 * price / self._total
        value += self.rules.new_lines(draft.frequencies)
        value += _LEARNING * draft.changes / self.ways
        amounts = [
            100 * (draft.amounts[x] / (most or 1e-9) - 1) for x, (most, _) in limits.amounts.items()
        ]
        losing, blurred = np.subtract(
            losers(seconds, self._today, self._passengers), self._most_losers
        )
        span = sum(limits.span_loss(*each).sum() for each in enumerate(draft.week))
        return Judged(
            draft, seconds, value, np.array([*excess, *amounts, blurred]), losing, float(span)
        )

    def vehicles(self, draft: Draft, counts: Iterable[Count] | None = None) -> dict[Count, int]:
        """Each spell has its own count, so that a gain in one peak shows before the other's."""
        service, limits, found = self._service, self._limits.vehicles, {}
        spells = [(n, x) for n, day in enumerate(service.days) for x in range(-1, len(day.spells))]
        for day, spell, layover in (
            [(*x, y) for x in spells for y in limits] if counts is None else counts
        ):
            trips = draft.trips(day)
            if spell >= 0:
                _, start, end = service.days[day].spells[spell]
                ends = trips.start + 3600 * service.amounts[trips.pattern, 0]
                trips = trips.where((ends >= start - _AROUND) & (trips.start < end + _AROUND))
            found[day, spell, layover] = service.fleet.size(trips, layover) - limits[layover][0]
        return found
