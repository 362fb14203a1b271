"""Zones: who lives and works in each, and where."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.runtime.arrays import Floats, Ints

ACCESS_MINUTES, COVERED_KM, FREQUENT_MINUTES = 45, 0.4, 15


@dataclass(frozen=True)
class Access:
    """What a plan gives the mean resident of each zone."""

    departures: tuple[float, ...]  # in a period, within a walk of those who have a station there
    coverage: tuple[float, ...]  # the share who live near a station with any service
    frequent_coverage: tuple[float, ...]
    jobs: tuple[float, ...]  # that they reach; empty if the zones have none


@dataclass(frozen=True)
class Zone:
    id: str
    name: str
    population: float | None = None  # None if no zone has any
    jobs: float | None = None
    groups: Mapping[str, float] = field(default_factory=dict)  # their members
    geometry: Mapping[str, Any] | None = None  # as in GeoJSON, and simplified


@dataclass(frozen=True, eq=False)
class Zoning:
    """Each zone is covered with points, over which its people, jobs and trips are spread evenly."""

    zones: tuple[Zone, ...]
    zone: Ints  # by point, like the next two
    lat: Floats
    lon: Floats
    max_walk: float  # km
    speed: float  # on foot, in km a minute

    @cached_property
    def points(self) -> Floats:
        return in_space(self.lat, self.lon)

    @cached_property
    def share(self) -> Floats:
        """By point: of its zone."""
        return np.asarray(1 / np.bincount(self.zone)[self.zone])

    @cached_property
    def population(self) -> Floats:
        return np.array([each.population or 0.0 for each in self.zones])

    @cached_property
    def jobs(self) -> Floats:
        return np.array([each.jobs or 0.0 for each in self.zones])
