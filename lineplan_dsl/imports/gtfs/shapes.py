"""The streets that trips take, from shapes.txt, cut into a path for each leg."""

from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from lineplan_dsl.imports.gtfs.files import FeedReader
from lineplan_dsl.imports.gtfs.stations import Stops
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import Place

_FARTHEST_STOP = 0.2  # km from its shape
_MOST_CELLS = 20_000_000  # stops times points, of one trip


class Shapes:
    def __init__(self, feed: FeedReader, wanted: Collection[str], stops: Stops) -> None:
        self.paths: dict[tuple[float, ...], int] = {}  # their numbers, as in `Feed.paths`
        self._stops, self._faults, self._file, frames = stops, feed.faults, "", []
        self._cut: dict[tuple[str, Sequence[str]], tuple[int, ...]] = {}
        for part in feed.parts("shapes") if any(wanted) else ():
            self._file, part = part.name, part.only(part["shape_id"].isin(wanted))
            columns = {
                "order": part.whole("shape_pt_sequence"),
                "lat": part.degrees("shape_pt_lat", 90),
                "lon": part.degrees("shape_pt_lon", 180),
            }
            frames.append(pd.DataFrame({"id": part["shape_id"], **columns}).dropna())
        shapes = (
            pd.concat(frames).sort_values("order", kind="stable").groupby("id") if frames else ()
        )
        self._points = {str(id): rows[["lat", "lon"]].to_numpy() for id, rows in shapes}
        self._lines = {str(id): int(rows.index[0]) for id, rows in shapes}

    def paths_of(self, shape: str, stops: Sequence[str]) -> tuple[int, ...]:
        """By leg, as in `Pattern.paths`."""
        if (shape, stops) not in self._cut and len(self._points.get(shape, ())) > 1:
            at = self._stops.points[[self._stops.index[stop] for stop in stops]]
            pieces = _pieces(self._points[shape], at)
            numbers = (self.paths.setdefault(x, len(self.paths)) if x else -1 for x in pieces)
            self._cut[shape, stops] = tuple(numbers) if any(pieces) else ()
            if not all(pieces):
                place, fault = (
                    Place(self._file, self._lines[shape]),
                    "the trip has a stop far from its shape",
                )
                self._faults.add(place, 1, fault, "drew straight lines for a part of {}", shape)
        return self._cut.get((shape, stops), ())


def _pieces(shape: Floats, stops: Floats) -> list[tuple[float, ...]]:
    """Each stop goes to a segment, none before that of the last, and all as near as can be."""
    if len(shape) * len(stops) > _MOST_CELLS or np.isnan(stops).any():
        return [()]
    points = in_space(*shape.T)
    step, offset = np.diff(points, axis=0), stops[:, None] - points[:-1]
    share = ((offset * step).sum(axis=2) / (step**2).sum(axis=1).clip(1e-12)).clip(0, 1)
    apart = np.linalg.norm(offset - share[..., None] * step, axis=2)
    total = apart.copy()
    for stop in range(1, len(stops)):
        total[stop] += np.minimum.accumulate(total[stop - 1])
    segment, cuts = len(step), []
    for stop in reversed(range(len(stops))):
        segment = int(total[stop, : segment + 1].argmin())
        point = shape[segment] + share[stop, segment] * (shape[segment + 1] - shape[segment])
        cuts.append((segment, point, apart[stop, segment] <= _FARTHEST_STOP))
    return [
        tuple(np.vstack([a, shape[i + 1 : j + 1], b]).round(5).ravel().tolist()) * (near & also)
        for (i, a, near), (j, b, also) in pairwise([(i, x, bool(y)) for i, x, y in cuts[::-1]])
    ]
