"""What evaluation finds out about a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from lineplan_dsl.runtime.arrays import Floats


@dataclass(frozen=True)
class Shares:
    """Fractions of all passengers. All are 0 where nobody travels."""

    direct: float
    one_transfer: float
    more_transfers: float
    unserved: float


@dataclass(frozen=True)
class Minutes:
    """The parts of the passenger minutes, which add up to them."""

    riding: float  # with the dwells of those who stay aboard
    waiting: float
    walking: float
    transfer_penalty: float
    unserved: float
    weighting: float = 0.0  # what their weights add to the real minutes of waiting and walking


@dataclass(frozen=True, eq=False)
class Score:
    """A feasible routing of all passengers over a plan.

    The plan's objective lies between `lower` and `value`; if `exact`, it is `value`.
    """

    value: float  # passenger minutes
    lower: float
    exact: bool
    shares: Shares
    parts: Minutes
    # For each line of the plan, passengers by [direction, leg]. Legs are in the order of
    # `Line.arcs` for both directions; a directed line has one row.
    loads: tuple[Floats, ...]
    uses: tuple[Floats, ...]  # likewise by [boarding or alighting, stop], for both directions
    minutes: Floats  # for each OD pair, the mean over its passengers, unserved penalties included
    unserved: Floats  # for each OD pair, passengers
    transfers: Floats  # for each OD pair, the changes its passengers make in all
    files: Mapping[str, str] = field(default_factory=dict)  # the routing LP, if one was solved
    bands: tuple["Score", ...] = ()  # each for one period, where the rest is for a year
