"""The walks of a timetable, which lead from stop to stop: a connection may hang on a minute."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from lineplan_dsl.problem.feed import FeedStop
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.arrays import Floats, Ints

LEAST_CHANGE = 60  # seconds
_LONGEST_CHAIN = 15  # minutes, of walks from a station


class Pairs(NamedTuple):
    """Sorted by stop."""

    stop: Ints
    other: Ints
    walk: Floats  # seconds, like the next
    time: Floats  # that it takes at least


class Walking:
    def __init__(
        self, instance: Instance, stops: Sequence[FeedStop], stations: Sequence[int]
    ) -> None:
        """`stations` are those of the stops; -1 for none."""
        self._network, self._index = instance.network, {x.id: n for n, x in enumerate(stops)}
        self._pace = 3600 / instance.timetabling.walk_speed  # seconds a km
        self._max_access = 60 * instance.timetabling.max_access
        self._max_walk = 60 * (instance.timetabling.max_walk or 0)
        self.points = in_space([x.lat for x in stops], [x.lon for x in stops])
        every, self._station = self._network.stations, np.array(stations, np.int64)
        self.centres = in_space([x.lat for x in every], [x.lon for x in every])
        at = np.flatnonzero(self._station >= 0)
        cells = np.ones(len(at)), (self._station[at], at)
        self._located = at[~np.isnan(self.points[at, 0])]
        self._tree = KDTree(self.points[self._located])
        self._stops_of = csr_array(cells, (len(every), len(stops)))

    def changes(self) -> Pairs:
        """Within a station or over one walk, corrected for where the two stops are."""
        graph = self._network.walk_arcs.graph()
        graph.data = 1 + 60 * graph.data  # so that no walk is an empty cell
        pairs = (self._stops_of.T @ (graph + eye_array(graph.shape[0])) @ self._stops_of).tocoo()
        a, b = pairs.coords
        apart = np.linalg.norm(self.points[a] - self.points[b], axis=1)
        usual = np.linalg.norm(
            self.centres[self._station[a]] - self.centres[self._station[b]], axis=1
        )
        walks = (pairs.data - 1 + self._pace * np.nan_to_num(apart - usual)).clip(0)
        seconds = dict(zip(zip(a.tolist(), b.tolist(), strict=True), walks.tolist(), strict=True))
        near = self._located[
            self._tree.query_pairs(self._max_walk / self._pace, output_type="ndarray")
        ]
        apart = self._pace * np.linalg.norm(
            self.points[near[:, 0]] - self.points[near[:, 1]], axis=1
        )
        for (x, y), walk in zip(near.tolist(), apart.tolist(), strict=True):
            seconds[x, y] = seconds[y, x] = seconds.get((x, y), walk)
        rows = {ends: (walk, max(walk, LEAST_CHANGE)) for ends, walk in seconds.items()}
        for *ends, time in self._network.feed.transfers if self._network.feed else ():
            x, y = (self._index.get(str(end), -1) for end in ends)
            if min(x, y) >= 0:
                rows[x, y] = time * (x != y), max(time, LEAST_CHANGE) if time >= 0 else -1
        return _sorted(np.array([(*x, *y) for x, y in rows.items() if y[1] >= 0]).reshape(-1, 4))

    def access(self, places: Ints) -> Pairs:
        """To each of these stations, or parts of zones, by its number among them."""
        network, is_part = self._network, places >= len(self._network.stops)
        graph, stations = network.walk_arcs.graph(), np.flatnonzero(~is_part)
        longest = max(_LONGEST_CHAIN, graph.data.max(initial=0))
        minutes = dijkstra(graph, indices=places[stations], limit=longest)
        at = np.flatnonzero(self._station >= 0)
        place, stop = np.nonzero(np.isfinite(minutes)[:, self._station[at]])
        rows = [
            np.column_stack(
                [at[stop], stations[place], 60 * minutes[place, self._station[at[stop]]]]
            )
        ]
        located, tree, zones = self._located, self._tree, network.place[len(network.stops) :]
        for part in np.flatnonzero(is_part).tolist():
            centre, own = self.centres[places[part]], graph[[places[part]]].data
            is_area = np.count_nonzero(zones == network.place[places[part]]) > 1
            least = 60 * own.min(initial=np.inf) if is_area else 0
            reach = max(self._max_access, 60 * own.min(initial=np.inf) + LEAST_CHANGE)
            near = (
                located[tree.query_ball_point(centre, reach / self._pace)]
                if len(own)
                else located[:0]
            )
            walks = (self._pace * np.linalg.norm(self.points[near] - centre, axis=1)).clip(least)
            rows.append(np.column_stack([near, np.full(len(near), part), walks]))
        return _sorted(np.vstack(rows)[:, [0, 1, 2, 2]])

    def all_the_way(self, origins: Ints, destinations: Ints) -> Floats:
        """Minutes. Where walks are straight lines, so is one that takes the place of a ride."""
        minutes = dijkstra(self._network.walk_arcs.graph(), indices=destinations)[:, origins].T
        straight = self._pace / 60 * cdist(self.centres[origins], self.centres[destinations])
        return np.asarray(np.fmin(minutes, straight) if self._max_walk else minutes)


def _sorted(rows: Floats) -> Pairs:
    stop, other, walk, time = rows[np.lexsort((rows[:, 1], rows[:, 0]))].T
    return Pairs(stop.astype(np.int64), other.astype(np.int64), walk, time)
