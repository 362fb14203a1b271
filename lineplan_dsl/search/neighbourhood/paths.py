"""A path being put together from pieces of lines, grown and cut, and whether it may be a line.

A path changes at its last stop only; to work on the other end, flip it.
"""

import numpy as np

from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.arcs import forward, opposite
from lineplan_dsl.problem.free_lines import LEEWAY
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints, Singles
from lineplan_dsl.runtime.compilation import inline_kernel, lean_kernel
from lineplan_dsl.runtime.structs import Struct, Variable
from lineplan_dsl.search.neighbourhood.draws import RandomState, one_of, uniform

# Searching for longer lines would take much memory, and no vehicle should run them.
_MOST_STOPS = 250
_USUAL_FREQUENCY = 6


class LinePath(Struct):
    stop: Ints
    arc: Ints  # from each stop
    place: Ints  # by station: its place, if it is among the stops
    head: Ints  # by arc, like those that follow
    key: Ints
    is_travelable: Flags
    is_at_terminal: Flags  # at its head
    service: Ints
    choices: Ints  # of the arcs that a line may take next
    onward: Ints  # those arcs
    ride: Floats
    minutes: Floats  # as the limits count them
    length: Floats
    most_in_service: Floats
    pairs: Singles  # by two stations: passengers either way, and their journey with a transfer
    longest: Floats  # as in `PathLimits`, like the next four
    dwell: float
    two_way: bool
    min_stops: int = 0
    max_stops: int = 0  # 0 without free lines
    terminal_ends: int = 0
    max_duration: float = 0.0
    legs: Variable[int] = 0
    is_flipped: Variable[bool] = False


def arc_keys(instance: Instance) -> Ints:
    """A path's key is the exclusive or of these random numbers. The last is for no arc."""
    arcs = np.arange(instance.network.arc_count)
    keys = np.random.default_rng(0).integers(1, 2**62, len(arcs))
    return np.append(keys[arcs if instance.directed else forward(arcs)], 0)


def new_path(instance: Instance) -> LinePath:
    """Without free lines it is only put together, and the pool decides whether it may run."""
    network, every = instance.network, range(instance.network.arc_count)
    stations, limits = len(network.stations), instance.free and instance.free.limits
    most_choices = max(map(len, network.onward), default=0) if limits else 0
    stop, arc_from, place = np.zeros((3, stations + 1), np.int64)
    ride, minutes, length, most_in_service = np.zeros((4, len(every)))
    path = LinePath(
        stop,
        arc_from,
        place,
        head=np.array(list(map(network.head, every)), np.int64),
        key=arc_keys(instance),
        is_travelable=np.zeros(len(every), bool),
        is_at_terminal=np.zeros(len(every), bool),
        service=np.zeros(len(every), np.int64),
        choices=np.zeros(len(every), np.int64),
        onward=np.zeros((len(every), most_choices), np.int64),
        ride=ride,
        minutes=minutes,
        length=length,
        most_in_service=most_in_service,
        pairs=_pairs(instance) if limits else np.zeros((0, 0, 2), np.float32),
        longest=np.ascontiguousarray(limits.longest) if limits else np.zeros((0, 0)),
        dwell=network.dwell,
        two_way=not instance.directed,
    )
    if not limits:
        return path

    services = list({connection.service: None for connection in network.connections})
    path.is_travelable[list(network.arcs)], path.minutes[:] = True, limits.minutes
    for arc in every:
        connection, head, onward = network.connection(arc), network.head(arc), network.onward[arc]
        path.choices[arc], path.onward[arc, : len(onward)] = len(onward), onward
        path.is_at_terminal[arc] = connection.service in network.stations[head].terminal_for
        path.service[arc] = services.index(connection.service)
        path.ride[arc], path.length[arc] = connection.time + network.dwell, connection.length
        path.most_in_service[arc] = limits.max_in_service.get(connection.service, np.inf) * LEEWAY
    path.min_stops, path.terminal_ends = limits.min_stops, limits.terminal_ends
    path.max_stops = min(limits.max_stops, max(_MOST_STOPS, limits.min_stops))
    path.max_duration = limits.max_duration * LEEWAY
    return path


