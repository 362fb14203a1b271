"""Where the demand came from, and how well it matches what was counted."""

from dataclasses import dataclass
from typing import NamedTuple

from scipy.sparse import csr_array

# Entries and exits count journeys. The other two count every vehicle, and so include transfers.
COUNT_KINDS = "boardings", "alightings", "entries", "exits"


class Count(NamedTuple):
    """For one period, at some stations or on a route."""

    kind: str
    stations: tuple[str, ...]  # ids; several where they are neighbours in one zone, busiest first
    route: str | None
    lines: tuple[str, ...]  # the names of the route's lines today
    counted: float
    modelled: float  # under today's plan, with seats for all
    band: str | None = None  # if the counts are its own


@dataclass(frozen=True, eq=False)
class DemandSource:
    text: str | None = None  # completes "The demand is ..."
    is_guess: bool = False
    counts: tuple[Count, ...] = ()
    out_of_reach: tuple[float, ...] = ()  # by band, if there are zones: passengers in a period
    zone_trips: tuple[csr_array, ...] = ()  # likewise: by two zones, with those out of reach
