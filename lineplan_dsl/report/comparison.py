"""Two plans side by side: which lines differ, and who gains and loses."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Literal

from lineplan_dsl.assignment.routing import EXACT
from lineplan_dsl.problem.journey_cost import SCORING_SETTINGS
from lineplan_dsl.problem.timetable import Figures
from lineplan_dsl.report.changes import (
    Matched,
    PairChange,
    PlaceChange,
    match,
    station_changes,
    zone_changes,
)
from lineplan_dsl.report.cuts import Cut, cuts
from lineplan_dsl.results import demand_wording
from lineplan_dsl.results.gaps import excess
from lineplan_dsl.results.record import LineRecord, Result
from lineplan_dsl.results.timetable_document import figures_document
from lineplan_dsl.results.usage import access_by_group
from lineplan_dsl.results.wording import PARTS, a_year, each_rule_once, setting, station_names

Kind = Literal["added", "dropped", "rerouted", "changed", "kept"]
KINDS: tuple[Kind, ...] = ("added", "dropped", "rerouted", "changed", "kept")

Verdict = Literal["better", "worse", "equal", "undecided", "not comparable"]
_SHARED_LEGS = 0.5  # of the legs of both lines together, for one to count as the other rerouted


@dataclass(frozen=True)
class LineChange:
    kind: Kind
    before: LineRecord | None
    after: LineRecord | None


@dataclass(frozen=True)
class Comparison:
    before: Result
    after: Result
    lines: list[LineChange]
    gains: list[PairChange]  # the greatest first
    losses: list[PairChange]
    caveats: list[str]
    verdict: Verdict  # on the second plan's objective, against the first's
    bands: dict[str, "Comparison"]  # one period of each that both results have
    stations: list[PlaceChange]
    zones: list[PlaceChange]
    is_same_demand: bool

    @property
    def names(self) -> dict[str, str]:
        return station_names(self.before) | station_names(self.after)

    @property
    def pair_names(self) -> dict[str, str]:
        """Of the ends of OD pairs."""
        return self.names | {zone.id: zone.name for zone in self.after.zones if self.before.zones}

    @property
    def guessed(self) -> Result:
        """One whose demand is a guess, if either's is."""
        return self.before if self.before.demand_is_guess else self.after

    @property
    def source(self) -> str:
        first, second = (demand_wording.source(each) for each in (self.before, self.after))
        if first == second:
            return f"The demand is {first}."
        return f"The first plan's demand is {first}. The second's is {second}."

    @property
    def is_undecided(self) -> bool:
        return any(each.verdict == "undecided" for each in (self, *self.bands.values()))

    @cached_property
    def cuts(self) -> list[Cut]:
        return [] if self.verdict == "not comparable" else cuts(self.before, self.after)

    @property
    def timetable_before(self) -> Figures | None:
        """Without one, the second plan's timetable is set against its feed's."""
        timetable = self.before.timetable
        return timetable.figures if timetable and self.verdict != "not comparable" else None

    def count(self, kind: Kind) -> int:
        return sum(change.kind == kind for change in self.lines)

    @property
    def conclusion(self) -> str:
        if self.verdict == "not comparable":
            return "The objectives are not comparable."
        if self.verdict == "undecided":
            return "The scores are too rough to say which plan is better for passengers."
        span = " over the year" * bool(self.bands) + " by headways alone" * bool(
            self.after.timetable
        )
        guess = demand_wording.guess(self.guessed)
        if self.verdict == "equal":
            return f"The two plans are equally good for passengers{span}{guess}."
        before, after = _interval(self.before), _interval(self.after)
        ends = (after[1], before[0]) if self.verdict == "better" else (after[0], before[1])
        exact = not (self.before.objective_interval or self.after.objective_interval)
        change = excess(*ends)
        by = "" if change is None else f", by {'' if exact else 'at least '}{abs(change):.2%}"
        return f"The second plan is {self.verdict} for passengers{span}{by}{guess}."

    def measures(self) -> list[tuple[str, float, float]]:
        """Only those that both have: a year's total is not set against a period's."""
        before, after = _measures(self.before), _measures(self.after)
        rows = [(name, before[name], after[name]) for name in before if name in after]
        return [row for row in rows if not row[0].endswith("(min)") or row[1] or row[2]]


