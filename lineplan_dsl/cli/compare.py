"""`lpdsl compare`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lineplan_dsl.cli.parameters import AsJson
from lineplan_dsl.cli.terminal import show, tell
from lineplan_dsl.runtime.diagnostics import InputError, Place

if TYPE_CHECKING:
    from lineplan_dsl.report.comparison import Comparison
    from lineplan_dsl.results.record import LineRecord, Result

_OUT = typer.Option(metavar="DIR", help="Also write comparison.html and the changes by place here.")
_BAND = typer.Option(metavar="NAME", help="Compare one period of this band, not the year.")
_PAIRS_SHOWN, _PLACES_SHOWN = 5, 10


def compare(
    before: Annotated[Path, typer.Argument(metavar="BEFORE", help="A result.json, or its folder.")],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="Another.")],
    out: Annotated[Path | None, _OUT] = None,
    as_json: AsJson = False,
    band: Annotated[str | None, _BAND] = None,
) -> None:
    """Set two plans side by side: their lines, and who gains and loses."""
    from lineplan_dsl.report import comparison
    from lineplan_dsl.report.change_files import change_files
    from lineplan_dsl.report.comparison_page import render_comparison
    from lineplan_dsl.results.store import prepare_folder
    from lineplan_dsl.runtime.files import check_replaceable, write_atomically

    paths = before, after
    results = list(map(_read_with_plan, paths))
    if band is not None:
        if not any(result.bands for result in results):
            raise InputError.of("neither result has bands", fix="leave --band out")
        results = [
            _in_band(result, band, path) for result, path in zip(results, paths, strict=True)
        ]
    found = comparison.compare(*results)
    if found.is_undecided:
        found = comparison.compare(*_settled(found.before, found.after))
    if out:
        prepare_folder(out)
        page = render_comparison(found, _titles(before, after, band))
        files = {"comparison.html": page, **change_files(found)}
        check_replaceable(out / name for name in files)
        for name, text in files.items():
            write_atomically(out / name, text)
    if as_json:
        show(json.dumps(comparison.comparison_document(found)))
    else:
        show("\n\n".join([*_totals_and_lines(found), *_places(found), *_gains_and_losses(found)]))
    for caveat in found.caveats:
        tell(f"warning: {caveat}")
    if out:
        tell(f"Wrote {', '.join(str(out / name) for name in files)}")


def _settled(*results: "Result") -> list["Result"]:
    from lineplan_dsl.results.rescoring import rescored
    from lineplan_dsl.runtime.deadline import Deadline
    from lineplan_dsl.runtime.interrupts import interruptible

    tell("The scores overlap, so their scoring is being finished. Ctrl-C cuts it short.")
    deadline = Deadline()
    with interruptible(deadline):
        return [rescored(result, deadline) for result in results]


def _titles(before: Path, after: Path, band: str | None) -> tuple[str, str]:
    """The names that the user gave the results, as short as they still differ."""
    paths = [path.parent if path.name == "result.json" else path for path in (before, after)]
    first, second = (path.resolve().name.removesuffix(".json") for path in paths)
    first, second = (first, second) if first != second else (str(before), str(after))
    return (first, second) if band is None else (f"{first} ({band})", f"{second} ({band})")


def _read_with_plan(path: Path) -> "Result":
    from lineplan_dsl.results.store import read_result

    result = read_result(path)
    if not result.has_plan:
        raise InputError.of("this result has no plan to compare", Place(str(path)))
    return result


def _in_band(result: "Result", band: str, path: Path) -> "Result":
    """A result without bands is one period as it is."""
    from lineplan_dsl.report.comparison import by_band

    if (bands := by_band(result)) and band not in bands:
        fix = f"choose one of {', '.join(bands)}"
        raise InputError.of(f"this result has no band `{band}`", Place(str(path)), fix)
    return bands.get(band, result)


def _band_table(found: "Comparison") -> str:
    from lineplan_dsl.cli.summary import table_text
    from lineplan_dsl.results.demand_wording import guess
    from lineplan_dsl.results.wording import figure

    rows = [
        (
            name,
            band.verdict,
            f"{band.before.mean_journey or 0:.2f} -> {band.after.mean_journey or 0:.2f}",
            f"{figure(band.before.cost or 0)} -> {figure(band.after.cost or 0)}",
            f"{len(band.before.lines)} -> {len(band.after.lines)}",
            f"{sum(each.lost_share >= 0.5 for each in band.stations):,}",
        )
        for name, band in found.bands.items()
    ]
    right = [f"Minutes a passenger{guess(found.guessed)}", "Cost", "Lines", "Stations halved"]
    return table_text(["Band", "Second plan"], right, rows)


def _totals_and_lines(found: "Comparison") -> Iterator[str]:
    from lineplan_dsl.cli.summary import table_text, timetable_text
    from lineplan_dsl.report.comparison import KINDS, rests_on_demand
    from lineplan_dsl.results.demand_wording import guess
    from lineplan_dsl.results.wording import a_year, amount, figure, headways_by_band, route, signed

    def described(line: "LineRecord | None", result: "Result") -> str:
        if line is None:
            return ""
        ends = route(line, found.names, "-", "->")
        gap = "\n" if result.bands else " "
        return f"{line.name} {ends}{gap}({headways_by_band(line, result)})"

    totals = [
        (name + guess(found.guessed) * rests_on_demand(name), figure(a), figure(b), signed(b - a))
        for name, a, b in found.measures()
    ]
    if found.after.timetable:
        yield timetable_text(found.after, found.timetable_before)
    yield f"{found.conclusion}\n{found.source}"
    yield table_text([""], ["Before", "After", "Change"], totals)
    if found.bands:
        yield _band_table(found)
    yield "Lines: " + ", ".join(f"{found.count(kind)} {kind}" for kind in KINDS)
    changes = [change for change in found.lines if change.kind != "kept"]
    if changes:
        rows = [
            (each.kind, described(each.before, found.before), described(each.after, found.after))
            for each in changes
        ]
        yield table_text(["Change", "Before", "After"], [], rows)
    if found.cuts:
        cuts = [(cut.what, amount(cut.hours), amount(cut.harm)) for cut in found.cuts]
        span = a_year(found.after)
        harm = f"Passenger minutes lost{span},\nestimated{guess(found.guessed)}"
        yield table_text(["Cut"], [f"Hours saved{span}", harm], cuts)


def _places(found: "Comparison") -> Iterator[str]:
    from lineplan_dsl.cli.summary import table_text
    from lineplan_dsl.report import changes
    from lineplan_dsl.results.demand_wording import access_table, guess
    from lineplan_dsl.results.wording import a_year, amount

    def table(places: list[changes.PlaceChange]) -> str:
        rows = [
            (
                each.name,
                " -> ".join(map(amount, each.departures)),
                amount(each.passengers),
                " -> ".join(f"{minutes:.1f}" for minutes in each.minutes or ()),
            )
            for each in places[:_PLACES_SHOWN]
        ]
        who = "Boardings" if found.zones and places[0].kind == "station" else "Trips from there"
        names = who + a_year(found.after), "Minutes each"
        right = (x + guess(found.guessed).replace(" ", "\n", 1) for x in names)
        more = f"\nand {len(places) - len(rows):,} more" * (len(places) > len(rows))
        return (
            table_text(
                [places[0].kind.capitalize()], ["Departures an hour,\nall directions", *right], rows
            )
            + more
        )

    yield changes.service_sentence(found.stations)
    if losing := changes.losing_service(found.stations):
        yield table(losing)
    if slower := changes.losing_time(found.zones or found.stations):
        yield "Passengers lose most time from:"
        yield table(slower)
    headings, groups = access_table([found.before, found.after], " -> ")
    if groups:
        yield table_text(headings[:1], headings[1:], groups)


def _gains_and_losses(found: "Comparison") -> Iterator[str]:
    from lineplan_dsl.cli.summary import table_text
    from lineplan_dsl.results.demand_wording import guess
    from lineplan_dsl.results.wording import a_year, figure, signed

    names, span = found.pair_names, a_year(found.after)
    for verb, pairs in (("gain", found.gains), ("lose", found.losses)):
        if not pairs:
            yield f"No passengers {verb} time."
            continue
        passengers = figure(sum(pair.passengers for pair in pairs))
        minutes = figure(abs(sum(pair.total for pair in pairs)))
        total = f"{minutes} minutes{span} in all{guess(found.guessed)}"
        yield f"{passengers} passengers {verb} {total}, most of all:"
        rows = [
            (
                f"{names[pair.origin]} -> {names[pair.destination]}",
                figure(pair.passengers),
                f"{pair.before:.1f} -> {pair.after:.1f}",
                signed(round(pair.total)),
            )
            for pair in pairs[:_PAIRS_SHOWN]
        ]
        yield table_text(["Journey"], ["Passengers", "Minutes each", "In all"], rows)
