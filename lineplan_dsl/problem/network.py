"""Stations, connections, turns and walks."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.problem.arcs import connection_of, forward, opposite
from lineplan_dsl.problem.feed import Feed
from lineplan_dsl.problem.streets import Streets
from lineplan_dsl.problem.zones import Zoning
from lineplan_dsl.runtime.arrays import Floats, Ints


@dataclass(frozen=True)
class Station:
    id: str
    name: str
    terminal_for: frozenset[str]  # the services that may start or end here
    lat: float | None = None
    lon: float | None = None
    zone: int | None = None  # of `Network.zoning`, if it is a part of one
    share: float = 1.0  # of that zone's trips


@dataclass(frozen=True)
class Connection:
    start: int
    end: int
    service: str
    time: float  # minutes
    length: float
    max_frequency: int | None = None  # in each direction
    one_way: bool = False
    id: str | None = None  # what the source of the data calls it, from start to end
    reverse_id: str | None = None  # and back
    shape: tuple[float, ...] = ()  # with `time = auto`: lat, lon, lat, lon and so on
    is_estimate: bool = False  # from the straight line, for want of streets


@dataclass(frozen=True)
class Turn:
    through: bool = True
    transfer: bool = True
    service_change: bool = False


class Walk(NamedTuple):
    """It leads both ways."""

    start: int
    end: int
    time: float  # minutes


class WalkArcs(NamedTuple):
    """Each walk once a direction, sorted by tail. Those from `s` are `first[s]:first[s + 1]`."""

    first: Ints
    tail: Ints
    head: Ints
    time: Floats

    def graph(self) -> csr_array:
        """Minutes, by two stations."""
        rows = self.head.astype(np.int32), self.first.astype(np.int32)
        return csr_array((self.time, *rows), shape=(len(self.first) - 1,) * 2)


_OPEN = Turn()
_STRAIGHT_BACK = Turn(through=False, transfer=False)


@dataclass(frozen=True)
class Network:
    stations: tuple[Station, ...]
    connections: tuple[Connection, ...]
    dwell: float = 0.0  # minutes
    # By station indices (from, via, to), in both reading directions; other turns are open.
    turns: Mapping[tuple[int, int, int], Turn] = field(default_factory=dict)
    walks: tuple[Walk, ...] = ()  # at most one for two stations
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the ids that each may mean
    feed: Feed | None = None
    streets: Streets | None = None
    has_lengths: bool = False  # or else times stand in
    zoning: Zoning | None = None  # the parts of its zones come last among the stations

    @cached_property
    def stops(self) -> tuple[Station, ...]:
        """The stations that are no part of a zone."""
        return tuple(each for each in self.stations if each.zone is None)

    @cached_property
    def place(self) -> Ints:
        """By station, its row in a matrix of demand: its zone's if it has one, or else its own."""
        return np.array([n if x.zone is None else x.zone for n, x in enumerate(self.stations)])

    @cached_property
    def share(self) -> Floats:
        return np.array([each.share for each in self.stations])

    @cached_property
    def counts_at(self) -> Ints:
        """By station: where limits on journeys count its passengers, at their zone's first part."""
        stops, zone = len(self.stops), self.place[len(self.stops) :]
        return np.append(np.arange(stops), stops + np.searchsorted(zone, zone))

    @property
    def arc_count(self) -> int:
        """Those against a one-way connection included."""
        return 2 * len(self.connections)

    def connection(self, arc: int) -> Connection:
        return self.connections[connection_of(arc)]

    def tail(self, arc: int) -> int:
        return self._tails[arc]

    def head(self, arc: int) -> int:
        return self._heads[arc]

    @cached_property
    def _tails(self) -> list[int]:
        ends = ((arc, self.connection(arc)) for arc in range(self.arc_count))
        return [each.start if arc == forward(arc) else each.end for arc, each in ends]

    @cached_property
    def _heads(self) -> list[int]:
        return [self._tails[opposite(arc)] for arc in range(self.arc_count)]

    @cached_property
    def arcs(self) -> tuple[int, ...]:
        """The arcs that can be travelled."""
        every = range(self.arc_count)
        return tuple(a for a in every if a == forward(a) or not self.connection(a).one_way)

    @cached_property
    def served(self) -> frozenset[int]:
        """The stations that a connection touches."""
        return frozenset(self._tails)

    @cached_property
    def arcs_from(self) -> tuple[tuple[int, ...], ...]:
        """For each station, the arcs that leave it."""
        leaving: list[list[int]] = [[] for _ in self.stations]
        for arc in self.arcs:
            leaving[self.tail(arc)].append(arc)
        return tuple(map(tuple, leaving))

    @cached_property
    def onward(self) -> list[list[int]]:
        """For each arc, those that a line may run through to, even against a one-way connection."""
        arcs, leaving = range(self.arc_count), [list[int]() for _ in self.stations]
        for arc in arcs:
            leaving[self.tail(arc)].append(arc)
        return [[a for a in leaving[self.head(arc)] if self.runs_through(arc, a)] for arc in arcs]

    @cached_property
    def walk_arcs(self) -> WalkArcs:
        both = sorted([*self.walks, *((end, start, time) for start, end, time in self.walks)])
        tail, head, time = np.array(both, float).reshape(-1, 3).T.copy()
        first = np.searchsorted(tail, np.arange(len(self.stations) + 1))
        return WalkArcs(first, tail.astype(np.int64), head.astype(np.int64), time)

    @cached_property
    def station_index(self) -> Mapping[str, int]:
        return {station.id: index for index, station in enumerate(self.stations)}

    @cached_property
    def dptns(self) -> dict[Any, Any]:
        """Where `networks.dptn` keeps those that it has built."""
        return {}

    def path_text(self, stops: Iterable[int], directed: bool) -> str:
        return (" -> " if directed else " -- ").join(self.stations[stop].id for stop in stops)

    def turn(self, arriving: int, leaving: int) -> Turn:
        before, after = self.tail(arriving), self.head(leaving)
        if before == after:
            return _STRAIGHT_BACK
        return self.turns.get((before, self.head(arriving), after), _OPEN)

    def may_follow(self, arriving: int, leaving: int) -> bool:
        """For a line that is written out, which may also turn straight back, as on a spur."""
        if self.tail(arriving) == self.head(leaving):
            return self.connection(arriving).service == self.connection(leaving).service
        return self.runs_through(arriving, leaving)

    def runs_through(self, arriving: int, leaving: int) -> bool:
        """Whether a line may take these two arcs one after the other."""
        turn = self.turn(arriving, leaving)
        first, second = self.connection(arriving), self.connection(leaving)
        return turn.through and (first.service == second.service or turn.service_change)