def compare(before: Result, after: Result) -> Comparison:
    fine = match(before, after)
    matched = match(before, after, by_zone=True) if before.zones and after.zones else fine
    pairs = matched.changes()
    gains = [pair for pair in pairs if pair.total < 0]
    losses = [pair for pair in reversed(pairs) if pair.total > 0]
    first, second = by_band(before), by_band(after)
    bands = {name: compare(first[name], second[name]) for name in first if name in second}
    differences = [
        *_other_passengers(before, after, matched, bands),
        *_other_scoring(before, after),
    ]
    caveats = [*differences, *_caveats(before, "first"), *_caveats(after, "second")]
    found = "not comparable" if differences else verdict(before, after)
    lines = line_changes(before, after)
    places = station_changes(before, after, fine), zone_changes(before, after, matched)
    return Comparison(
        before, after, lines, gains, losses, caveats, found, bands, *places, matched.is_same_demand
    )


def by_band(result: Result) -> dict[str, Result]:
    return {band.name: result.in_band(band) for band in result.bands}


def verdict(before: Result, after: Result) -> Verdict:
    """Better or worse only where the intervals that hold the two objectives lie apart."""
    (first_low, first_high), (second_low, second_high) = _interval(before), _interval(after)
    if second_high < first_low * (1 - EXACT):
        return "better"
    if first_high < second_low * (1 - EXACT):
        return "worse"
    return "undecided" if before.objective_interval or after.objective_interval else "equal"


def _interval(result: Result) -> tuple[float, float]:
    return result.objective_interval or (result.objective or 0.0, result.objective or 0.0)


def _legs(line: LineRecord) -> set[tuple[str, ...]]:
    legs = zip(line.services, line.stops, line.stops[1:], strict=False)
    return {(service, *(ends if line.directed else sorted(ends))) for service, *ends in legs}


def _service(line: LineRecord) -> tuple[object, ...]:
    running = {band: round(each, 6) for band, each in line.frequencies.items() if each}
    return round(line.frequency, 6), running, line.capacity


def line_changes(before: Result, after: Result) -> list[LineChange]:
    """Lines are matched by where they run, the most alike first: names are mere numbering."""
    old, new = dict(enumerate(before.lines)), dict(enumerate(after.lines))
    old_legs, new_legs = list(map(_legs, before.lines)), list(map(_legs, after.lines))
    likeness = sorted(
        (-len(one & other) / len(one | other), old[i].seats != new[j].seats, i, j)
        for i, one in enumerate(old_legs)
        for j, other in enumerate(new_legs)
        if len(one & other) >= _SHARED_LEGS * len(one | other)
    )
    changes = []
    for *_, i, j in likeness:
        if i in old and j in new:
            first, second = old.pop(i), new.pop(j)
            same = _service(first) == _service(second)
            kind: Kind = "rerouted" if old_legs[i] != new_legs[j] else "kept" if same else "changed"
            changes.append(LineChange(kind, first, second))
    changes += [LineChange("added", None, line) for line in new.values()]
    changes += [LineChange("dropped", line, None) for line in old.values()]
    return sorted(changes, key=lambda change: KINDS.index(change.kind))


def rests_on_demand(measure: str) -> bool:
    return not measure.startswith(("Cost", "Budget", "Lines"))


def _measures(result: Result) -> dict[str, float]:
    measures = {
        f"Objective (passenger minutes{a_year(result)})": result.objective,
        "Cost in the costliest band" if result.bands else "Cost": result.cost,
        "Budget": result.budget,
        "Lines": len(result.lines),
    }
    if (shares := result.shares) and result.passengers:
        measures |= {
            "Minutes a passenger": result.mean_journey,
            **{
                f"{PARTS[name].capitalize()} (min)": part / result.passengers
                for name, part in (vars(result.minutes) if result.minutes else {}).items()
            },
            "Direct (%)": 100 * shares.direct,
            "Changing (%)": 100 * (shares.one_transfer + shares.more_transfers),
            "Unserved (%)": 100 * shares.unserved,
        }
    return {name: value for name, value in measures.items() if value is not None}


