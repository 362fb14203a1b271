"""How long a feed's vehicles stand between trips."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from lineplan_dsl.problem.feed import Feed
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.trips import SAME_PLACE

_LONGEST = 3600  # seconds; more is a break
_FEWEST = 5  # layovers, to go by
_TIGHT = 0.1  # the share of layovers that are shorter than the least that counts


def layovers(feed: Feed) -> tuple[int, int] | None:
    """In whole minutes, the usual one and the least; None if the feed has no blocks to tell."""
    points = in_space([x.lat for x in feed.stops], [x.lon for x in feed.stops])
    at, blocks, found = (
        dict(zip((x.id for x in feed.stops), points, strict=True)),
        defaultdict(list),
        [],
    )
    for trip in sorted(trip for trip in feed.trips if trip.block):
        blocks[trip.days, trip.block].append((trip.start, feed.patterns[trip.pattern]))
    for trips in blocks.values():
        for (start, one), (then, other) in pairwise(trips):
            end, seconds = one.stops[-1], then - start - one.arrivals[-1]
            is_there = end == other.stops[0] or math.dist(at[end], at[other.stops[0]]) <= SAME_PLACE
            found += [seconds / 60] * (is_there and 0 <= seconds <= _LONGEST)
    if len(found) < _FEWEST:
        return None
    usual, least = np.quantile(found, [0.5, _TIGHT], method="lower")
    return round(usual), math.floor(least)
