"""Which of a result's bands an export holds, and what a format cannot hold."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from lineplan_dsl.problem.week import DAYS_A_YEAR, DAYS_OF_WEEK
from lineplan_dsl.results.record import BandRecord, Result
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Warn
from lineplan_dsl.spec.mistakes import did_you_mean, some_of

_DAY = 24 * 60


def chosen_bands(result: Result, names: Sequence[str]) -> list[BandRecord]:
    """All of them, if none is named."""
    known = [band.name for band in result.bands]
    for name in names:
        if name not in known:
            cause = f"--band {name!r} is no band of this plan" + ("" if known else ": it has none")
            raise InputError.of(cause, fix=did_you_mean(name, known))
    return [band for band in result.bands if band.name in names or not names]


def one_band(result: Result, bands: Sequence[BandRecord], form: str) -> Result:
    if len(bands) > 1:
        names = some_of((band.name for band in bands), 12)
        cause = f"the {form} format holds one period, and not the bands {names}"
        raise InputError.of(cause, fix=f"export one at a time, as with --band {bands[0].name}")
    return replace(result.in_band(bands[0]), name=f"{result.name} ({bands[0].name})")


def review_week(bands: Sequence[BandRecord], period: float, warn: Warn) -> None:
    """A calendar knows a band's days of the week, and not its dates."""
    hours = [
        (band, window, day * _DAY + window.start)
        for band in bands
        for window in band.windows
        for day in DAYS_OF_WEEK[band.days]
    ]
    for (one, first, start), (other, second, then) in combinations(hours, 2):
        later = (then - start) % (7 * _DAY)
        if later < first.end - first.start or 7 * _DAY - later < second.end - second.start:
            raise InputError.of(
                f"the bands `{one.name}` ({one.days} {first}) and `{other.name}` ({other.days} "
                f"{second}) share hours, so a feed would run the trips of both at once",
                fix="shorten a window in the spec"
                if one is other
                else "make a feed for each, with --band NAME for every band that it is to hold",
            )
    for band in bands:
        days = band.weight * period / sum(window.end - window.start for window in band.windows)
        if round(days, 6) != DAYS_A_YEAR[band.days]:
            cause = (
                f"the band `{band.name}` has days_a_year = {days:g} but no dates, "
                f"so the feed runs it on every {band.days}"
            )
            warn(Diagnostic(cause, fix="list the days without it in a calendar_dates.txt"))


def review_line_concept(result: Result, form: str, warn: Warn) -> None:
    """For formats that give a line only its connections and a whole frequency."""
    if fractions := [f"{x.name} at {x.frequency:g}" for x in result.lines if x.frequency % 1]:
        raise InputError.of(
            f"the {form} format holds whole frequencies, and not {some_of(fractions)}",
            fix="plan with `rules.headways` that divide `lines.period`, or export gtfs or xlsx",
        )
    retimed = [
        line.name
        for line in result.lines
        if result.leg_times(line) != result.leg_times(replace(line, times=()))
    ]
    if retimed:
        cause = f"the {form} format leaves out the `times` or `time_factor` of {some_of(retimed)}"
        warn(Diagnostic(cause, fix="give the other tool these running times; xlsx lists them"))
    if any(line.whole_vehicles for line in result.lines):
        cause = f"the {form} format has no `whole_vehicles`: its lines cost fractions of a vehicle"
        warn(Diagnostic(cause, fix="expect the other tool to find a lower cost"))
