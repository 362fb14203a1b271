"""What takes over from a line that is dropped or rerouted, and the stops gained and lost."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from lineplan_dsl.report.comparison import Comparison, LineChange
from lineplan_dsl.results.record import LineRecord, Result
from lineplan_dsl.results.wording import listed, origin
from lineplan_dsl.spec.mistakes import counted

_Legs = set[frozenset[str]]


@dataclass(frozen=True)
class Takeover:
    change: LineChange
    earlier: list[LineRecord]  # of the first plan, from which an added line takes over
    later: list[LineRecord]  # of the second, which run what this line no longer does
    gained: list[str]  # stations
    lost: list[str]  # of a dropped line, only those that are left without any
    text: str


def takeovers(comparison: Comparison) -> list[Takeover]:
    """In the order of their names, so that one route's rows stand together."""

    def order(change: LineChange) -> list[tuple[int, str]]:
        name = next(each.name for each in (change.before, change.after) if each)
        return [
            (int(x), "") if x.isdecimal() else (10**9, x) for x in re.findall(r"\d{1,9}|\D+", name)
        ]

    return [_takeover(comparison, change) for change in sorted(comparison.lines, key=order)]


def _takeover(comparison: Comparison, change: LineChange) -> Takeover:
    before, after, names = change.before, change.after, comparison.names
    old, new = (dict.fromkeys(x.stops if x else ()) for x in (before, after))
    calls = [
        {y for x in each.lines for y in x.stops} for each in (comparison.before, comparison.after)
    ]
    gained = [stop for stop in new if stop not in (old if before else calls[0])]
    lost = [stop for stop in old if stop not in new]
    stranded = [stop for stop in lost if stop not in calls[1]]
    left, sentences = _legs(before) - _legs(after), []
    later, covered = _covering(left, _at_its_hours(before, comparison.after))
    earlier = [] if before else _covering(_legs(after), _at_its_hours(after, comparison.before))[0]
    if left:
        share = "All" if covered == len(left) else str(covered or "None")
        still = f"{share} of them still run{'s' * (covered < 2)}"
        if len(left) == 1:
            still = "That still runs" if covered else "No line runs there"
        on = f", on {listed([x.name for x in later])}" * bool(later)
        sentences.append(f"It gives up {counted(len(left), 'leg')}. {still}{on}.")
    if before and not after and before.route:
        fixed = sum(x.way.route == before.route for x in comparison.after.fixed_trips)
        sentences += [f"Its route keeps {counted(fixed, 'fixed trip')}."] * bool(fixed)
    if after and not before:
        sentences.append(origin(after))
        sentences += [f"It runs along {listed([x.name for x in earlier])}."] * bool(earlier)
    for heading, stops in (
        ("Gained" if before else "Served for the first time", gained),
        ("Lost" if after else "", lost),
        ("Left without a line", stranded),
    ):
        if heading and stops:
            sentences.append(f"{heading}: {listed([names[stop] for stop in stops])}.")
    sentences += ["No stop is left without a line."] * bool(lost and not stranded)
    text = " ".join(filter(None, sentences))
    return Takeover(change, earlier, later, gained, lost if after else stranded, text)


def _at_its_hours(line: LineRecord | None, other: Result) -> list[LineRecord]:
    """The lines that run in at least half of its bands."""
    bands = [x.name for x in other.bands if line and line.frequencies.get(x.name)]
    return [x for x in other.lines if 2 * sum(x.frequencies[y] > 0 for y in bands) >= len(bands)]


def _legs(line: LineRecord | None) -> _Legs:
    return set(map(frozenset, pairwise(line.stops))) if line else set()


def _covering(legs: _Legs, lines: Sequence[LineRecord]) -> tuple[list[LineRecord], int]:
    """A few lines that run over as many of these legs as any do, and how many those are."""
    left, own, chosen = set(legs), list(map(_legs, lines)) if legs else [], []
    while own and own[best := max(range(len(own)), key=lambda x: len(own[x] & left))] & left:
        chosen.append(lines[best])
        left -= own[best]
    return chosen, len(legs) - len(left)