def _other_passengers(
    before: Result, after: Result, pairs: Matched, bands: dict[str, Comparison]
) -> Iterator[str]:
    """Why the objectives count different passengers, if they do."""
    if before.bands and after.bands:
        yield from _other_bands(before, after, bands)
    elif before.bands or after.bands:
        yield (
            f"Only the {'first' if before.bands else 'second'} result has bands, so its figures "
            f"are for a year and the other's for one period. Choose one of its bands with --band."
        )
    elif not pairs.is_same_demand:
        yield (
            f"The demand differs, so the objectives are not comparable. Gains and losses cover the "
            f"{len(pairs.origin):,} OD pairs in both, with the second plan's "
            f"passengers."
        )


def _other_bands(before: Result, after: Result, both: dict[str, Comparison]) -> Iterator[str]:
    first, second = ({band.name: band for band in each.bands} for each in (before, after))
    faults = {
        "Bands that only the first result has": [name for name in first if name not in second],
        "Bands that only the second result has": [name for name in second if name not in first],
        "Bands with other hours in a year": [
            x for x in both if first[x].weight != second[x].weight
        ],
        "Bands with other demand": [x for x in both if not both[x].is_same_demand],
    }
    for fault, names in faults.items():
        if names:
            yield f"{fault}: {', '.join(names)}. So the years are not comparable."


def _other_scoring(before: Result, after: Result) -> Iterator[str]:
    """Why the same journey would not cost the same minutes in both."""
    if before.walks != after.walks:
        yield "The plans were scored with different walks."
    values = []
    for name, unnamed in SCORING_SETTINGS.items():
        first, second = (each.settings.get(name, unnamed) for each in (before, after))
        if first != second and (name != "lines.period" or (before.period and after.period)):
            values.append(f"{name} ({setting(name, first)}, then {setting(name, second)})")
    if values:
        yield (
            f"The plans were scored with different values of {', '.join(values)}. That alone makes "
            f"gains and losses: score both on one spec, with `lpdsl evaluate`."
        )


def _caveats(result: Result, which: str) -> Iterator[str]:
    if not result.feasible:
        yield f"The {which} plan is infeasible: {'; '.join(each_rule_once(result.reasons))}"
    if result.objective_interval:
        yield f"Scoring of the {which} plan was cut short: its times may be too high."


def comparison_document(comparison: Comparison) -> dict[str, Any]:
    def line(record: LineRecord | None) -> dict[str, Any] | None:
        if record is None:
            return None
        columns = ("frequency", "service", "stops")
        own = {column: getattr(record, column) for column in columns}
        frequencies = {f"frequency.{band}": each for band, each in record.frequencies.items()}
        return {"line": record.name, **own, **frequencies}

    def totals(result: Result) -> dict[str, Any]:
        shares = asdict(result.shares) if result.shares else None
        return {
            "objective": result.objective,
            "objective_interval": result.objective_interval,
            "mean_journey": result.mean_journey,
            "minutes": asdict(result.minutes) if result.minutes else None,
            "cost": result.cost,
            "shares": shares,
            **{
                x: getattr(result, x)
                for x in ("demand_source", "demand_is_guess", "passengers_out_of_reach")
            },
            "access": access_by_group(result) or None,
            "timetable": result.timetable and figures_document(result.timetable, result.bands),
        }

    return {
        "format_version": 1,
        "verdict": comparison.verdict,
        "before": totals(comparison.before),
        "after": totals(comparison.after),
        "lines": [
            {"change": change.kind, "before": line(change.before), "after": line(change.after)}
            for change in comparison.lines
        ],
        "cuts": list(map(vars, comparison.cuts)),
        "gains": list(map(vars, comparison.gains)),
        "losses": list(map(vars, comparison.losses)),
        "stations": list(map(vars, comparison.stations)),
        "zones": list(map(vars, comparison.zones)),
        "caveats": comparison.caveats,
        "bands": {name: comparison_document(band) for name, band in comparison.bands.items()},
    }
