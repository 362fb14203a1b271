"""A result on the terminal."""

import io
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import typer
from rich import box
from rich.console import Console
from rich.table import Table

from lineplan_dsl.cli.terminal import NO_FEASIBLE_PLAN, printable, show, tell
from lineplan_dsl.problem.timetable import Figures
from lineplan_dsl.results import demand_wording, timetable_wording, wording
from lineplan_dsl.results.demand_wording import guess
from lineplan_dsl.results.document import to_json
from lineplan_dsl.results.record import LineRecord, Result
from lineplan_dsl.results.wording import figure

_BANDS_ABREAST = 6  # more do not fit a terminal
_MOST_RULES = 12


def conclude(result: Result, written: Sequence[Path], *, as_json: bool) -> None:
    """Print the result and exit with its code."""
    if as_json:
        show(to_json(result).rstrip())
    elif result.has_plan:
        for table in _tables(result):
            show(table + "\n")
        if result.timetable:
            show(timetable_text(result) + "\n\nFrom the headways alone:")
        show("\n".join(f"{label:<12}{text}" for label, text in _facts(result)))
    elif result.timetable:
        show(f"{timetable_text(result)}\nThe demand is {demand_wording.source(result)}.")
    for text in timetable_wording.warnings(result):
        tell(f"warning: {text}")
    if caveat := wording.inexact_scoring(result):
        tell(caveat)
    heading = "infeasible" if result.has_plan or result.timetable else "no plan"
    for reason in result.reasons:
        tell(f"{heading}: {reason}")
    if written:
        tell(f"Wrote {', '.join(path.name for path in written)} to {written[0].parent}")
    if not result.feasible:
        raise typer.Exit(NO_FEASIBLE_PLAN)


