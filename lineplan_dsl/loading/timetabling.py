"""A spec's fixed trips, and what else it asks of a timetable."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lineplan_dsl.loading.line_builder import LineBuilder
from lineplan_dsl.loading.listed_lines import line_in_row, stops_in_row
from lineplan_dsl.loading.sources import Record, Sources, statement_record
from lineplan_dsl.loading.station_finder import StationFinder
from lineplan_dsl.problem.bands import Band
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.objective import Measure
from lineplan_dsl.problem.timetable import TOTALS, Ceiling, FixedTrip, Timetabling, Way
from lineplan_dsl.problem.week import DAYS_A_YEAR, read_clock
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.mistakes import did_you_mean, some_of
from lineplan_dsl.spec.quantities import Quantity

_OF_TIMETABLES = "rules.max_span_loss", "rules.max_losers", "rules.min_gain"


def fixed_trips(
    sources: Sources,
    finder: StationFinder,
    builder: LineBuilder,
    listed: Sequence[Line],
    bands: Sequence[Band],
) -> tuple[tuple[FixedTrip, ...], Plan]:
    """Also as a plan that has the hours and kilometres which they add."""
    network, one_way = builder.network, builder.one_way()
    trips, frequencies = [], defaultdict[Line, float](float)
    for record in _records(sources, finder):
        with sources.mistakes.gathering():
            line = line_in_row(record, sources, finder, one_way)
            way = Way(
                line.name or "trip",
                line.route or "",
                0,
                tuple(network.stations[stop].id for stop in line.stops),
                tuple(network.connection(arc).service for arc in line.arcs),
                line.leg_times(network),
                line.calls,
            )
            own = _bands_on(record, bands)
            for start in _starts(record):
                trips.append(FixedTrip(way, own[0].days, start, _replaced(record, listed)))
                band = min(
                    own,
                    key=lambda x: min(
                        max(a - start / 60, start / 60 - b + 1e-3) for a, b in x.windows
                    ),
                )
                periods = sum(end - begin for begin, end in band.windows) / builder.defaults.period
                frequencies[replace(line, band=band.number)] += (not record["replaces"]) / periods
    return tuple(trips), Plan.of(frequencies.items())


def _records(sources: Sources, finder: StationFinder) -> Iterator[Record]:
    for row in sources.rows("trips"):
        if stops := stops_in_row(finder, row):
            yield replace(row, values={**row.values, "stops": stops})
    for statement in sources.spec.stated("trip"):
        if stops := finder.in_statement(statement):
            record = statement_record(replace(statement, stops=()), ())
            yield replace(record, values={**record.values, "stops": stops})


def _bands_on(record: Record, bands: Sequence[Band]) -> list[Band]:
    days = (record["days"] or "weekday").lower()
    if days not in DAYS_A_YEAR:
        cause = f"`{record['days']}` is no kind of day"
        raise InputError.of(cause, record.place("days"), f"write {some_of(DAYS_A_YEAR)}")
    if own := [band for band in bands if band.days == days]:
        return own
    fix = "add one, as in `bands { day { window = 06:00-22:00 } }`, or leave the trip out"
    raise InputError.of(f"this trip runs on each {days}, and no band does", record.place(None), fix)


def _starts(record: Record) -> list[int]:
    texts = record["leaves"] or [""]
    starts = [x for x in map(read_clock, texts) if x is not None]
    if len(starts) < len(texts):
        cause = "a trip needs the time at which it `leaves` its first stop"
        raise InputError.of(cause, record.place("leaves"), "write it as 07:45 or 25:10:30")
    return starts


def _replaced(record: Record, listed: Sequence[Line]) -> str:
    names = [line.name for line in listed if line.name]
    if (name := record["replaces"] or "") and name not in names:
        cause, place = f"no listed line is called `{name}`", record.place("replaces")
        raise InputError.of(cause, place, did_you_mean(name, names))
    return name


def timetabling(sources: Sources, instance: Instance, trips: tuple[FixedTrip, ...]) -> Timetabling:
    spec, has_today = sources.spec, instance.has_todays_timetable
    for name in filter(spec.place, _OF_TIMETABLES):
        if spec["solve.timetable"] and not has_today and name != "rules.min_gain":
            cause = f"`{name}` has no effect without a feed's own timetable for these bands"
            sources.warn(cause, spec.place(name), "import the feed with --day or --week")
        elif not (spec["solve.timetable"] or spec.place("solve.timetable")):
            cause = f"`{name}` has no effect without `solve.timetable = yes`"
            sources.warn(cause, spec.place(name))
    names = "lines.turnaround", "lines.min_turnaround", "lines.layover", *_OF_TIMETABLES
    own = {x.partition(".")[2]: spec[x] for x in (*names, "network.walk_speed", "network.max_walk")}
    ceilings = tuple(_ceilings(sources, instance))
    return Timetabling(trips, max_access=spec["zones.max_walk"], ceilings=ceilings, **own)


def _ceilings(sources: Sources, instance: Instance) -> Iterator[Ceiling]:
    def ceiling(text: str, measure: str, constant: float, today: float) -> Ceiling:
        sums = Measure.built_in(measure, instance.weights * bool(instance.bands)).sums
        estimate = float(instance.totals(sums, instance.start or Plan(), with_fixed=True).max())
        return Ceiling(text, measure, constant + today * estimate, float(today), estimate)

    budget = sources.spec["lines.budget"]
    costs_vehicles = not any(line.fixed_cost or line.has_own_cost for line in instance.pool)
    if costs_vehicles and instance.budget < float("inf"):
        terms = (budget.constant, budget.today) if isinstance(budget, Quantity) else (budget, 0)
        yield ceiling("the budget", "vehicles", *terms)
    for each in sources.spec.comparisons:
        (part, *others), right = each.left.parts or [None], each.right
        is_plain = not (others or right.parts or each.each or each.left.constant)
        is_total = part and part.measure in TOTALS and part.weight > 0 and not part.filters
        if part and is_plain and is_total and each.relation == "<=":
            yield ceiling(f"`{each.text}`", part.measure, right.constant / part.weight, right.today)
