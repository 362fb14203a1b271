"""What a plan with fewer hours has cut: each cut's saving, and its harm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from lineplan_dsl.assignment.estimate import Estimator
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import UNLIMITED_SEATS, Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.results.rebuilding import demands_of, line_of, network_of
from lineplan_dsl.results.record import LineRecord, Result
from lineplan_dsl.results.wording import interval
from lineplan_dsl.timetable.exchanges import between_plans

_LEAST_SAVING = 0.02  # of all hours, for a plan to count as one of cuts


@dataclass(frozen=True)
class Cut:
    """With bands, amounts are those of a year."""

    what: str
    hours: float
    harm: float  # an estimate: the passenger minutes that undoing it alone would win back


def cuts(before: Result, after: Result) -> list[Cut]:
    """The cheapest hours first. Both must be on one network and one demand."""
    old, new = (each.measures.get("hours") or 0 for each in (before, after))
    if not 0 < new <= (1 - _LEAST_SAVING) * old or before.connections != after.connections:
        return []
    groups = list(_groups(before, after, network := network_of(after)))
    saved, harm = [0.0] * len(groups), [0.0] * len(groups)
    earlier = {band.name: before.in_band(band) for band in before.bands}
    periods = [(band.weight, earlier[band.name], after.in_band(band)) for band in after.bands]
    for weight, first, second in periods or [(1.0, before, after)]:
        if not (demands := demands_of(second)):
            return []
        plan, is_directed = _plan(second.lines, network), any(x.directed for x in first.lines)
        instance = Instance(network, demands[0], plan.lines, 0, is_directed)
        estimator = Estimator(instance)
        minutes = estimator.estimate(plan)
        for at, (gone, come) in enumerate(groups):
            undone = [x for x in second.lines if x.name not in come]
            undone += [x for x in first.lines if x.name in gone]
            if abs(hours := _hours(undone) - _hours(second.lines)) > 1e-6:
                saved[at] += weight * hours
                harm[at] += weight * (minutes - estimator.estimate(_plan(undone, network)))
    texts = (_text(before, after, *group) for group in groups)
    return sorted(
        (x for x in map(Cut, texts, saved, harm) if x.hours > 1e-6), key=lambda x: x.harm / x.hours
    )


def _groups(
    before: Result, after: Result, network: Network
) -> Iterator[tuple[list[str], list[str]]]:
    """The names of lines, and of those that run in their place."""
    old, new = ([line_of(record, network) for record in each.lines] for each in (before, after))
    kept = (([a], [b]) for a in old for b in new if a.arcs == b.arcs)
    for gone, come in (*kept, *between_plans(old, new)):
        yield [line.name or "" for line in gone], [line.name or "" for line in come]


def _plan(records: Sequence[LineRecord], network: Network) -> Plan:
    return Plan.of(
        (replace(line_of(x, network), capacity=UNLIMITED_SEATS), x.frequency) for x in records
    )


def _hours(lines: Sequence[LineRecord]) -> float:
    return sum(line.duration * line.frequency * (2 - line.directed) for line in lines) / 60


def _text(before: Result, after: Result, gone: list[str], come: list[str]) -> str:
    if gone != come or len(gone) > 1:
        return f"{', '.join(gone)}: " + (f"replaced by {', '.join(come)}" if come else "dropped")
    old, new = (next(x for x in each.lines if x.name == gone[0]) for each in (before, after))
    by_band = ((x, old.frequencies[x], y) for x, y in new.frequencies.items())
    changes = (
        f"{band} {interval(a, after)} to {interval(b, after)}".lstrip()
        for band, a, b in (by_band if after.bands else [("", old.frequency, new.frequency)])
        if a != b
    )
    return f"{gone[0]}: " + ", ".join([*["rerouted"] * (old.stops != new.stops), *changes])
