"""The hours in which a timetable runs, and in which its passengers set out."""

import math
from itertools import pairwise
from typing import NamedTuple

from lineplan_dsl.problem.feed import USUAL_START
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.week import DAY, DAYS_OF_WEEK, days_like
from lineplan_dsl.runtime.diagnostics import InputError

_RUN_UP = 180  # minutes of service before and after the one period of a plan without bands


class Spell(NamedTuple):
    """A window of a band. Times are seconds of the service day."""

    band: int
    start: int
    end: int


class Day(NamedTuple):
    days: str
    spells: tuple[Spell, ...]  # in order, like the next
    wishes: tuple[Spell, ...]  # in which passengers wish to leave
    weight: float  # by which its trips' hours are multiplied: such days in a year


def days_of(instance: Instance) -> list[Day]:
    """Without bands, the period is repeated for long enough to be in full swing."""
    if instance.bands:
        return [_day(instance, x) for x in DAYS_OF_WEEK if any(y.days == x for y in instance.bands)]
    feed, period = instance.network.feed, max(1, round(min(instance.period, DAY)))
    more = math.ceil(_RUN_UP / period) * period
    start = (feed.start if feed else USUAL_START) // 60 - more
    start += DAY * (start < 0)
    service = Spell(0, 60 * start, 60 * (start + 2 * more + period))
    wishes = Spell(0, 60 * (start + more), 60 * (start + more + period))
    days = days_like(feed.date) if feed else "weekday"
    return [Day(days, (service,), (wishes,), instance.period / period)]


def _day(instance: Instance, days: str) -> Day:
    bands = [band for band in instance.bands if band.days == days]
    spells = [Spell(x.number, 60 * a, 60 * b) for x in bands for a, b in x.windows]
    ordered = tuple(sorted(spells, key=lambda spell: spell.start))
    for one, other in pairwise(ordered):
        if other.start < one.end:
            names = (instance.bands[x.band].name for x in (one, other))
            cause = "the bands `{}` and `{}` share hours, and one timetable cannot run both"
            raise InputError.of(cause.format(*names), fix="plan them in two specs")
    minutes = sum(end - start for band in bands for start, end in band.windows)
    count = sum(band.weight for band in bands) * instance.period / minutes
    return Day(days, ordered, ordered, count)
