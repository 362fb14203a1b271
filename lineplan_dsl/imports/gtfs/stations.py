"""A feed's stops as the stations that a passenger sees: platforms, bays and opposite kerbs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count, pairwise, takewhile
from statistics import fmean

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from lineplan_dsl.imports.dataset import Station
from lineplan_dsl.imports.gtfs.files import IGNORED, FeedFile
from lineplan_dsl.problem.feed import FeedStop
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.text.names import plain_key
from lineplan_dsl.text.stops import join_stops

# In km, between stops with the same name; with another mode or a like name; with any.
SAME_NAME_WITHIN, _ALIKE_WITHIN, _ANY_WITHIN = 0.4, 0.15, 0.05
_PARENT_WITHIN, _FAR_DEGREES = 1.5, 3
_BAY_WORDS = frozenset({"-", "–", "/", "bay", "stop", "stand", "platform", "gate", "track", "at"})

_Pair = tuple[int, int]


class Stops:
    """All of stops.txt. A stop goes by its place there."""

    def __init__(self, file: FeedFile) -> None:
        self.file = file = file.distinct("stop_id")
        lat, lon = file.degrees("stop_lat", 90, True), file.degrees("stop_lon", 180, True)
        place = np.column_stack([lat, lon])
        self._is_unlocated = np.isnan(place).any(axis=1) | (abs(place) < 1e-4).all(axis=1)
        usual = np.array([np.median(axis[abs(axis) > 0].tolist() or [0]) for axis in place.T])
        self._is_unlocated |= ((place == 0) & (abs(usual) > _FAR_DEGREES)).any(axis=1)
        place[self._is_unlocated] = np.nan
        self.index = index = {id: stop for stop, id in enumerate(file["stop_id"])}
        parent = np.array([index.get(id, at) for at, id in enumerate(file["parent_station"])], int)
        is_orphan = (file["parent_station"] != "") & ~file["parent_station"].isin(index)
        file.note(is_orphan, "parent_station", "is not in stops.txt", IGNORED)
        points = in_space(*place.T)
        is_far = np.linalg.norm(points - points[parent], axis=1) > _PARENT_WITHIN
        file.note(is_far, "parent_station", f"is over {_PARENT_WITHIN:g} km away", IGNORED)
        parent[is_far] = np.flatnonzero(is_far)
        self.root = parent[parent]  # a platform's parent is its station; a boarding area's, that
        place[self._is_unlocated] = place[self.root][self._is_unlocated]
        self.place, self.points = place, in_space(*place.T)
        self._rows = file.frame[["stop_id", "stop_code", "stop_name"]].to_numpy().tolist()

    def __getitem__(self, stop: int) -> FeedStop:
        (id, code, name), (lat, lon) = self._rows[stop], self.place[stop].tolist()
        return FeedStop(id, code, " ".join(name.split()) or id, *_known(lat, lon))

    def name(self, stop: int) -> str:
        return self[self.root[stop]].name

    def note_unlocated(self, used: Iterable[int]) -> None:
        rows = self._is_unlocated & np.isin(np.arange(len(self.root)), list(used))
        fault = (
            "has coordinates that are blank or 0,0, so it takes its station's or has no location"
        )
        self.file.note(rows, "stop_id", fault, "kept {}")


def _known(lat: float, lon: float) -> tuple[float | None, float | None]:
    return (None, None) if np.isnan(lat) else (lat, lon)


def merge_stops(
    stops: Stops, patterns: Iterable[tuple[str, Sequence[int]]], widest: float
) -> dict[int, Station]:
    """The station of each stop in these patterns, each a mode and its stops in order.

    No station is wider than `widest` km, unless the feed makes it so.
    """
    modes, following = defaultdict(set), set()
    for mode, pattern in patterns:
        following |= {*pairwise(pattern), *pairwise(pattern[::-1])}
        for stop in pattern:
            modes[stop].add(mode)
    used = sorted(modes, key=lambda stop: stops[stop].id)
    certain, likely = _near_pairs(stops, used, modes, max(widest, SAME_NAME_WITHIN))
    families = _components(stops, used, ())
    group_of = {stop: group for group in families for stop in group}
    for pairs in (certain, likely):
        for a, b in pairs:
            one, other = group_of[a], group_of[b]
            if one is other or _width(stops, one + other) > widest:
                continue
            if pairs is certain or not any((x, y) in following for x in one for y in other):
                group_of |= dict.fromkeys(one + other, one + other)
    groups = defaultdict(list)
    for stop in used:
        groups[group_of[stop][0]].append(stop)
    return _named(stops, list(groups.values()), _earlier_ids(stops, used, certain))


def _near_pairs(
    stops: Stops, used: Sequence[int], modes: Mapping[int, set[str]], within: float
) -> tuple[list[_Pair], list[_Pair]]:
    """Those that are one station for certain, and those that look like it; nearest first."""
    located = [stop for stop in used if not np.isnan(stops.place[stop, 0])]
    points = stops.points[located]
    pairs = KDTree(points).query_pairs(within, output_type="ndarray")
    distances = np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    names = {stop: stops.name(stop) for stop in located}
    certain, likely = [], []
    for distance, (i, j) in sorted(zip(distances.tolist(), pairs.tolist(), strict=True)):
        a, b, is_close = located[i], located[j], distance <= _ALIKE_WITHIN
        is_same = names[a].casefold() == names[b].casefold()
        if (is_same and distance <= SAME_NAME_WITHIN) or (is_close and not modes[a] & modes[b]):
            certain.append((a, b))
        elif is_same or distance <= _ANY_WITHIN or (is_close and _stem([names[a], names[b]])):
            likely.append((a, b))
    return certain, likely


def _stem(names: Sequence[str]) -> str:
    """What these names share, if each differs only by a short last word, as bays and kerbs do."""
    words = [name.split() for name in names]
    columns = (set(map(plain_key, column)) for column in zip(*words, strict=False))
    shared = len(list(takewhile(lambda column: len(column) == 1, columns)))
    if any(len(each) > shared + 2 or len("".join(each[shared:])) > 6 for each in words):
        return ""
    stem = words[0][:shared]
    while stem and stem[-1].lower() in _BAY_WORDS:
        stem.pop()
    return " ".join(stem).rstrip(",-")


def _width(stops: Stops, group: Sequence[int]) -> float:
    points = stops.points[list(group)]
    return float(np.nanmax(np.linalg.norm(points[:, None] - points, axis=2)))


def _components(stops: Stops, used: Sequence[int], pairs: Iterable[_Pair]) -> list[list[int]]:
    """Stops joined by their parents and by these pairs, in the order of `used`."""
    graph = nx.Graph([*pairs, *((stop, int(stops.root[stop])) for stop in used)])
    part = {stop: n for n, group in enumerate(nx.connected_components(graph)) for stop in group}
    groups = defaultdict(list)
    for stop in used:
        groups[part[stop]].append(stop)
    return list(groups.values())


def _commonest_name(stops: Stops, group: Iterable[int]) -> str:
    return Counter(map(stops.name, group)).most_common(1)[0][0]


def _earlier_ids(stops: Stops, used: Sequence[int], certain: Sequence[_Pair]) -> dict[int, str]:
    """The station ids of release 0.1.0, which merged along chains; each by a stop in its middle."""
    groups = _components(stops, used, certain)
    ids = distinct([_commonest_name(stops, group) for group in groups])
    return {group[len(group) // 2]: id for group, id in zip(groups, ids, strict=True)}


def _named(
    stops: Stops, groups: Sequence[Sequence[int]], earlier: Mapping[int, str]
) -> dict[int, Station]:
    """No id may be one that an earlier release gave to another place."""
    inherited = [[earlier[stop] for stop in group if stop in earlier] for group in groups]
    stems = [
        _stem([stops.name(stop) for stop in group]) if len(ids) > 1 else ""
        for group, ids in zip(groups, inherited, strict=True)
    ]
    uses, taken = Counter(map(plain_key, stems)), set(map(plain_key, earlier.values()))
    stations: dict[int, Station] = {}
    idle = _idle_stops(stops, [stop for group in groups for stop in group])
    for group, ids, stem in zip(groups, inherited, stems, strict=True):
        name = _commonest_name(stops, group)
        if stem in ids or (stem and uses[plain_key(stem)] == 1 and plain_key(stem) not in taken):
            name = id = stem
        else:
            numbered = (f"{name} ({n})" if n > 1 else name for n in count(1))
            own = sorted(ids, key=lambda id: not id.startswith(name))
            id = own[0] if own else next(each for each in numbered if plain_key(each) not in taken)
        taken.add(plain_key(id))
        located = [place for place in stops.place[list(group)].tolist() if not np.isnan(place[0])]
        axes = zip(*located or [(np.nan, np.nan)], strict=True)
        lat, lon = _known(*(round(fmean(axis), 6) for axis in axes))
        members = [*group, *(other for stop in group for other in idle.get(stop, ()))]
        aliases = join_stops(
            each for each in dict.fromkeys(_aliases(stops, members, ids)) if each != id
        )
        stations |= dict.fromkeys(group, Station(id, name, None, lat, lon, None, aliases or None))
    return stations


def _idle_stops(stops: Stops, used: Sequence[int]) -> dict[int, list[int]]:
    """By a stop in use, the platforms and kerbs beside it that only other hours' trips use."""
    by_root, idle = {stops.root[stop]: stop for stop in used}, defaultdict(list)
    points = np.nan_to_num(stops.points)
    distances, nearest = KDTree(points[list(used)]).query(
        points, distance_upper_bound=_ALIKE_WITHIN
    )
    for stop in np.setdiff1d(np.arange(len(points)), used).tolist():
        if stops.root[stop] in by_root:
            idle[by_root[stops.root[stop]]].append(stop)
        elif distances[stop] < np.inf and points[stop].any():
            other = used[nearest[stop]]
            if distances[stop] <= _ANY_WITHIN or _stem([stops.name(stop), stops.name(other)]):
                idle[other].append(stop)
    return idle


def _aliases(stops: Stops, group: Sequence[int], earlier_ids: Sequence[str]) -> Iterator[str]:
    yield from earlier_ids
    for stop in (*group, *stops.root[list(group)].tolist()):
        yield from filter(None, stops[stop][:2])


def distinct(names: list[str]) -> list[str]:
    """Numbers the names that occur more than once, in any letter case."""
    counts = Counter(name.casefold() for name in names)
    numbers: dict[str, int] = defaultdict(int)
    keys = []
    for name in names:
        key = name
        while counts[name.casefold()] > 1 and key.casefold() in counts:
            numbers[name.casefold()] += 1
            key = f"{name} ({numbers[name.casefold()]})"
        keys.append(key)
    return keys
