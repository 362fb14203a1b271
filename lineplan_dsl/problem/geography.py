"""Distances on the ground."""

from collections.abc import Iterable

import numpy as np

from lineplan_dsl.runtime.arrays import Floats, Ints

_EARTH_RADIUS = 6371.0  # km


def in_space(lat: Iterable[float | None], lon: Iterable[float | None]) -> Floats:
    """Points in km, between which the straight line will do for stops. NaN where one is None."""
    up, around = np.radians(np.array([*lat], float)), np.radians(np.array([*lon], float))
    axes = np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)
    return np.asarray(_EARTH_RADIUS * np.stack(axes, axis=-1))


def nearest_centres(points: Floats, weights: Floats | Ints, most: int) -> Ints:
    """By point, the one at which its weight gathers. Each next is where that goes farthest."""
    if len(points) <= most:
        return np.arange(len(points))
    if np.isnan(points).all():
        points = np.outer(np.arange(len(points)), np.ones(3))
    points = np.where(np.isnan(points), np.nanmean(points, axis=0), points)
    distance, centre_of = np.full(len(points), 1e6), np.zeros(len(points), np.int64)
    for _ in range(most):
        centre = np.argmax(weights * distance)
        from_centre = np.linalg.norm(points - points[centre], axis=1)
        centre_of[from_centre < distance] = centre
        distance = np.minimum(distance, from_centre)
    return centre_of


def on_the_map(points: Floats) -> Floats:
    """The reverse: rows of latitude and longitude."""
    x, y, z = points.T
    angles = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
    return np.asarray(np.degrees(np.column_stack(angles)))
