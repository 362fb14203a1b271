"""From transfers.txt: how long changes take, and where passengers may stay seated."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from statistics import fmean

from lineplan_dsl.imports.gtfs.files import TRANSFER_LIMITS, UNUSED, FeedFile
from lineplan_dsl.imports.gtfs.stations import Stops
from lineplan_dsl.problem.feed import FeedTransfer
from lineplan_dsl.problem.trips import Pattern

_TIMED, _IMPOSSIBLE, _STAY_SEATED = 1, 3, 4
_ON_FOOT = 4 / 3600  # km a second
_LONGEST_WALK = 3600  # seconds


class Transfers:
    def __init__(self, file: FeedFile) -> None:
        kind = file.whole("transfer_type", range(6), optional=True).fillna(0)
        seated = file.frame[kind == _STAY_SEATED]
        ends = seated[["from_trip_id", "to_trip_id"]].drop_duplicates()
        self._links = list(ends.itertuples(index=False))
        is_limited = (file.frame[list(TRANSFER_LIMITS)] != "").any(axis=1) & (kind < _STAY_SEATED)
        file.note(is_limited, "from_stop_id", "has a rule for some trips or routes only", UNUSED)
        self._file = file.only(~is_limited & (kind < _STAY_SEATED))
        self._kind = kind[self._file.frame.index]
        fault = "is 1, but no vehicle is taken to wait for another"
        self._file.note(self._kind == _TIMED, "transfer_type", fault, "read {} as any other change")

    def followers(self, running: Collection[str]) -> dict[str, str]:
        """By trip id, the trip as which it goes on. A train that divides goes on as one part."""
        following: dict[str, str] = {}
        taken = set()
        for one, other in self._links:
            if one in running and other in running and one not in following and other not in taken:
                following[one] = other
                taken.add(other)
        return following

    def between(self, stops: Stops, used: Collection[str]) -> list[FeedTransfer]:
        """Of the stops in use. A row for a station is for all its stops, unless another is."""
        file, within = self._file, defaultdict(list)
        for column in "from_stop_id", "to_stop_id":
            file = file.without(~file[column].isin(stops.index), column, "is not in stops.txt")
        for stop in used:
            for id in {stop, stops[stops.root[stops.index[stop]]].id}:
                within[id].append(stop)
        given = file.whole("min_transfer_time", range(_LONGEST_WALK + 1), optional=True)
        columns = file["from_stop_id"], file["to_stop_id"], self._kind[file.frame.index], given
        rows = sorted(zip(*columns, strict=True), key=lambda x: (x[0] in used) + (x[1] in used))
        found = {}
        for start, end, kind, time in rows:
            for a, b in ((a, b) for a in within[start] for b in within[end]):
                on_foot = math.dist(*stops.points[[stops.index[a], stops.index[b]]]) / _ON_FOOT
                seconds = -1 if kind == _IMPOSSIBLE else on_foot if math.isnan(time) else time
                if seconds <= _LONGEST_WALK:
                    found[a, b] = FeedTransfer(a, b, round(seconds))
        return sorted(found.values())


def walks(
    transfers: Sequence[FeedTransfer], station_of: Mapping[str, str]
) -> Iterator[tuple[str, str, float]]:
    """Between stations, each with its mean minutes."""
    seconds = defaultdict(list)
    for start, end, time in transfers:
        ends = sorted({station_of.get(start, ""), station_of.get(end, "")})
        if len(ends) == 2 and ends[0] and time >= 0:
            seconds[ends[0], ends[1]].append(time)
    return ((*ends, max(0.1, round(fmean(x) / 60, 2))) for ends, x in sorted(seconds.items()))


def joined(one: Pattern, other: Pattern, later: int) -> Pattern:
    """As one trip, where the other starts so many seconds after the first."""
    cut = int(one.stops[-1] == other.stops[0])  # that stop is there once
    kept = len(one.stops) - cut
    own, following = (x.paths or (-1,) * (len(x.stops) - 1) for x in (one, other))
    return one._replace(
        stops=one.stops + other.stops[cut:],
        arrivals=(*one.arrivals, *(later + time for time in other.arrivals[cut:])),
        departures=(*one.departures[:kept], *(later + time for time in other.departures)),
        pickups=one.pickups[:kept] + other.pickups,
        drop_offs=one.drop_offs + other.drop_offs[cut:],
        paths=(*own, *[-1] * (1 - cut), *following) if one.paths or other.paths else (),
        headsign=other.headsign,
    )