def table_text(left: Sequence[str], right: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Columns of text, then columns of figures. Only a terminal's width makes cells wrap."""
    unicode = (getattr(sys.stdout, "encoding", None) or "").lower().startswith("utf")
    table = Table(box=box.SIMPLE_HEAD if unicode else None, show_edge=False, pad_edge=False)
    for heading in left:
        table.add_column(heading, overflow="fold")
    for heading in right:
        table.add_column(printable(heading), justify="right", no_wrap=True)
    for row in rows:
        table.add_row(*map(printable, row))
    width = shutil.get_terminal_size().columns if sys.stdout and sys.stdout.isatty() else 1000
    text = io.StringIO()
    Console(file=text, width=width, markup=False, emoji=False, color_system=None).print(table)
    return "\n".join(row.rstrip() for row in text.getvalue().splitlines())


def timetable_text(result: Result, before: Figures | None = None) -> str:
    rows = timetable_wording.figure_rows(result, before)
    if not rows[0].before:
        return table_text(["Trip by trip"], ["Timetable"], [(x.name, x.value) for x in rows])
    headings = ["Before", "After"] if before else ["The feed", "Timetable"]
    table = table_text(["Trip by trip"], [*headings, "Change"], rows)
    return table if before else f"{table}\n{timetable_wording.winners(result)}"


def _tables(result: Result) -> Iterator[str]:
    if result.lines and not result.bands:
        figures = [
            [
                wording.frequency(line.frequency),
                wording.headway(line.frequency, result),
                f"{line.duration:.0f} min",
                wording.peak_load(line),
            ]
            for line in result.lines
        ]
        yield _line_table(
            result, ["Frequency", "Runs", "Duration", "Peak load" + _under(guess(result))], figures
        )
    for first in range(0, len(result.bands) if result.lines else 0, _BANDS_ABREAST):
        bands = [band.name for band in result.bands[first : first + _BANDS_ABREAST]]
        figures = [
            [wording.interval(line.frequencies[band], result) for band in bands]
            for line in result.lines
        ]
        yield "Headways by band\n" + _line_table(result, bands, figures)
    if result.bands:
        yield _band_table(result)
    if rows := [row for row in wording.rule_rows(result) if row[0] != "budget"]:
        shown = [
            (rule, verdict, value, limit) for rule, value, limit, verdict in rows[:_MOST_RULES]
        ]
        more = f"\nand {len(rows) - _MOST_RULES:,} more, in the report" * (len(rows) > _MOST_RULES)
        yield table_text(["Rule or measure", ""], ["Value", "Limit"], shown) + more
    headings, groups = demand_wording.access_table([result])
    if groups:
        yield table_text(headings[:1], headings[1:], groups)


def _under(remark: str) -> str:
    return remark.replace(" ", "\n", 1)


def _band_table(result: Result) -> str:
    rows = []
    for band in result.bands:
        alone = result.in_band(band)
        hedge = "at most " if band.objective_interval else ""
        rows.append(
            [
                band.name,
                wording.when(band),
                f"{alone.passengers:,.0f}",
                "-" if alone.mean_journey is None else f"{hedge}{alone.mean_journey:.2f} min",
                f"{band.shares.unserved:.1%}" if band.shares else "-",
                wording.cost_of_budget(alone),
            ]
        )
    passengers = f"Passengers\n{wording.a_period(result.period)}"
    figures = (each + _under(guess(result)) for each in (passengers, "Mean\njourney", "Unserved"))
    return table_text(["Band", "When"], [*figures, "Cost"], rows)


def _line_table(result: Result, headings: Sequence[str], figures: Sequence[Sequence[str]]) -> str:
    names = wording.station_names(result)
    several = len({connection.service for connection in result.connections}) > 1
    rows = [
        [
            line.name,
            wording.route(line, names, "-", "->") + _via(line, result.lines, names),
            *(["+".join(dict.fromkeys(line.services))] if several else []),
            *own,
        ]
        for line, own in zip(result.lines, figures, strict=True)
    ]
    left = ["Line", "Route", *(["Service"] if several else [])]
    return table_text(left, headings, rows)


def _via(line: LineRecord, lines: Sequence[LineRecord], names: Mapping[str, str]) -> str:
    """A stop that tells the line from others of its service between the same ends."""
    alike = [
        other
        for other in lines
        if other is not line and other.ends == line.ends and other.service == line.service
    ]
    own = [stop for stop in line.stops if all(stop not in other.stops for other in alike)]
    via = f" via {names[own[len(own) // 2]]}" if alike and own else ""
    return "" if wording.route(line, names).endswith(via) else via


def _facts(result: Result) -> Iterator[tuple[str, str]]:
    if result.weighted and result.minimised is not None:
        hedge = "at most " if result.objective_interval and result.weighted.per_minute else ""
        text = f"{hedge}{figure(result.minimised)} = {wording.minimised_formula(result)}"
        text += guess(result) * bool(result.weighted.per_minute)
        yield "Minimised", ", ".join(filter(None, (text, wording.optimality(result, "weighted"))))
    if result.objective is not None:
        hedge = "at most " if result.objective_interval else ""
        text = f"{hedge}{figure(result.objective)} passenger minutes{wording.a_year(result)}"
        text += guess(result)
        proof = wording.optimality(result, "objective")
        yield "Objective", ", ".join(filter(None, (text, wording.gain_on_start(result), proof)))
    if parts := wording.mean_parts(result):
        split = ", ".join(f"{mean:.2f} {name}" for name, mean in parts.items())
        span = " over the year" if result.bands else ""
        yield "Journey", f"{result.mean_journey:.2f} min on average{span}{guess(result)}: {split}"
    if result.estimate is not None and result.method != "auto":
        text = f"{figure(result.estimate)} by {result.method}{guess(result)}"
        if result.model_bound is not None:
            text += f", whose own bound is {figure(result.model_bound)}"
        yield "Estimate", text
    yield "Cost", f"{figure(result.cost or 0)} {wording.spending(result)}"
    if service := wording.service(result):
        yield "Service", service
    if (shares := result.shares) and result.passengers:
        text = (
            f"{shares.direct:.1%} direct, {shares.one_transfer:.1%} one transfer, "
            f"{shares.more_transfers:.1%} more, {shares.unserved:.1%} unserved{guess(result)}"
        )
        text += f"; {on_foot}" if (on_foot := demand_wording.on_foot(result)) else ""
        yield "Passengers", f"{result.passengers:,.0f} a year: {text}" if result.bands else text
        yield "Demand", demand_wording.source(result)
    if result.counts:
        yield "Counts", f"under today's plan, {demand_wording.fit(result.counts)}"
    ending = ", interrupted" if result.interrupted else ""
    yield "Status", f"{result.status} ({result.method}, {result.seconds:.1f} s{ending})"
