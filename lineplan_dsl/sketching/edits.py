"""A line's new ways, after an edit. A ring's way back follows its way out, by its own stops."""

from collections.abc import Sequence
from functools import partial
from itertools import product

from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.sketching.lines import Way
from lineplan_dsl.sketching.paths import Paths
from lineplan_dsl.spec.mistakes import some_of

Ways = Sequence[Way]


class Edits:
    def __init__(self, paths: Paths, *, directed: bool) -> None:
        self._paths, self._directed = paths, directed

    def _near(self, stop: str) -> dict[str, float]:
        return self._paths.kerbs(stop) if self._directed else {stop: 0.0}

    def _nearest(self, way: Way, stop: str) -> int:
        """Its place among the way's stops."""
        apart, stops = self._paths.distances(stop), _stops(way)
        return min(range(len(stops)), key=lambda at: apart[stops[at]])

    def _check_calls(self, ways: Ways, stop: str, fix: str) -> None:
        if not any(self._paths.is_same_place(stop, x) for way in ways for x in _stops(way)):
            raise InputError.of(f"this line does not call at `{stop}`", fix=fix)

    def drawn(self, stops: Sequence[str]) -> Ways:
        choices, service = list(map(self._near, stops)), self._paths.usual_service(stops)
        out = self._paths.through(choices, service)
        if not self._directed:
            return self._closed([out])
        return self._closed([out, self._paths.through(choices[::-1], service, along=out)])

    def extended(self, ways: Ways, stop: str, end: str | None) -> Ways:
        """From that end, or else the nearer one. It does not come back over its own stops."""
        first, last, apart = ways[0][0], ways[0][-1], self._paths.distances(stop)
        if len(ways) == 1 and first.start == last.end:
            raise InputError.of("a loop has no end to extend", fix="reroute it by that stop")
        if any(stop in _stops(way) for way in ways):
            raise InputError.of(f"this line calls at `{stop}` already", fix="choose one beyond it")
        at_start = _is_start(ways, end) if end else apart[first.start] < apart[last.end]
        through = partial(self._paths.through, avoided=[x for way in ways for x in _stops(way)])
        there = self._near(stop)
        if len(ways) == 1 and at_start:
            return [through([there, {first.start: 0}], first.service) + ways[0]]
        out, *back = self._opened(ways[::-1] if at_start else ways)
        new = [out + through([{out[-1].end: 0}, there], out[-1].service)]
        new += [through([there, {x[0].start: 0}], x[0].service) + x for x in back]
        return self._closed(new[::-1] if at_start else new)

    def shortened(self, ways: Ways, stop: str, end: str | None) -> Ways:
        """Without the part towards that end, or else the one with fewer stops."""
        halves = self.halves(ways, stop)
        return halves[_is_start(ways, end)] if end else max(halves, key=lambda x: len(x[0]))

    def halves(self, ways: Ways, stop: str) -> list[Ways]:
        """Before the stop, and after it."""
        self._check_calls(ways, stop, "choose one on its way")
        (out, at), *back = ((way, self._nearest(way, stop)) for way in ways)
        parts = [[out[:at], *(x[y:] for x, y in back)], [out[at:], *(x[:y] for x, y in back)]]
        ends = out[0].start, out[-1].end
        is_end = any(self._paths.is_same_place(stop, end) for end in ends)
        if not all(map(all if is_end else any, parts)):
            raise InputError.of(f"this line ends at `{stop}` already", fix="choose one on its way")
        if not (back or (self._directed and ends[0] == ends[1])):
            return list(parts)
        return [self._closed(self._both_ways(*part)) for part in parts]

    def _both_ways(self, out: Way, back: Way = ()) -> Ways:
        """A part of a loop returns by the quickest way."""
        return [out or self._link(back, back), back or self._link(out, out)]

    def rerouted(self, ways: Ways, via: Sequence[str]) -> Ways:
        """It leaves its way at the first of these, and is back on it at the last."""
        for stop in via[0], via[-1]:
            self._check_calls(ways, stop, "begin and end the new way at its own stops")
        new = []
        for way in ways:
            (leaves, rejoins), inner = (self._nearest(way, via[x]) for x in (0, -1)), via[1:-1]
            if leaves > rejoins or (leaves == rejoins and way is not ways[0]):
                leaves, rejoins, inner = rejoins, leaves, inner[::-1]
            new.append(self._diverted(way, leaves, rejoins, inner, _stops(way)))
        return self._closed(new)

    def calling_at(self, ways: Ways, stop: str) -> Ways:
        """Each way turns off where that makes it least longer."""
        there, new = self._paths.distances(stop), []
        own = [x for way in ways for x in _stops(way)]
        for way in ways:
            detours = [
                there[x.start] + there[x.end] - self._paths.distances(x.start)[x.end] for x in way
            ]
            at = detours.index(min(detours))
            is_there = not self._near(stop).keys().isdisjoint(_stops(way))
            new.append(way if is_there else self._diverted(way, at, at + 1, [stop], own))
        return new

    def _diverted(
        self, way: Way, leaves: int, rejoins: int, via: Sequence[str], avoided: Sequence[str]
    ) -> Way:
        stops, service = _stops(way), way[min(leaves, len(way) - 1)].service
        choices = [{stops[leaves]: 0.0}, *map(self._near, via), {stops[rejoins]: 0.0}]
        return way[:leaves] + self._paths.through(choices, service, avoided) + way[rejoins:]

    def joined(self, one: Ways, other: Ways) -> Ways:
        """At the two ends that are nearest each other."""
        if len(one) != len(other):
            cause = "one of these lines runs out and back, and the other one way only"
            raise InputError.of(cause, fix="join two of a kind")
        options = [*product(self._turned(one), self._turned(other)), (other, one)]
        first, second = min(
            options, key=lambda x: self._paths.distances(x[0][0][-1].end)[x[1][0][0].start]
        )
        first, second = self._opened(first), self._opened(second[::-1])[::-1]
        pairs = [(first[0], second[0]), (second[-1], first[-1])][: len(one)]
        return self._closed([a + self._link(a, b) + b for a, b in pairs])

    def _turned(self, ways: Ways) -> list[Ways]:
        """From either end, if it can be run so."""
        if len(ways) > 1:
            return [ways, ways[::-1]]
        return [ways, [tuple(x.reversed() for x in ways[0][::-1])]][: 2 - self._directed]

    def _opened(self, ways: Ways) -> Ways:
        """A ring without the legs on which it only crosses the street at its far end."""
        if len(ways) == 1:
            return ways
        out, back = ways
        last, first = (self._paths.is_same_place(*x[:2]) for x in (out[-1], back[0]))
        return [out[: len(out) - last] or out, back[first:] or back]

    def _closed(self, ways: Ways) -> Ways:
        if not all(ways):
            raise InputError.of("a line needs two stops that lie apart")
        if len(ways) == 1:
            return ways
        out, back = ways
        return [out, self._link(out, back) + back + self._link(back, out)]

    def _link(self, before: Way, after: Way) -> Way:
        return self._paths.between(before[-1].end, after[0].start, before[-1].service)


def _stops(way: Way) -> list[str]:
    return [way[0].start, *(leg.end for leg in way)]


def _is_start(ways: Ways, end: str) -> bool:
    if end not in (ends := (ways[0][0].start, ways[0][-1].end)):
        raise InputError.of(f"this line does not end at `{end}`", fix=f"name {some_of(ends)}")
    return end == ends[0]
