"""New lines out of listed ones: where two meet, either may go on as the other does, or end."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, chain, combinations, pairwise, product
from typing import NamedTuple

from lineplan_dsl.loading.line_builder import Arcs
from lineplan_dsl.problem.lines import Line, LineDefaults, plain_calls
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.text.names import without_number

_SHORT_ENOUGH = 60  # minutes each way, even where all listed lines are shorter
_LONGEST_NAME = 12  # that is still worth joining to another
_AT_A_HUB = 2  # minutes that a vehicle stands where it used to end, to recover from delay
_BACK_AFTER = 8  # minutes' ride, after which a place is one that a line had left


class VariantLimits(NamedTuple):
    most: int
    meet_within: float | None = None  # minutes, like the next
    longest: float | None = None
    may_double_back: bool = True


class _Arm(NamedTuple):
    """A line's part on one side of a station. On a one-way line it has one direction only."""

    line: Line
    inward: Arcs | None  # from its end to the station
    outward: Arcs | None
    stops: frozenset[int]  # but for the station
    has_layover: bool  # at its end; a loop has none at its far side
    is_whole: bool = False


def line_variants(
    listed: Sequence[Line], defaults: LineDefaults, limits: VariantLimits, deadline: Deadline
) -> list[Line]:
    """Those of random pairs of lines, until there are enough."""
    lines, network = [line for line in listed if _may_vary(line, defaults)], defaults.network
    # Where routes go out and back, nobody would add one that leads one way only.
    lines = [line for line in lines if line.is_ring] or lines
    longest = max((max(x.duration, _SHORT_ENOUGH * (1 + x.is_ring)) for x in lines), default=0)
    known, found = {_key(line) for line in listed}, list[Line]()
    end_to_end = () if limits.meet_within is None else _ends(lines, network, limits.meet_within)
    for two in chain(end_to_end, _crossings(lines, defaults)):
        deadline.check()
        if len(found) >= limits.most:
            break
        line = _joined(*two, defaults, limits.may_double_back)
        if line and _key(line) not in known:
            known.add(_key(line))
            if line.duration <= (
                limits.longest * (1 + line.is_ring) if limits.longest else longest
            ):
                found.append(_named_after(line, two))
    return found


def _crossings(lines: Sequence[Line], defaults: LineDefaults) -> Iterator[tuple[_Arm, _Arm]]:
    arms, calling = [_arms(line, defaults) for line in lines], defaultdict(list)
    for index, by_station in enumerate(arms):
        for station in by_station:
            calling[station].append(index)
    pairs = sorted({pair for indices in calling.values() for pair in combinations(indices, 2)})
    random.Random(0).shuffle(pairs)
    for one, other in pairs:
        for station in sorted(arms[one].keys() & arms[other].keys()):
            yield from product(arms[one][station], arms[other][station])


def _ends(lines: Sequence[Line], network: Network, walk: float) -> Iterator[tuple[_Arm, _Arm]]:
    """Two whole rings, each without any short run from where it arrives to where it leaves."""
    near = {ends for *pair, time in network.walks if time <= walk for ends in [frozenset(pair)]}
    arms = []
    for line in (line for line in lines if line.far_end):
        arcs, stops, turn = line.arcs, line.stops, line.far_end
        at_turn, at_start = (frozenset(x) in near for x in (stops[turn : turn + 2], stops[-2:]))
        for inward, outward in (
            (arcs[:turn], arcs[turn + at_turn :]),
            (arcs[turn : len(arcs) - at_start], arcs[:turn]),
        ):
            if inward and outward:
                there = network.head(inward[-1]), network.tail(outward[0])
                arms.append(_Arm(line, inward, outward, frozenset(stops) - {*there}, True, True))
    for one, other in combinations(arms, 2):
        ends = (_joint(*pair, network) for pair in ((one, other), (other, one)))
        if one.line is not other.line and all(len(x) == 1 or x in near for x in ends):
            yield one, other


def _joint(arriving: _Arm, leaving: _Arm, network: Network) -> frozenset[int]:
    assert arriving.inward and leaving.outward
    return frozenset((network.head(arriving.inward[-1]), network.tail(leaving.outward[0])))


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


