"""Which of a feed's trips leave when: calendars, headways and the time window."""

import datetime as dt
import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from lineplan_dsl.imports.dataset import some
from lineplan_dsl.imports.gtfs.files import WEEKDAYS, FeedFile, FeedReader
from lineplan_dsl.problem.week import DAYS_OF_WEEK, read_window
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn

HOUR = 3600
DAY = 24 * HOUR
LATEST_TIME = 7 * DAY
MAX_DEPARTURES = 2_000_000
MAX_DATES_TRIED = 400
_DAYS_TRIED = 140
_ORDINARY = 0.7  # of like days, this share has no more trips than an ordinary one


@dataclass(frozen=True)
class Window:
    """Seconds since the start of the service day; the end is not part of it."""

    start: int
    end: int

    def __str__(self) -> str:
        return "-".join(f"{t // HOUR:02}:{t % HOUR // 60:02}" for t in (self.start, self.end))

    @property
    def minutes(self) -> float:
        return (self.end - self.start) / 60


def parse_window(text: str) -> Window:
    if minutes := read_window(text):
        return Window(60 * minutes.start, 60 * minutes.end)
    raise InputError.of(
        f"--window {text!r} is not a span of time of up to a day", fix="write it as 07:00-09:00"
    )


def parse_date(text: str) -> dt.date:
    try:
        return _date(text.strip())
    except ValueError:
        raise InputError.of(
            f"--date {text!r} is not a date", fix="write it as 2026-03-31"
        ) from None


def _date(text: str) -> dt.date:
    date = dt.date.fromisoformat(text)
    if date.year < 1000:
        raise ValueError(text)
    return min(date, dt.date(9998, 12, 31))  # leaves room to count days on from "for ever"


def seconds(file: FeedFile, column: str, optional: bool = False) -> "pd.Series[float]":
    return file.parsed(column, _seconds, "a time such as 07:30:00 or 25:10:00", optional)


