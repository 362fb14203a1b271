"""A feed's trips as patterns of stops, with every time filled in."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from lineplan_dsl.imports.gtfs.files import FLEXIBLE, UNUSED, FeedFile, FeedReader
from lineplan_dsl.imports.gtfs.routes import Route
from lineplan_dsl.imports.gtfs.timetable import DAY, HOUR, seconds
from lineplan_dsl.problem.trips import Pattern
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.diagnostics import InputError, Place

MAX_STOP_TIMES = 50_000_000
_LONGEST_OVER_MIDNIGHT = 4 * HOUR  # of one leg
_LONGEST_LEG = 40 * HOUR
_PHONE_AHEAD = 2


class StopTimes:
    """Of the wanted trips, in 30 bytes a row. Trips and stops go by their place in their files."""

    def __init__(self, feed: FeedReader, trips: FeedFile, wanted: Flags, stops: FeedFile) -> None:
        self._faults, self._trip_ids = feed.faults, pd.Index(trips["trip_id"], dtype=object)
        self._stop_ids = pd.Index(stops["stop_id"], dtype=object)
        self.is_on_demand = np.zeros(len(wanted), bool)
        parts: dict[str, list[Any]] = defaultdict(list)
        for part in feed.parts("stop_times"):
            self._file = part.name
            for name, column in self._columns(part, wanted).items():
                parts[name].append(column)
            if sum(map(len, parts["trip"])) > MAX_STOP_TIMES:
                cause = f"this file has more than {MAX_STOP_TIMES:,} rows"
                raise InputError.of(cause, Place(part.name), "choose some routes with --route")
        self._rows = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
        self._sort()
        self._first = np.searchsorted(self._rows["trip"], np.arange(len(wanted) + 1))
        self._find_trips_on_demand()
        self.starts = self._sound_starts(wanted, trips)  # by trip; NaN for one that cannot run

    def stops_of(self, trip: int) -> Ints:
        stops: Ints = self._rows["stop"][self._first[trip] : self._first[trip + 1]]
        return stops

    def pattern(self, trip: int, route: Route, points: Floats) -> Pattern:
        """`points` are the stops in space."""
        rows, stops = slice(*self._first[trip : trip + 2]), self.stops_of(trip)
        times = self._times(rows, points[stops]).round().astype(int)
        times[0, 0], times[-1, 1] = times[0, 1], times[-1, 0]
        arrivals, departures = map(tuple, (times - times[0, 1]).T.tolist())
        rules = ((self._rows[x][rows] + ord("0")).tobytes().decode() for x in ("on", "off"))
        ids = tuple(self._stop_ids[stops])
        return Pattern(route.source.id, route.mode, ids, arrivals, departures, *rules)

    def _columns(self, file: FeedFile, wanted: Flags) -> dict[str, Any]:
        trip = self._trip_ids.get_indexer(pd.Index(file["trip_id"], dtype=object))
        file.note(trip < 0, "trip_id", "is not in trips.txt")
        kept = np.append(wanted, False)[trip]
        file, trip = file.only(kept), trip[kept]
        stop = self._stop_ids.get_indexer(pd.Index(file["stop_id"], dtype=object))
        is_flexible = (file.frame[list(FLEXIBLE)] != "").any(axis=1) | (file["stop_id"] == "")
        self.is_on_demand[trip[is_flexible.to_numpy()]] = True
        file.note(is_flexible, "trip_id", "calls in an area, or within a window of time", UNUSED)
        file.note((stop < 0) & ~is_flexible, "stop_id", "is not in stops.txt")
        file.note_continuous_stops()
        order = file.whole("stop_sequence")
        arrival, departure = (
            seconds(file, f"{end}_time", True) for end in ("arrival", "departure")
        )
        boards, alights = (file.whole(f"{c}_type", range(4), True) for c in ("pickup", "drop_off"))
        columns = {
            "trip": (trip, np.int32),
            "stop": (stop, np.int32),
            "order": (order.fillna(0), np.uint32),
            "line": (file.frame.index, np.int32),
            "arrival": (arrival.fillna(departure), np.float32),
            "departure": (departure.fillna(arrival), np.float32),
            "on": (boards.fillna(0), np.uint8),
            "off": (alights.fillna(0), np.uint8),
            "along": (file.parsed("shape_dist_traveled", float, "a distance", True), np.float32),
        }
        kept = (stop >= 0) & (order.notna() & ~is_flexible).to_numpy()
        return {name: np.asarray(values, kind)[kept] for name, (values, kind) in columns.items()}

    def _sort(self) -> None:
        rows = self._rows
        key = rows["trip"].astype(np.int64) << 32
        key |= rows.pop("order")
        order = np.argsort(key, kind="stable")
        key.sort()
        repeats = 1 + np.flatnonzero(key[1:] == key[:-1])
        del key
        if len(repeats):
            place = Place(self._file, int(rows["line"][order[repeats]].min()))
            self._faults.add(place, len(repeats), "stop_sequence repeats in its trip")
            order = np.delete(order, repeats)
        for name in rows:
            rows[name] = rows[name][order]

    def _find_trips_on_demand(self) -> None:
        """Those without two fixed stops, and those that nobody may board without booking."""
        trips, on = len(self.is_on_demand), self._rows["on"]
        self.is_on_demand &= np.diff(self._first) < 2
        trip = self._rows["trip"]
        is_last = np.append(trip[1:] != trip[:-1], True)[: len(trip)]
        booked, open = (
            np.bincount(trip[rows & ~is_last], minlength=trips)
            for rows in (on == _PHONE_AHEAD, on % 3 == 0)
        )
        self.is_on_demand |= (booked > 0) & (open == 0)

    def _sound_starts(self, wanted: Flags, trips: FeedFile) -> Floats:
        rows, first = self._rows, self._first
        has_ends = (np.diff(first) > 1) & ~self.is_on_demand
        starts = np.full(len(wanted), np.nan)
        ends = rows["arrival"][first[1:][has_ends] - 1]
        starts[has_ends] = np.where(np.isnan(ends), np.nan, rows["departure"][first[:-1][has_ends]])
        if len(loose := np.flatnonzero(wanted & np.isnan(starts) & ~self.is_on_demand)):
            place = Place(trips.name, int(trips.frame.index[loose[0]]))
            fault = "the trip lacks fixed stops, or a time at one of its ends"
            self._faults.add(place, len(loose), fault, example=self._trip_ids[loose[0]])
        timed = ~np.isnan(rows["arrival"])
        trip, arrival, departure = (rows[name][timed] for name in ("trip", "arrival", "departure"))
        is_backwards = _is_backwards(departure - arrival)
        is_backwards[1:] |= _is_backwards(arrival[1:] - departure[:-1]) & (trip[1:] == trip[:-1])
        leaps = departure - arrival > DAY / 2
        leaps[1:] |= (arrival[1:] - departure[:-1] > _LONGEST_LEG) & (trip[1:] == trip[:-1])
        leaps[1:] |= (arrival[:-1] == 0) & (arrival[1:] > DAY / 2) & (trip[1:] == trip[:-1])
        for fault, is_bad in (("goes back in time", is_backwards), ("leaps ahead in time", leaps)):
            if len(bad := np.unique(trip[is_bad])):
                place = Place(self._file, int(rows["line"][timed][is_bad][0]))
                self._faults.add(
                    place, len(bad), f"the trip {fault}", example=self._trip_ids[bad[0]]
                )
                starts[bad] = np.nan
        return starts

    def _times(self, rows: slice, points: Floats) -> Floats:
        """By call, its arrival and departure. Blank times are interpolated by distance."""
        times = np.column_stack([self._rows["arrival"][rows], self._rows["departure"][rows]])
        times = times.astype(float).ravel()
        known = ~np.isnan(times)
        times[known] += DAY * np.cumsum(np.diff(times[known], prepend=times[0]) < 0)
        if not known.all():
            along = self._rows["along"][rows].astype(float)
            if not (np.diff(along) > 0).all():
                legs = np.linalg.norm(np.diff(points, axis=0), axis=1) + 1e-6
                along = np.append(
                    0, np.cumsum(np.ones(len(legs)) if np.isnan(legs).any() else legs)
                )
            along = np.repeat(along, 2) + np.tile([0, 1e-9], len(points))
            times[~known] = np.interp(along[~known], along[known], times[known])
        return times.reshape(-1, 2)


def _is_backwards(steps: Any) -> Flags:
    """A step back by nearly a day is past midnight: 00:10, where GTFS wants 24:10."""
    return np.asarray((steps < 0) & ((steps < -DAY) | (steps > _LONGEST_OVER_MIDNIGHT - DAY)))
