"""Where a result's legs and streets lie, for maps."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from lineplan_dsl.problem.streets import Streets
from lineplan_dsl.problem.trips import visits
from lineplan_dsl.results.record import Result, StreetMap
from lineplan_dsl.runtime.arrays import Floats

_DEGREE = 1e5  # units of a packed shape, each about a metre


class Shapes:
    """Along the feed's shapes or the streets, and elsewhere straight."""

    def __init__(self, result: Result) -> None:
        self._places = {x.id: (x.lat, x.lon) for x in result.stops if x.lat is not None}
        self._known: dict[tuple[str, str], Sequence[float]] = {}
        if feed := result.feed:
            for pattern in {x.paths: x for x in feed.patterns if x.paths}.values():
                for one, other in pairwise(visits(pattern, feed.stations)):
                    paths = pattern.paths[one.last : other.first]
                    if (one.station, other.station) not in self._known and min(paths) >= 0:
                        shape = [x for path in paths for x in feed.paths[path]]
                        self._known[one.station, other.station] = shape
        self._known |= {(x.start, x.end): x.shape for x in result.connections if x.shape}

    def leg(self, start: str, end: str, *, directed: bool) -> Floats:
        """Rows of latitude and longitude. A station without them is left out."""
        if (start, end) in self._known:
            return np.reshape(self._known[start, end], (-1, 2))
        if (end, start) in self._known and not directed:
            return self.leg(end, start, directed=True)[::-1]
        return np.array([self._places[x] for x in (start, end) if x in self._places]).reshape(-1, 2)

    def along(self, stops: Sequence[str], *, directed: bool) -> Floats:
        points = np.vstack([self.leg(*leg, directed=directed) for leg in pairwise(stops)])
        is_new = np.append(True, np.diff(points, axis=0).any(axis=1))[: len(points)]
        return np.asarray(points[is_new])


def packed(points: Any) -> tuple[int, ...]:
    """Latitude and longitude in turn, each as its step from the one before."""
    units = np.round(np.multiply(points, _DEGREE)).astype(np.int64)
    return tuple(np.diff(units, axis=0, prepend=0).ravel().tolist())


@lru_cache(2)
def street_map(streets: Streets) -> StreetMap:
    own = streets.streets
    main, minor = (tuple(packed(x.points) for x in own if x.is_main == y) for y in (True, False))
    return StreetMap(main, minor, streets.credit)
