"""Distances on the ground."""

from collections.abc import Iterable

import numpy as np

from lineplan_dsl.runtime.arrays import Floats

_EARTH_RADIUS = 6371.0  # km


def in_space(lat: Iterable[float | None], lon: Iterable[float | None]) -> Floats:
    """Points in km, between which the straight line will do for stops. NaN where one is None."""
    up, around = np.radians(np.array([*lat], float)), np.radians(np.array([*lon], float))
    axes = np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)
    return np.asarray(_EARTH_RADIUS * np.stack(axes, axis=-1))


def on_the_map(points: Floats) -> Floats:
    """The reverse: rows of latitude and longitude."""
    x, y, z = points.T
    angles = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
    return np.asarray(np.degrees(np.column_stack(angles)))
