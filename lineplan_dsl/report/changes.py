"""Who gains and who loses between two plans: by OD pair, by station and by zone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.usage import boardings, departures
from lineplan_dsl.runtime.arrays import Floats, Ints

NOTICEABLE = 0.01  # minutes

Pair = tuple[float, float]  # before and after


@dataclass(frozen=True)
class PairChange:
    origin: str  # the id of a station or, if both results have them, a zone
    destination: str
    passengers: float  # in the second result
    before: float  # minutes for each passenger
    after: float

    @property
    def total(self) -> float:
        """Passenger minutes; negative for a gain."""
        return self.passengers * (self.after - self.before)


@dataclass(frozen=True)
class PlaceChange:
    kind: str  # station or zone
    id: str
    name: str
    departures: Pair  # in an hour
    passengers: float  # who start there; at a station among zones, who boarded there before
    minutes: Pair | None  # of their mean journey
    jobs: Pair | None = None  # that a zone's residents reach

    @property
    def lost_share(self) -> float:
        """Of its departures; negative for a gain, by as much as a loss that would undo it."""
        before, after = self.departures
        return round((before - after) / (max(before, after) or 1), 6)

    @property
    def delay(self) -> float:
        return self.minutes[1] - self.minutes[0] if self.minutes else 0.0


class Matched(NamedTuple):
    """The OD pairs that both results have."""

    ids: list[str]
    origin: Ints  # in `ids`, like the next
    destination: Ints
    passengers: Floats  # in the second result
    before: Floats
    after: Floats
    is_same_demand: bool

    def changes(self) -> list[PairChange]:
        """From the greatest gain to the greatest loss."""
        delay = (self.after - self.before) * (self.origin != self.destination)
        order = np.argsort(self.passengers * delay, kind="stable")
        order = order[abs(delay[order]) > NOTICEABLE]
        figures = self.origin, self.destination, self.passengers, self.before, self.after
        columns = (each[order].tolist() for each in figures)
        return [PairChange(self.ids[a], self.ids[b], *x) for a, b, *x in zip(*columns, strict=True)]

    def by_origin(self) -> dict[str, tuple[float, Pair]]:
        """The passengers who start at each place, and their mean journey."""
        each = (np.bincount(self.origin, self.passengers * x) for x in (1, self.before, self.after))
        return {
            id: (float(total), (float(before / total), float(after / total)))
            for id, total, before, after in zip(self.ids, *each, strict=False)
            if total
        }


def match(before: Result, after: Result, *, by_zone: bool = False) -> Matched:
    names = [[x.zone or x.id if by_zone else x.id for x in y.stations] for y in (before, after)]
    ids = {id: at for at, id in enumerate(dict.fromkeys(names[1] + names[0]))}
    sides = []
    for result, own in zip((before, after), names, strict=True):
        place, journeys = np.array([ids[id] for id in own], np.int64), result.journeys
        keys = place[list(journeys.origin)] * len(ids) + place[list(journeys.destination)]
        keys, pair = np.unique(keys, return_inverse=True)
        passengers = np.bincount(pair, journeys.passengers).astype(float)
        share = np.array(journeys.passengers) / passengers[pair]
        sides.append((keys, passengers, np.bincount(pair, share * journeys.minutes).astype(float)))
    (old_keys, old, earlier), (new_keys, new, later) = sides
    keys, i, j = np.intersect1d(old_keys, new_keys, assume_unique=True, return_indices=True)
    # A fit to counts may differ in its last digits from one machine to another.
    is_same = len(old) == len(keys) == len(new) and abs(old - new).sum() <= 1e-7 * new.sum()
    return Matched([*ids], *np.divmod(keys, len(ids)), new[j], earlier[i], later[j], bool(is_same))


def station_changes(before: Result, after: Result, pairs: Matched) -> list[PlaceChange]:
    """Among zones, a station has the minutes of the nearest part of one."""
    old, new, starting = departures(before), departures(after), pairs.by_origin()
    stops = {station.id: station for station in (*before.stops, *after.stops)}
    if parts := [x for x in after.stations if x.zone is not None and x.id in starting]:
        located, boarded = [x for x in stops.values() if x.lat is not None], boardings(before)
        there, here = (in_space([x.lat for x in y], [x.lon for x in y]) for y in (parts, located))
        starting = {
            stop.id: (boarded.by_station.get(stop.id, 0.0), starting[parts[at].id][1])
            for stop, at in zip(located, KDTree(there).query(here)[1], strict=True)
        }
    changes = []
    for id, stop in stops.items():
        passengers, minutes = starting.get(id, (0.0, None))
        service = old.get(id, 0.0), new.get(id, 0.0)
        changes.append(PlaceChange("station", id, stop.name or id, service, passengers, minutes))
    return changes


def zone_changes(before: Result, after: Result, pairs: Matched) -> list[PlaceChange]:
    if before.access is None or after.access is None:
        return []
    earlier, starting = {x.id: at for at, x in enumerate(before.zones)}, pairs.by_origin()
    old, new, hourly = before.access, after.access, [60 / (x.period or 60) for x in (before, after)]
    return [
        PlaceChange(
            "zone",
            zone.id,
            zone.name,
            (round(old.departures[i] * hourly[0], 6), round(new.departures[j] * hourly[1], 6)),
            starting[zone.id][0] if zone.id in starting else 0.0,
            starting[zone.id][1] if zone.id in starting else None,
            (old.jobs[i], new.jobs[j]) if old.jobs and new.jobs else None,
        )
        for j, zone in enumerate(after.zones)
        if (i := earlier.get(zone.id)) is not None
    ]


def losing_service(places: Sequence[PlaceChange]) -> list[PlaceChange]:
    """Those that lose all first, then those that lose half; and of each, the busiest first."""
    return sorted(
        (each for each in places if each.lost_share > 0),
        key=lambda x: (-int(2 * x.lost_share), x.departures[1] - x.departures[0], -x.passengers),
    )


def halved(places: Sequence[PlaceChange]) -> list[PlaceChange]:
    return [each for each in places if each.lost_share >= 0.5]


def losing_time(places: Sequence[PlaceChange]) -> list[PlaceChange]:
    """By the minutes that their passengers lose in all."""
    return sorted(
        (x for x in places if x.delay > NOTICEABLE), key=lambda x: -x.delay * x.passengers
    )


def changed_places(places: Sequence[PlaceChange]) -> list[PlaceChange]:
    """Losses first."""
    rest = (each for each in places if each.lost_share or abs(each.delay) > NOTICEABLE)
    gains = sorted(rest, key=lambda each: each.delay * each.passengers)
    return list(dict.fromkeys([*losing_service(places), *losing_time(places), *gains]))


def service_sentence(stations: Sequence[PlaceChange]) -> str:
    shares = np.array([each.lost_share for each in stations])
    losing, cut = (int(np.count_nonzero(shares >= x)) for x in (1e-6, 1))
    gaining = f"{int(np.count_nonzero(shares < 0)):,} gain some"
    if not losing:
        return f"No station loses departures, and {gaining}."
    worst = f"{len(halved(stations)):,} of them half or more, and {cut:,} all"
    return f"Of {len(shares):,} stations, {losing:,} lose departures: {worst}. {gaining}."
