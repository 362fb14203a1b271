"""The figures behind the report's tables."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from lineplan_dsl.results.record import Result
from lineplan_dsl.results.usage import boardings, fixed_calls

_NOTICEABLE = 1e-3  # minutes; less is a solver's rounding


@dataclass
class Traffic:
    """All lines together, on one connection in one direction."""

    connection: int
    start: str  # station id
    end: str
    frequency: float = 0
    passengers: float = 0.0
    seats: float = 0.0

    @property
    def occupancy(self) -> float:
        return self.passengers / self.seats


def traffic(result: Result) -> list[Traffic]:
    found: dict[tuple[int, str], Traffic] = {}
    for line in result.lines:
        for direction, loads in enumerate(line.loads):
            for leg, connection in enumerate(line.connections):
                start, end = line.stops[leg + direction], line.stops[leg + 1 - direction]
                entry = found.setdefault((connection, start), Traffic(connection, start, end))
                entry.frequency += line.frequency
                entry.passengers += loads[leg]
                entry.seats += line.seats
    return list(found.values())


def fullest_connections(result: Result) -> list[Traffic]:
    """Each connection in its fuller direction, the fullest first."""
    ranked = sorted(traffic(result), key=lambda each: (-round(each.occupancy, 4), -each.passengers))
    fuller: dict[int, Traffic] = {}
    for each in ranked:
        fuller.setdefault(each.connection, each)
    return list(fuller.values())


@dataclass(frozen=True)
class Journey:
    origin: str  # station id
    destination: str
    passengers: float
    minutes: float
    shortest: float | None
    unserved: float
    transfers: float

    @property
    def lost(self) -> float:
        """Passenger minutes over the shortest journey that the network allows."""
        return self.passengers * (self.minutes - (self.shortest or 0.0))


def journeys(result: Result, pairs: Iterable[int] | None = None) -> list[Journey]:
    ids, columns = [station.id for station in result.stations], vars(result.journeys).values()
    rows = zip(*columns, strict=True) if pairs is None else ([x[i] for x in columns] for i in pairs)
    return [Journey(ids[origin], ids[destination], *rest) for origin, destination, *rest in rows]


def worst_served(result: Result, most: int) -> list[Journey]:
    shortest = np.nan_to_num(np.array(result.journeys.shortest, float))
    each = np.array(result.journeys.minutes) - shortest
    order = np.argsort(-each * result.journeys.passengers, kind="stable")
    return journeys(result, order[each[order] > _NOTICEABLE][:most].tolist())


def without_line(result: Result) -> list[str]:
    """The ids of the stations at which no line calls, nor any fixed trip."""
    served = {stop for line in result.lines for stop in line.stops} | {*fixed_calls(result)}
    touched = {end for each in result.connections for end in (each.start, each.end)}
    served |= {end for walk in result.walks for end in (walk.start, walk.end)} - touched  # zones
    return [station.id for station in result.stops if station.id not in served]


def station_passengers(result: Result) -> dict[int, float]:
    """Those who start or end at each station, by its index. Among zones, those who board."""
    if result.zones:
        return dict(enumerate(boardings(result).by_station.values()))
    totals: dict[int, float] = defaultdict(float)
    for ends in (result.journeys.origin, result.journeys.destination):
        for station, passengers in zip(ends, result.journeys.passengers, strict=True):
            totals[station] += passengers
    return totals