def _joined(
    first: _Arm, second: _Arm, defaults: LineDefaults, may_double_back: bool
) -> Line | None:
    network = defaults.network
    if first.inward is None or not first.has_layover:
        first, second = second, first
    if first.inward is None or second.outward is None or not first.has_layover:
        return None
    if not first.stops.isdisjoint(second.stops) or not (first.stops or second.stops):
        return None
    if not second.has_layover and not second.stops:
        return None  # it would turn where no line ends
    if first.line.capacity != second.line.capacity:
        return None
    ways = []
    for a, b in [(first, second), (second, first)][: 1 + first.line.is_ring]:
        inward, outward = _legs(a.line, a.inward, network), _legs(b.line, b.outward, network)
        if not may_double_back and _comes_back(inward, outward, network):
            return None
        if a.is_whole:
            outward[0] = outward[0]._replace(time=outward[0].time + _AT_A_HUB)
        ways += [inward, _link(inward, outward, network), outward]
    joints = [(a[-1].arc, b[0].arc) for a, b in pairwise(filter(None, ways))]
    if not all(network.head(a) == network.tail(b) and network.may_follow(a, b) for a, b in joints):
        return None
    legs = [leg for piece in ways for leg in piece]
    far_end = sum(map(len, ways[:3])) * (second.has_layover and first.line.is_ring)
    has_times = first.line.times or second.line.times or first.is_whole
    line = defaults.line(
        tuple(leg.arc for leg in legs), far_end, tuple(leg.time for leg in legs if has_times)
    )
    calls = (max(-1, min(1, a.arriving + b.leaving)) for a, b in pairwise(legs))
    return replace(line, capacity=first.line.capacity, calls=plain_calls([0, *calls, 0]))


class _Leg(NamedTuple):
    arc: int
    time: float
    leaving: int = 0  # as in `Line.calls`, like the next
    arriving: int = 0


def _legs(line: Line, piece: Arcs | None, network: Network) -> list[_Leg]:
    if not piece:
        return []
    step, at = next(
        (step, at)
        for run, step in zip(line.runs, (1, -1), strict=False)
        for at, arc in enumerate(run)
        if arc == piece[0] and run[at : at + len(piece)] == piece
    )
    calls = [step * call for call in line.calls[::step]][at:] or [0] * (len(piece) + 1)
    return list(map(_Leg, piece, line.leg_times(network)[::step][at:], calls, calls[1:]))


def _link(inward: list[_Leg], outward: list[_Leg], network: Network) -> list[_Leg]:
    """The connection from one to the other, if they are apart and there is one."""
    if not (inward and outward):
        return []
    start, end = network.head(inward[-1].arc), network.tail(outward[0].arc)
    arcs = (arc for arc in network.arcs_from[start] if network.head(arc) == end)
    return [_Leg(arc, network.connection(arc).time) for arc in arcs][:1]


def _comes_back(inward: list[_Leg], outward: list[_Leg], network: Network) -> bool:
    """Within a walk of a station that it had left a while before."""
    ago = accumulate(leg.time for leg in reversed(inward))
    left = {network.tail(leg.arc): time for leg, time in zip(reversed(inward), ago, strict=True)}
    walks = network.walk_arcs
    for leg, later in zip(outward, accumulate(leg.time for leg in outward), strict=True):
        stop = network.head(leg.arc)
        near = walks.head[walks.first[stop] : walks.first[stop + 1]].tolist()
        if any(left[x] + later > _BACK_AFTER for x in near if x in left):
            return True
    return False


def _named_after(line: Line, arms: tuple[_Arm, _Arm]) -> Line:
    """Such as `4+23`, or `4*` where one route gives all of it. The longer part gives its colour."""
    parents = [arm.line for arm in sorted(arms, key=lambda arm: -len(arm.stops)) if arm.stops]
    names = list(dict.fromkeys(without_number(each.name or "") for each in parents))
    is_short = all(0 < len(name) <= _LONGEST_NAME for name in names)
    label = "+".join(names) + "*" * (len(names) == 1) if is_short else None
    both = tuple(arm.line for arm in arms)
    return replace(
        line, parents=both, label=label, colour=parents[0].colour, route=parents[0].route
    )
