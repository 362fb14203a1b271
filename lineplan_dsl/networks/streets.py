"""A new connection's way, length and time: along the streets, at the pace of the buses nearby."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from lineplan_dsl.problem.geography import in_space, on_the_map
from lineplan_dsl.problem.network import Connection, Network, Station
from lineplan_dsl.problem.streets import Streets
from lineplan_dsl.runtime.arrays import Floats, Ints

WINDING = 1.3  # of a way that nothing else is known of, against the straight line
_BETWEEN_STOPS = 1.1  # likewise, of a connection that buses run today
_NEAREST = 20  # connections, whose pace counts
_STEP, _KERB, _REACH = 0.03, 0.015, 0.3  # km: between nodes; beyond the nearest; to it at most
_SIDE_STREET = 1.3  # times as long, in choosing the way
_LONGEST_DETOUR = 4, 2.0  # times the straight line, and km more


class StreetRouter:
    def __init__(self, streets: Streets) -> None:
        own = streets.streets
        corners = in_space(*np.concatenate([x.points for x in own]).round(6).T)
        street = np.repeat(np.arange(len(own)), [len(x.points) for x in own])
        piece = np.flatnonzero(street[:-1] == street[1:])
        # Long pieces get more nodes, so that a stop is always near one.
        spans = corners[piece + 1] - corners[piece]
        steps = np.ceil(np.linalg.norm(spans, axis=1) / _STEP).clip(1, 200).astype(int)
        of = np.repeat(np.arange(len(piece)), steps)
        done = np.arange(len(of)) - np.repeat(np.cumsum(steps) - steps, steps)
        starts = corners[piece[of]] + spans[of] * (done / steps[of])[:, None]
        self._points, tail, ends = _numbered(starts, corners[piece + 1])
        head = np.where(done + 1 == steps[of], ends[of], np.roll(tail, -1))
        km = np.linalg.norm(self._points[head] - self._points[tail], axis=1) + 1e-9
        one_way, is_main = np.array([x[1:] for x in own]).T[:, street[piece[of]]]
        cost = km * np.where(is_main, 1, _SIDE_STREET)
        arcs = np.hstack([[tail, head], np.array([head, tail])[:, ~one_way]]).astype(np.int32)
        arcs, first = np.unique(arcs, axis=1, return_index=True)
        self._graph = csr_array(
            (np.append(cost, cost[~one_way])[first], tuple(arcs)), (len(self._points),) * 2
        )
        part = connected_components(self._graph, connection="strong")[1]
        self._joined = np.flatnonzero(part == np.bincount(part).argmax())
        self._tree = KDTree(self._points[self._joined])

    def way(self, start: Floats, end: Floats) -> Floats | None:
        """Points in space. None if either is off the streets, or they lack some on the way."""
        firsts, lasts = self._beside(start), self._beside(end)
        if not (len(firsts) and len(lasts)):
            return None
        limit = _SIDE_STREET * np.polyval(_LONGEST_DETOUR, np.linalg.norm(end - start))
        costs, before, _ = dijkstra(
            self._graph, indices=firsts, limit=limit, min_only=True, return_predecessors=True
        )
        nodes = [lasts[costs[lasts].argmin()]]
        while before[nodes[-1]] >= 0:
            nodes.append(before[nodes[-1]])
        way = np.vstack([start, self._points[nodes[::-1]], end])
        return way if np.isfinite(costs[nodes[0]]) else None

    def _beside(self, point: Floats) -> Ints:
        """Several, since the very nearest may be on the wrong carriageway."""
        nearest = self._tree.query(point)[0]
        near = self._tree.query_ball_point(point, nearest + _KERB) if nearest <= _REACH else []
        return self._joined[near]


def _numbered(one: Floats, other: Floats) -> tuple[Floats, Ints, Ints]:
    """The distinct points of both, and the place among them of each."""
    both = np.ascontiguousarray(np.vstack([one, other]))
    _, first, place = np.unique(both.view("V24").ravel(), return_index=True, return_inverse=True)
    return both[first], place[: len(one)], place[len(one) :]


router_on = lru_cache(2)(StreetRouter)


class Surveyor:
    """Works out connections from the network's own. Those of `service` must be located."""

    def __init__(self, network: Network, known: Sequence[Connection]) -> None:
        self._streets, self._known = network.streets, known
        points = in_space([x.lat for x in network.stations], [x.lon for x in network.stations])
        starts, ends = (points[[getattr(x, end) for x in known]] for end in ("start", "end"))
        self._middles, self._km = (starts + ends) / 2, np.linalg.norm(ends - starts, axis=1)
        self._has_lengths = network.has_lengths

    def surveyed(self, bare: Connection, start: Station, end: Station) -> Connection | None:
        """With a time, a length and a shape. None where no located connection gives a pace."""
        here, there = in_space([start.lat, end.lat], [start.lon, end.lon])
        way = router_on(self._streets).way(here, there) if self._streets else None
        points = np.array([here, there]) if way is None else way
        km = np.linalg.norm(np.diff(points, axis=0), axis=1).sum() * (WINDING if way is None else 1)
        away = np.linalg.norm(self._middles - (here + there) / 2, axis=1)
        is_other = [each.service != bare.service for each in self._known]
        near = [x for x in np.lexsort((away, is_other)) if self._km[x] > 0 and away[x] >= 0]
        near = [x for x in near[:_NEAREST] if is_other[x] == is_other[near[0]]]
        if not near:
            return None
        minutes, length = np.sum([(self._known[x].time, self._known[x].length) for x in near], 0)
        straight = self._km[near].sum()
        is_in_km = self._has_lengths and 0.9 * straight <= length <= 2 * straight
        share = km / (length if is_in_km else _BETWEEN_STOPS * straight)
        return replace(
            bare,
            time=max(0.1, round(float(share * minutes), 2)),
            length=max(0.001, round(float(share * length), 3)),
            shape=tuple(on_the_map(_corners(points)).round(6).ravel().tolist()),
            is_estimate=way is None,
        )


def _corners(points: Floats) -> Floats:
    """Without those in the middle of a straight."""
    steps = np.diff(points, axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True) + 1e-12
    return points[np.r_[True, np.linalg.norm(np.diff(steps, axis=0), axis=1) > 0.005, True]]