def _pairs(instance: Instance) -> Singles:
    network, demand = instance.network, instance.demand
    pairs = np.zeros((len(network.stations), len(network.stations), 2), np.float32)
    pairs[demand.origin, demand.destination, 0] = demand.passengers
    pairs[:, :, 0] += pairs[:, :, 0].T + (demand.passengers.mean() / 10 if len(demand) else 1)
    shortest = build_dptn(network, demand.cost).shortest_journeys()
    change = (
        demand.cost.transfer_penalty + network.dwell + demand.cost.change_wait / _USUAL_FREQUENCY
    )
    pairs[:, :, 1] = np.nan_to_num(np.minimum(shortest, shortest.T), posinf=0) + change
    return pairs


@inline_kernel
def begin_at(path: LinePath, station: int) -> None:
    path.legs, path.is_flipped = 0, False
    path.stop[0], path.place[station] = station, 0


@inline_kernel
def begin_anywhere(path: LinePath, state: RandomState) -> None:
    """With one random leg."""
    arc = one_of(len(path.head), state)
    begin_at(path, path.head[opposite(arc)])
    _push(path, arc)


@lean_kernel
def _place(path: LinePath, station: int) -> int:
    place: int = path.place[station]
    return place if place <= path.legs and path.stop[place] == station else -1


@lean_kernel
def _push(path: LinePath, arc: int) -> None:
    """Coming back to a stop cuts the loop out."""
    head, legs = path.head[arc], path.legs
    place = _place(path, head)
    if place < 0:
        place = path.place[head] = legs + 1
        path.arc[legs], path.stop[place] = arc, head
    path.legs = place


@lean_kernel
def follow(path: LinePath, arcs: Ints, start: int, end: int) -> None:
    """Go on along a line's arcs from one of its stops to another, forwards or backwards."""
    for entry in range(start, end):
        _push(path, arcs[entry])
    for entry in range(start - 1, end - 1, -1):
        _push(path, opposite(arcs[entry]))


