"""New lines out of listed ones: where two meet, either may go on as the other does, or end."""

import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, combinations, pairwise, product
from typing import NamedTuple

from lineplan_dsl.loading.line_builder import Arcs
from lineplan_dsl.problem.lines import Line, LineDefaults
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.text.names import without_number

_SHORT_ENOUGH = 60  # minutes each way, even where all listed lines are shorter
_LONGEST_NAME = 12  # that is still worth joining to another


class _Arm(NamedTuple):
    """A line's part on one side of a station. On a one-way line it has one direction only."""

    line: Line
    inward: Arcs | None  # from its end to the station
    outward: Arcs | None
    stops: frozenset[int]  # but for the station
    has_layover: bool  # at its end; a loop has none at its far side


def line_variants(
    listed: Sequence[Line], defaults: LineDefaults, most: int, deadline: Deadline
) -> list[Line]:
    """Those of random pairs of lines, until there are enough."""
    lines = [line for line in listed if _may_vary(line, defaults)]
    # Where routes go out and back, nobody would add one that leads one way only.
    lines = [line for line in lines if line.is_ring] or lines
    arms = [_arms(line, defaults) for line in lines]
    calling = defaultdict(list)
    for index, by_station in enumerate(arms):
        for station in by_station:
            calling[station].append(index)
    pairs = sorted({pair for indices in calling.values() for pair in combinations(indices, 2)})
    random.Random(0).shuffle(pairs)
    longest = max((max(x.duration, _SHORT_ENOUGH * (1 + x.is_ring)) for x in lines), default=0)
    known, found = {_key(line) for line in listed}, list[Line]()
    for one, other in pairs:
        deadline.check()
        if len(found) >= most:
            break
        if lines[one].capacity != lines[other].capacity:
            continue
        for station in sorted(arms[one].keys() & arms[other].keys()):
            for two in product(arms[one][station], arms[other][station]):
                line = _joined(*two, defaults)
                if line and line.duration <= longest and _key(line) not in known:
                    known.add(_key(line))
                    found.append(_named_after(line, two))
    return found[:most]


def _may_vary(line: Line, defaults: LineDefaults) -> bool:
    """Nothing says what a variant of a line with its own costs would cost."""
    has_usual_costs = not line.has_own_cost and line.fixed_cost == defaults.fixed_cost
    return has_usual_costs and (line.directed or not line.is_ring)


def _key(line: Line) -> Arcs:
    """The same for a ring wherever it starts."""
    return tuple(sorted(line.path))


def _arms(line: Line, defaults: LineDefaults) -> dict[int, tuple[_Arm, _Arm]]:
    """By each station where the line calls in all its directions."""
    network, turn = defaults.network, line.far_end
    if line.is_ring and not turn:
        minutes = list(accumulate(line.leg_times(network)))
        turn = next(leg for leg, time in enumerate(minutes) if time >= minutes[-1] / 2) or 1
    out, *back = (line.arcs[:turn], line.arcs[turn:]) if line.is_ring else line.runs

    def stops_of(run: Arcs) -> list[int]:
        return [network.tail(run[0]), *map(network.head, run)]

    out_stops, back_stops = stops_of(out), stops_of(back[0]) if back else []
    arms = {}
    for at, station in enumerate(out_stops):
        before, after = frozenset(out_stops[:at]), frozenset(out_stops[at + 1 :])
        if not back:
            near, far = (out[:at], None, before, True), (None, out[at:], after, True)
            arms[station] = _Arm(line, *near), _Arm(line, *far)
        elif station in back_stops:
            again = back_stops.index(station)
            before, after = before.union(back_stops[again + 1 :]), after.union(back_stops[:again])
            has_layover = bool(line.far_end) or not line.is_ring
            arms[station] = (
                _Arm(line, out[:at], back[0][again:], before, True),
                _Arm(line, back[0][:again], out[at:], after, has_layover),
            )
    return arms


def _joined(first: _Arm, second: _Arm, defaults: LineDefaults) -> Line | None:
    if first.inward is None or not first.has_layover:
        first, second = second, first
    if first.inward is None or second.outward is None or not first.has_layover:
        return None
    if not first.stops.isdisjoint(second.stops) or not (first.stops or second.stops):
        return None
    if not second.has_layover and not second.stops:
        return None  # it would turn where no line ends
    pieces, far_end = [first.inward, second.outward], 0
    if first.line.is_ring:
        far_end = second.has_layover * sum(map(len, pieces))
        pieces += [second.inward or (), first.outward or ()]
    joints = pairwise(filter(None, pieces))
    if not all(defaults.network.may_follow(one[-1], other[0]) for one, other in joints):
        return None
    owners = zip((first, second, second, first), pieces, strict=False)
    times = sum((_times_on(arm.line, piece, defaults) for arm, piece in owners), ())
    line = defaults.line(
        sum(pieces, ()), far_end, times * any((first.line.times, second.line.times))
    )
    return replace(line, capacity=first.line.capacity)


def _times_on(line: Line, piece: Arcs, defaults: LineDefaults) -> tuple[float, ...]:
    if not line.times:
        return tuple(defaults.network.connection(arc).time for arc in piece)
    ways = zip(line.runs, (line.times, line.times[::-1]), strict=False)
    return next(
        times[at : at + len(piece)]
        for run, times in ways
        for at in range(len(run))
        if run[at : at + len(piece)] == piece
    )


def _named_after(line: Line, arms: tuple[_Arm, _Arm]) -> Line:
    """Such as `4+23`, or `4*` where one route gives all of it. The longer part gives its colour."""
    parents = [arm.line for arm in sorted(arms, key=lambda arm: -len(arm.stops)) if arm.stops]
    names = list(dict.fromkeys(without_number(each.name or "") for each in parents))
    is_short = all(0 < len(name) <= _LONGEST_NAME for name in names)
    label = "+".join(names) + "*" * (len(names) == 1) if is_short else None
    return replace(line, label=label, colour=parents[0].colour, route=parents[0].route)
