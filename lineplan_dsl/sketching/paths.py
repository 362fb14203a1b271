"""From one stop to another: along the connections, with a new leg where they lead far round."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra

from lineplan_dsl.loading.distances import sparse_graph
from lineplan_dsl.networks.streets import WINDING
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.sketching.lines import Additions, Leg, Way

_SAME_PLACE = 0.12  # km, as between the two kerbs of a stop
# Minutes by which a way counts as longer: for a new leg, a closed turn, and the other kerb.
_NEW_LEG, _CLOSED_TURN, _OTHER_KERB = 1.0, 3.0, 0.5
# A new leg counts so many times as long, and an avoided stop so many minutes. Track is dear.
_IN_TOWN, _ELSEWHERE = (1.25, 1000.0), (20.0, 30.0)
_ASTRAY = 2  # a way back counts so many times as long where it leaves the way out
_NEW, _START, _DRAWN = -1, -2, -3  # in place of the arc by which a stop is reached


class Paths:
    def __init__(
        self, network: Network, added: Additions, *, is_town: bool, directed: bool
    ) -> None:
        self._network, stops, new = network, network.stops, added.stops
        self._ids = [*(x.id for x in stops), *(x.name for x in new)]
        self._index, self._known = {id: at for at, id in enumerate(self._ids)}, len(stops)
        places = [(x.lat, x.lon) for x in stops] + [(x.lat, x.lon) for x in new]
        self._points = in_space(*zip(*places, strict=True))
        ends = np.array([(x.start, x.end) for x in network.connections]).T
        km = np.linalg.norm(self._points[ends[0]] - self._points[ends[1]], axis=1)
        minutes = np.array([x.time for x in network.connections])[km > 0].sum()
        factor, self._avoiding = _IN_TOWN if is_town else _ELSEWHERE
        self._pace = factor * WINDING * minutes / (km[km > 0].sum() or 1)  # of a new leg, by km
        self._drawn = defaultdict[tuple[int, str], list[tuple[int, float]]](list)
        for start, end, service in added.connections:
            time = self._pace / factor * float(self._km_from(start)[self._at(end)])
            for a, b in [(start, end), (end, start)][: 2 - directed]:
                self._drawn[self._at(a), service].append((self._at(b), time))

    def _at(self, id: str) -> int:
        if id not in self._index:
            raise InputError.of(f"there is no stop `{id}`")
        return self._index[id]

    def _km_from(self, id: str) -> Floats:
        """Infinite where either has no location."""
        km = np.linalg.norm(self._points - self._points[self._at(id)], axis=1)
        return np.asarray(np.nan_to_num(km, nan=np.inf))

    def distances(self, id: str) -> dict[str, float]:
        """To every stop: straight, or over the connections if some have no location."""
        apart = self._km_from(id)
        if np.isinf(apart).any():
            edges = ((x.start, x.end, x.time) for x in self._network.connections)
            apart = dijkstra(sparse_graph(len(self._ids), edges), False, self._at(id))
        return dict(zip(self._ids, apart.tolist(), strict=True))

    def is_same_place(self, one: str, other: str) -> bool:
        return one == other or bool(self._km_from(one)[self._at(other)] < _SAME_PLACE)

    def kerbs(self, id: str) -> dict[str, float]:
        """The stops that will do for this one in some direction, each with its handicap."""
        near = np.flatnonzero(self._km_from(id)[: self._known] < _SAME_PLACE)
        others = near.tolist() if self._at(id) < self._known else []
        return {self._ids[at]: _OTHER_KERB for at in others} | {id: 0.0}

    def usual_service(self, stops: Sequence[str]) -> str:
        """The one that most of these have."""
        network = self._network
        known = (self._at(id) for id in stops if self._at(id) < self._known)
        own = [
            y for x in known for y in {network.connection(a).service for a in network.arcs_from[x]}
        ]
        return Counter(own or [x.service for x in network.connections]).most_common(1)[0][0]

    def through(
        self,
        stops: Sequence[Mapping[str, float]],
        service: str,
        avoided: Iterable[str] = (),
        along: Way = (),
    ) -> Way:
        """By one of each of these choices, in turn. It shuns those to come and those passed too."""
        shunned = {self._at(id) for each in (avoided, *stops) for id in each}
        beside = {self._at(id) for leg in along for end in leg[:2] for id in self.kerbs(end)}
        way, here = list[Leg](), stops[0]
        for there in stops[1:]:
            ids = self._shortest(here, there, service, shunned, beside)
            shunned.update(map(self._at, ids))
            way, here = way + [Leg(*leg, service) for leg in pairwise(ids)], {ids[-1]: 0.0}
        return tuple(way)

    def between(self, start: str, end: str, service: str) -> Way:
        return self.through([{start: 0}, {end: 0}], service)

    def _shortest(
        self,
        starts: Mapping[str, float],
        ends: Mapping[str, float],
        service: str,
        avoided: set[int],
        beside: set[int],
    ) -> list[str]:
        """A new leg may be the first and the last."""
        done = dict[tuple[int, int], tuple[int, int] | None]()
        # Entries are the minutes, whether it has arrived, a stop with its arc, and those before.
        queue: list[tuple[float, bool, tuple[int, int], tuple[int, int] | None]] = []
        for id, handicap in starts.items():
            first = (self._at(id), _START)
            leads = self._new_legs(id)[: self._known] + handicap
            queue.append((handicap, False, first, None))
            queue += [
                (x, False, (at, _NEW), first) for at, x in enumerate(leads.tolist()) if x < math.inf
            ]
        onward = {self._at(id): self._new_legs(id) + handicap for id, handicap in ends.items()}
        for (end, rest), handicap in zip(onward.items(), ends.values(), strict=True):
            rest[end] = handicap
        heapq.heapify(queue)
        while queue:
            minutes, has_arrived, state, before = heapq.heappop(queue)
            if has_arrived:
                return self._traced(state[0], before, done)
            if state in done:
                continue
            done[state], (stop, arc) = before, state
            if arc != _START and stop in avoided and stop not in onward:
                minutes += self._avoiding
            for end, rest in onward.items():
                if rest[stop] < math.inf and (arc != _NEW or end == stop):
                    heapq.heappush(queue, (minutes + rest[stop], True, (end, _NEW), state))
            for time, new in self._legs_from(stop, arc, service):
                time *= _ASTRAY if beside and new[0] not in beside else 1
                heapq.heappush(queue, (minutes + time, False, new, state))
        cause = f"no connections lead from `{next(iter(starts))}` to `{next(iter(ends))}`"
        raise InputError.of(cause, fix="a new leg needs stations with `lat` and `lon`")

    def _legs_from(
        self, stop: int, arc: int, service: str
    ) -> Iterator[tuple[float, tuple[int, int]]]:
        network = self._network
        for new in network.arcs_from[stop] if stop < self._known else ():
            if network.connection(new).service == service:
                is_closed = arc >= 0 and not network.runs_through(arc, new)
                time = network.connection(new).time + _CLOSED_TURN * is_closed
                yield time, (network.head(new), new)
        yield from ((time, (end, _DRAWN)) for end, time in self._drawn[stop, service])

    def _new_legs(self, id: str) -> Floats:
        km = self._km_from(id)
        return np.where(np.isinf(km), np.inf, _NEW_LEG + self._pace * np.where(np.isinf(km), 0, km))

    def _traced(
        self,
        end: int,
        state: tuple[int, int] | None,
        done: Mapping[tuple[int, int], tuple[int, int] | None],
    ) -> list[str]:
        stops = [end]
        while state:
            stops += [state[0]] * (state[0] != stops[-1])
            state = done[state]
        return [self._ids[at] for at in reversed(stops)]