@lean_kernel
def flip(path: LinePath) -> None:
    legs = path.legs
    for place in range(legs // 2 + 1):
        one, other = path.stop[place], path.stop[legs - place]
        path.stop[place], path.stop[legs - place] = other, one
        path.place[other], path.place[one] = place, legs - place
    for leg in range((legs + 1) // 2):
        one, other = path.arc[leg], path.arc[legs - 1 - leg]
        path.arc[leg], path.arc[legs - 1 - leg] = opposite(other), opposite(one)
    path.is_flipped = not path.is_flipped


@inline_kernel
def key_of(path: LinePath) -> int:
    key = 0
    for leg in range(path.legs):
        key ^= path.key[path.arc[leg]]
    return key


@inline_kernel
def orient(path: LinePath) -> None:
    """A directed path in its own direction; any other from its lower station."""
    descends = path.stop[0] > path.stop[path.legs]
    if descends if path.two_way else path.is_flipped:
        flip(path)


@lean_kernel
def _terminals(path: LinePath) -> tuple[bool, bool]:
    """Whether the first and the last stop are."""
    first, last = opposite(path.arc[0]), path.arc[path.legs - 1]
    return path.is_at_terminal[first], path.is_at_terminal[last]


@lean_kernel
def _may_end(path: LinePath) -> bool:
    first, last = _terminals(path)
    return last or first >= path.terminal_ends


@lean_kernel
def _is_open(path: LinePath, arc: int) -> bool:
    travelable = path.is_travelable[opposite(arc) if path.is_flipped else arc]
    return bool(travelable) and _place(path, path.head[arc]) < 0


@lean_kernel
def step_on(path: LinePath, state: RandomState) -> int:
    """Take a random arc to a new station, the likelier the more it saves those who would change.

    Returns how many there were to choose from.
    """
    last, found, chosen, total = path.arc[path.legs - 1], 0, -1, 0.0
    for column in range(path.choices[last]):
        arc = path.onward[last, column]
        if _is_open(path, arc):
            weight = _minutes_saved(path, arc) ** 2 if path.choices[last] > 1 else 1.0
            found, total = found + 1, total + weight
            if uniform(state) * total <= weight:
                chosen = arc
    if found:
        _push(path, chosen)
    return found


@lean_kernel
def _minutes_saved(path: LinePath, arc: int) -> float:
    head, ride, saved = path.head[arc], path.ride[arc], 0.0
    for place in range(path.legs, -1, -1):
        stop = path.stop[place]
        saved += path.pairs[head, stop, 0] * max(0.1, path.pairs[head, stop, 1] - ride)
        ride += path.ride[path.arc[max(place - 1, 0)]]
    return saved


@lean_kernel
def lengthen(path: LinePath, state: RandomState) -> bool:
    """On to the next stop at which it may end, if a random walk finds one."""
    legs = path.legs
    while path.legs + 1 < path.max_stops and step_on(path, state):
        if _may_end(path):
            return True
    path.legs = legs
    return False


@lean_kernel
def shorten(path: LinePath) -> None:
    """Back to the last stop at which it may end. One leg always stays."""
    while path.legs > 1:
        path.legs -= 1
        if _may_end(path):
            return


@lean_kernel
def make_detour(
    path: LinePath, stations: Ints, start: int, end: int, turns: int, state: RandomState
) -> int:
    """Make so many random turns, and go to one of a line's entries after `start`, up to `end`.

    Returns that entry; or -1, with the path as it was.
    """
    legs, step = path.legs, 1 if start < end else -1
    while path.legs < path.max_stops and turns >= -1:
        last, joined, found, chosen = path.arc[path.legs - 1], -1, 0, -1
        for column in range(path.choices[last] * (turns <= 0)):
            arc = path.onward[last, column]
            for entry in range(start + step, (end if _is_open(path, arc) else start) + step, step):
                if stations[entry] == path.head[arc]:
                    found += 1
                    if uniform(state) * found < 1:
                        joined, chosen = entry, arc
        if found:
            _push(path, chosen)
            return joined
        choices = step_on(path, state)
        if choices == 0:
            break
        turns -= choices > 1
    path.legs = legs
    return -1


@lean_kernel
def fit(path: LinePath, stops: int, state: RandomState) -> None:
    """Cut it to the limits, give it ends, and grow it to this many stops, last end first."""
    while path.legs > 1 and is_too_long(path):
        if uniform(state) < 0.3:
            flip(path)
        shorten(path)
    for _ in range(2):
        if not _may_end(path) and not (uniform(state) < 0.5 and lengthen(path, state)):
            shorten(path)
        first, last = _terminals(path)
        if first + last < path.terminal_ends:
            flip(path)
    for _ in range(2):
        while path.legs + 1 < max(stops, path.min_stops):
            if not lengthen(path, state):
                flip(path)
                break


@lean_kernel
def is_too_long(path: LinePath) -> bool:
    legs = path.legs
    minutes, length = -path.dwell, 0.0
    for leg in range(legs):
        minutes += path.minutes[path.arc[leg]]
        length += path.length[path.arc[leg]]
    start, end = path.stop[0], path.stop[legs]
    longest = path.longest[end, start] if path.is_flipped else path.longest[start, end]
    return bool(legs >= path.max_stops or minutes > path.max_duration or length > longest)


@inline_kernel
def is_allowed(path: LinePath) -> bool:
    """`PathLimits.allow`, for a path that is oriented."""
    legs = path.legs
    first, last = _terminals(path)
    if legs + 1 < path.min_stops or first + last < path.terminal_ends or is_too_long(path):
        return False
    for leg in range(legs):
        arc, before = path.arc[leg], path.arc[max(leg - 1, 0)]
        runs_through = leg == 0
        for column in range(path.choices[before]):
            runs_through |= path.onward[before, column] == arc
        if not (runs_through and path.is_travelable[arc]):
            return False
        most = path.most_in_service[arc]
        is_new = leg == 0 or path.service[before] != path.service[arc]
        if is_new and most < np.inf and _minutes_in(path.service[arc], path) > most:
            return False
    return True


@lean_kernel
def _minutes_in(service: int, path: LinePath) -> float:
    minutes, was_in = 0.0, False
    for leg in range(path.legs):
        arc = path.arc[leg]
        is_in = path.service[arc] == service
        minutes += is_in * (path.minutes[arc] - (not was_in) * path.dwell)
        was_in = is_in
    return minutes
