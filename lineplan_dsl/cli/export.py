"""`lpdsl export`: a stored result in another tool's format."""

from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lineplan_dsl.cli.terminal import NO_FEASIBLE_PLAN, show, tell, warn
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError
from lineplan_dsl.runtime.files import check_replaceable, write_atomically

if TYPE_CHECKING:
    from lineplan_dsl.results.record import Result


class Format(StrEnum):
    LINTIM = "lintim"
    BENCHMARK = "benchmark"
    GEOJSON = "geojson"
    XLSX = "xlsx"
    TNDP = "tndp"
    ROUTES = "routes"
    GTFS = "gtfs"


_FILE_NAMES = {
    Format.LINTIM: "Line-Concept.lin",
    Format.BENCHMARK: "solution.txt",
    Format.GEOJSON: "plan.geojson",
    Format.GTFS: "gtfs.zip",
    Format.XLSX: "plan.xlsx",
    Format.TNDP: "routes.txt",
    Format.ROUTES: "routes.txt",
}


def export(
    form: Annotated[
        Format,
        typer.Argument(
            metavar="FORMAT",
            case_sensitive=False,
            help="gtfs, lintim, benchmark, geojson, xlsx, or tndp (also routes) for a route set.",
        ),
    ],
    source: Annotated[
        Path, typer.Argument(metavar="RESULT", help="A run's folder, or its result.json.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The file to write; by default, beside the result."),
    ] = None,
    band: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only this band. gtfs: repeat it for several."),
    ] = None,
    pool: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="lintim: list every line of this Pool.giv, by its id."),
    ] = None,
    network: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="benchmark: the network, such as Netherlands-IC."),
    ] = None,
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="gtfs: the first day. By default the imported."),
    ] = None,
    window: Annotated[
        str | None,
        typer.Option(metavar="HH:MM-HH:MM", help="gtfs: when trips leave. By default as imported."),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="gtfs: such as Europe/Helsinki. By default the feed's."),
    ] = None,
) -> None:
    """Write a plan as a GTFS feed, or for LinTim, the benchmarks, a map or a spreadsheet."""
    from lineplan_dsl.exports.bands import chosen_bands, one_band
    from lineplan_dsl.results.store import PLAN_FILE, read_result, result_file

    if pool and form is not Format.LINTIM:
        raise InputError.of("--pool is for the lintim format only")
    if network and form is not Format.BENCHMARK:
        raise InputError.of("--network is for the benchmark format only")
    if (date or window or timezone) and form is not Format.GTFS:
        raise InputError.of("--date, --window and --timezone are for the gtfs format only")
    if band and len(set(band)) > 1 and form is not Format.GTFS:
        raise InputError.of("more than one --band is for the gtfs format only")
    result, stored = read_result(source), result_file(source)
    if not result.has_plan:
        tell(Diagnostic(f"{stored} holds no plan to export").render())
        raise typer.Exit(NO_FEASIBLE_PLAN)
    bands = chosen_bands(result, band or ())
    if bands and form is not Format.GTFS and (band or form not in (Format.XLSX, Format.GEOJSON)):
        result = one_band(result, bands, form)
    target = out or stored.parent
    if target.is_dir():
        target /= _FILE_NAMES[form]
    kept = (stored, stored.with_name(PLAN_FILE), pool)
    if any(path and path.resolve() == target.resolve() for path in kept):
        raise InputError.of(f"the export would overwrite {target}", fix="choose another --out")
    if not result.feasible:
        warn(Diagnostic(f"this plan is infeasible: {'; '.join(result.reasons)}"))
    if result.objective_interval:
        warn(Diagnostic("scoring was cut short, so the objective is left out"))
    if form is Format.LINTIM:
        from lineplan_dsl.exports.lintim import lintim_files

        files: Mapping[Path, str | bytes] = lintim_files(result, target, pool, warn)
    elif form is Format.GTFS:
        from lineplan_dsl.exports.gtfs import feed_bytes

        files = {target: feed_bytes(result, bands, date, window, timezone, warn)}
    else:
        files = {target: _content(form, result, network)}
    if form is Format.GEOJSON:
        from lineplan_dsl.exports.geojson import segment_collection

        files = {**files, target.with_suffix(".segments.geojson"): segment_collection(result)}
    check_replaceable(files)
    for path, content in files.items():
        write_atomically(path, content)
        show(f"Wrote {path}")


def _content(form: Format, result: "Result", network: str | None) -> str | bytes:
    from lineplan_dsl.exports import benchmark, geojson, route_set

    if form in (Format.TNDP, Format.ROUTES):
        return route_set.route_set(result, warn)
    if form is Format.BENCHMARK:
        return benchmark.solution_file(result, warn, network)
    if form is Format.GEOJSON:
        return geojson.feature_collection(result, warn)
    from lineplan_dsl.exports.workbook import workbook_bytes

    return workbook_bytes(result)