@lru_cache(maxsize=1 << 18)
def _seconds(text: str) -> float:
    if not (match := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", text)):
        return np.nan
    value = int(match[1]) * HOUR + int(match[2]) * 60 + int(match[3] or 0)
    return value if value <= LATEST_TIME else np.nan


def _days(file: FeedFile, column: str) -> "pd.Series[float]":
    return file.parsed(column, lambda text: _date(text).toordinal(), "a date such as 20260331")


class Calendar:
    """Which services run on a date. Days are ordinals."""

    def __init__(self, weeks: FeedFile, exceptions: FeedFile) -> None:
        self.place = Place(weeks.name if len(weeks.frame) else exceptions.name)
        days = {day: weeks.whole(day, range(2), optional=True).fillna(0) for day in WEEKDAYS}
        spans = {column: _days(weeks, column) for column in ("start_date", "end_date")}
        self.weeks = weeks.frame.assign(**days, **spans).dropna()
        kind = exceptions.whole("exception_type", range(1, 3))
        rows = exceptions.frame.assign(date=_days(exceptions, "date"), exception_type=kind).dropna()
        self.added, self.removed = (
            rows[rows["exception_type"] == kind].groupby("date")["service_id"].agg(set).to_dict()
            for kind in (1, 2)
        )
        self.services = {*self.weeks["service_id"], *rows["service_id"]}

    def running_on(self, date: dt.date) -> set[str]:
        day, weeks = date.toordinal(), self.weeks
        runs = (weeks["start_date"] <= day) & (day <= weeks["end_date"])
        usual = set(weeks["service_id"][runs & (weeks[WEEKDAYS[date.weekday()]] == 1)])
        return usual.union(self.added.get(day, ())).difference(self.removed.get(day, ()))

    def likely_dates(self) -> list[dt.date]:
        """The first weeks of each calendar, and the dates that add service."""
        spans = set(zip(self.weeks["start_date"], self.weeks["end_date"], strict=True))
        days = {day for a, b in spans for day in range(int(a), int(min(a + _DAYS_TRIED, b + 1)))}
        days.update(np.array(list(self.added), int).tolist())
        return [dt.date.fromordinal(int(day)) for day in sorted(days)]


class Timetable:
    """The departures of trips from their first stops. A trip goes by its place in trips.txt."""

    def __init__(self, feed: FeedReader, trips: FeedFile, starts: Floats, warn: Warn) -> None:
        """`starts` are the trips' first times in stop_times.txt; NaN for those to leave out."""
        self._calendar = Calendar(feed.read("calendar"), feed.read("calendar_dates"))
        self._place = self._calendar.place
        repeated = _headway_departures(feed.read("frequencies"), trips)
        self._departures: dict[str, list[tuple[int, float]]] = defaultdict(list)
        rows = zip(trips["trip_id"], trips["service_id"], starts.tolist(), strict=True)
        for trip, (id, service, start) in enumerate(rows):
            if not math.isnan(start):
                self._departures[service] += [(trip, time) for time in repeated.get(id, [start])]
        if undated := self._departures.keys() - self._calendar.services:
            cause = f"trips whose service is in no calendar never run: {some(sorted(undated))}"
            warn(Diagnostic(cause, Place(trips.name)))
        self._latest = max((t for runs in self._departures.values() for _, t in runs), default=0)

    def _services(self, date: dt.date) -> list[str]:
        return sorted(self._calendar.running_on(date))

    def _trip_count(self, date: dt.date) -> int:
        return sum(len(self._departures.get(service, ())) for service in self._services(date))

    def ordinary_date(self, days: str = "weekday", near: dt.date | None = None) -> dt.date | None:
        """Neither a holiday, nor a day with extra trips. It is within five weeks of `near`."""
        tried = self._calendar.likely_dates()[:MAX_DATES_TRIED]
        if near:
            tried = [near + dt.timedelta(day) for day in sorted(range(-35, 36), key=abs)]
        counts = {x: self._trip_count(x) for x in tried if x.weekday() in DAYS_OF_WEEK[days]}
        ranked = sorted(filter(None, counts.values()))
        usual = ranked[int(_ORDINARY * len(ranked))] if ranked else -1
        return next((date for date, count in counts.items() if count == usual), None)

    def default_date(self) -> dt.date:
        if date := next(filter(None, map(self.ordinary_date, DAYS_OF_WEEK)), None):
            return date
        raise InputError.of("no date was found on which a trip runs", self._place, "give --date")

    def busiest_hour(self, date: dt.date) -> Window:
        departures = (t for s in self._services(date) for _, t in self._departures.get(s, ()))
        if not (hours := Counter(int(time // HOUR) for time in departures)):
            raise self.no_trips(date, None)
        hour = max(sorted(hours), key=hours.__getitem__)
        return Window(hour * HOUR, (hour + 1) * HOUR)

    def departures(self, date: dt.date, window: Window | None) -> list[tuple[int, int]]:
        """Trips and their starts: all of the service day or, in a window, also of other days."""
        shifts = range(-int(self._latest // DAY), window.end // DAY + 1) if window else [0]
        return [
            (trip, round(time + days * DAY))
            for days in shifts
            for service in self._services(date + dt.timedelta(days))
            for trip, time in self._departures.get(service, ())
            if not window or window.start <= time + days * DAY < window.end
        ]

    def extra_trips(self, date: dt.date) -> dict[str, int]:
        """By each weekday of that week: how many more trips it has, if any."""
        monday = date - dt.timedelta(date.weekday())
        days = (monday + dt.timedelta(x) for x in DAYS_OF_WEEK["weekday"])
        more = {f"{x:%A}": self._trip_count(x) - self._trip_count(date) for x in days}
        return {day: count for day, count in more.items() if count > 0}

    def no_trips(self, date: dt.date, window: Window | None) -> InputError:
        if window and self._trip_count(date):
            return InputError.of(
                f"no trip leaves on {date} within {window}",
                fix=f"that day's busiest hour is --window {self.busiest_hour(date)}",
            )
        return InputError.of(
            f"no trip runs on {date}",
            self._place,
            f"an ordinary day is --date {self.default_date()}",
        )


def _headway_departures(file: FeedFile, trips: FeedFile) -> dict[str, list[float]]:
    """A trip in frequencies.txt leaves at these times, whatever stop_times.txt says."""
    departures: dict[str, list[float]] = {trip: [] for trip in file["trip_id"]}
    file = file.without(~file["trip_id"].isin(trips["trip_id"]), "trip_id", "is not in trips.txt")
    starts, ends = seconds(file, "start_time"), seconds(file, "end_time")
    headways = file.parsed("headway_secs", _headway, "a number of seconds above 0")
    file.note(ends < starts, "end_time", "is before start_time; after midnight, write 24:30:00")
    file.note(headways < 60, "headway_secs", "is below a minute; is it in minutes?", "kept {}")
    rows = file.frame.assign(start_time=starts, end_time=ends, headway_secs=headways)
    rows = rows[starts <= ends].dropna().drop_duplicates()
    if ((rows["end_time"] - rows["start_time"]) / rows["headway_secs"]).sum() > MAX_DEPARTURES:
        cause = f"these headways make more than {MAX_DEPARTURES:,} departures"
        raise InputError.of(cause, Place(file.name), "check that headway_secs is in seconds")
    for trip, start, end, headway in rows.itertuples(index=False):
        departures[trip] += range(int(start), int(max(end, start + 1)), int(headway))
    return departures


def _headway(text: str) -> float:
    return float(text) if float(text) >= 1 else np.nan
