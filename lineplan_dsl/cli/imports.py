"""`lpdsl import`."""

from collections.abc import Sized
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from lineplan_dsl.cli.parameters import Overrides
from lineplan_dsl.cli.terminal import show, warn
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError

if TYPE_CHECKING:
    from lineplan_dsl.imports.dataset import Dataset, Setting


class Format(StrEnum):
    BENCHMARK = "benchmark"
    LINTIM = "lintim"
    TNDP = "tndp"
    GTFS = "gtfs"


def imports(
    kind: Annotated[
        Format,
        typer.Argument(
            metavar="FORMAT", case_sensitive=False, help="benchmark, lintim, tndp or gtfs."
        ),
    ],
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="The dataset's folder, or a GTFS zip file.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the tables and the spec go.")],
    overrides: Overrides = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that you edited.")] = False,
    excel: Annotated[
        bool, typer.Option("--excel", help="Mark the tables as UTF-8, which Excel needs.")
    ] = False,
    date: Annotated[
        str | None,
        typer.Option(metavar="YYYY-MM-DD", help="gtfs: the day. By default an ordinary one."),
    ] = None,
    window: Annotated[
        str | None,
        typer.Option(metavar="HH:MM-HH:MM", help="gtfs: the time. By default the busiest hour."),
    ] = None,
    day: Annotated[
        bool, typer.Option("--day", help="gtfs: the whole day, in bands and with a timetable.")
    ] = False,
    week: Annotated[
        bool, typer.Option("--week", help="gtfs: likewise, with Saturday and Sunday.")
    ] = False,
    route: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="gtfs: only the routes of this id, name or mode."),
    ] = None,
    area: Annotated[
        str | None,
        typer.Option(metavar="S,W,N,E", help="gtfs: plan the routes there, and keep the others."),
    ] = None,
    agency: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="gtfs: plan its routes, and keep the others."),
    ] = None,
    merge_within: Annotated[
        float | None,
        typer.Option(
            min=0, max=2000, metavar="METRES", help="gtfs: the widest station. Default: 400."
        ),
    ] = None,
    instance: Annotated[
        list[str] | None,
        typer.Option(metavar="PATTERN", help="benchmark: only the instances that match."),
    ] = None,
    plan: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", help="benchmark: a solution file or a folder. lintim: a line concept."
        ),
    ] = None,
    service_changes: Annotated[
        bool, typer.Option("--service-changes", help="benchmark: use allowedTypeChanges.txt.")
    ] = False,
    routes: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="tndp: the standard problem, with so many routes."),
    ] = None,
    stops: Annotated[
        str | None, typer.Option(metavar="MIN-MAX", help="tndp: the stops of each such route.")
    ] = None,
) -> None:
    """Turn a GTFS feed or another tool's dataset into tables and a spec."""
    from lineplan_dsl.formulations.own_templates import templates_in
    from lineplan_dsl.imports import benchmark, copies, destination, tndp, writer
    from lineplan_dsl.text.sheets import marked_for_excel

    own_options = {
        "--date": (date, [Format.GTFS]),
        "--window": (window, [Format.GTFS]),
        "--day": (day, [Format.GTFS]),
        "--week": (week, [Format.GTFS]),
        "--route": (route, [Format.GTFS]),
        "--area": (area, [Format.GTFS]),
        "--agency": (agency, [Format.GTFS]),
        "--merge-within": (merge_within is not None, [Format.GTFS]),
        "--instance": (instance, [Format.BENCHMARK]),
        "--service-changes": (service_changes, [Format.BENCHMARK]),
        "--routes": (routes, [Format.TNDP]),
        "--stops": (stops, [Format.TNDP]),
        "--plan": (plan, [Format.BENCHMARK, Format.LINTIM]),
    }
    for option, (given, formats) in own_options.items():
        if given and kind not in formats:
            raise InputError.of(f"{option} is for {' and '.join(formats)}, not for {kind}")
    settings, chosen, paths = _read_overrides(overrides or [])
    if kind is Format.BENCHMARK:
        request = benchmark.Request(instance or (), plan or (), service_changes, settings)
        files = benchmark.import_benchmark(source, request, warn)
        summary = _benchmark_summary(files)
        if chosen.get("lines.directed") and any(Path(n).parent.name == "plans" for n in files):
            cause = "the plans' lines run both ways, but with lines.directed each row is one way"
            warn(Diagnostic(cause, fix="add a row for the way back, or leave lines.directed out"))
    else:
        if kind is Format.TNDP:
            dataset = tndp.import_tndp(source, chosen, warn, routes, stops)
        elif kind is Format.LINTIM:
            dataset = _read_lintim(source, chosen, plan or [])
        else:
            part = route or (), agency or (), area
            dataset = _read_gtfs(source, chosen, date, window, *part, merge_within, day, week)
        files = writer.dataset_files(dataset, settings)
        summary = _summary(dataset, settings)
    specs = [name for name in files if Path(name).name == writer.SPEC]
    _check(files, specs, overrides or [])
    marked = {name: marked_for_excel(text) for name, text in files.items() if name.endswith(".csv")}
    if excel:
        files |= marked
    elif any(text != files[name] for name, text in marked.items()):
        summary.append("Excel will garble accents in these tables, unless you import with --excel.")
    whole = copies.with_copies(files, paths, out, templates_in, summary.append)
    destination.write_files(out, whole, force)
    show("\n".join([*summary, *(f"Wrote {out / name} and its tables." for name in specs)]))


def _read_gtfs(source: Path, chosen: dict[str, float], *selection: Any) -> "Dataset":
    from lineplan_dsl.cli.progress import showing_progress
    from lineplan_dsl.imports.gtfs.importer import Selection, import_gtfs
    from lineplan_dsl.runtime.deadline import Deadline

    with showing_progress(Deadline()) as progress:
        return import_gtfs(source, Selection(*selection), chosen, warn, progress)


def _read_lintim(source: Path, chosen: dict[str, float], plans: list[Path]) -> "Dataset":
    from lineplan_dsl.imports import lintim

    if len(plans) > 1:
        raise InputError.of("a LinTim dataset takes one --plan")
    return lintim.import_lintim(source, plans[0] if plans else None, chosen, warn)


def _read_overrides(overrides: list[str]) -> tuple[list["Setting"], dict[str, float], list[Path]]:
    """As settings to write; as numbers, on which guesses depend, with 1 for a file; their files."""
    from lineplan_dsl.imports.copies import named_paths
    from lineplan_dsl.imports.dataset import Setting
    from lineplan_dsl.spec.loader import parse_spec
    from lineplan_dsl.spec.overrides import parse_override
    from lineplan_dsl.spec.quoting import quoted

    # The source's own penalty and dwell are not known yet, so they cannot clash here.
    spec = parse_spec("demand { transfer_penalty = 24 h }", Path(), overrides, fragment=True)
    settings: list[Setting] = []
    chosen = {}
    for entry in map(parse_override, overrides):
        name, text = entry.head.text, str(entry.value)
        name = name if name in spec.assignments else name.lower()
        value = spec[name] if name in spec.assignments else None
        if isinstance(value, Path):
            text, chosen[name] = quoted(str(value.absolute())), 1.0
        elif isinstance(value, int | float):
            chosen[name] = value
        elif swept := spec.sweep.get(name.removeprefix("sweep.")):
            text = f"[{', '.join(swept)}]" if name.startswith("sweep.") else text
        if name in ("demand.table", "demand.counts") and value:
            settings.insert(0, Setting("demand.gravity.total", "none"))
        settings.append(Setting(name, text, "from --set"))
    return settings, chosen, named_paths(spec)


def _check(files: dict[str, str], specs: list[str], overrides: list[str]) -> None:
    """Refuses overrides that do not suit the dataset, before anything is written."""
    from tempfile import TemporaryDirectory

    from lineplan_dsl.loading.sources import Sources
    from lineplan_dsl.runtime.files import write_atomically
    from lineplan_dsl.spec.loader import load_spec

    if not overrides:
        return
    with TemporaryDirectory() as folder:
        for name, text in files.items():
            write_atomically(Path(folder, name), text)
        for name in specs:
            try:
                spec = load_spec(Path(folder, name), overrides)
                if spec["zones.table"] or spec["demand.counts"]:
                    Sources(spec, lambda _: None).read_tables({})
            except InputError as error:  # without the spec, whose folder is about to go
                raise InputError(error.diagnostics) from None


def _summary(dataset: "Dataset", overrides: list["Setting"]) -> list[str]:
    from lineplan_dsl.imports.writer import GUESS

    def unless(name: str, table: Sized | None) -> Sized | None:
        return None if any(setting.name == name for setting in overrides) else table

    sizes = {
        "stations": unless("network.stations", dataset.stations),
        "connections": unless("network.connections", dataset.connections),
        "OD pairs": unless("demand.table", dataset.demand),
        "listed lines": unless("lines.table", dataset.pool),
        "lines in plan.csv": dataset.plan,
        "trips in trips.csv": dataset.trips,
    }
    rows = [dataset.heading[0], ", ".join(f"{len(v):,} {k}" for k, v in sizes.items() if v) + "."]
    rows += [paragraph for paragraph in dataset.heading[1:] if GUESS in paragraph]
    final = {setting.name: setting for setting in (*dataset.settings, *overrides)}
    if guessed := [f"  {s.name} = {s.value}" for s in final.values() if s.guessed]:
        rows += ["Guessed, and marked in the spec:", *guessed]
    return rows


def _benchmark_summary(files: dict[str, str]) -> list[str]:
    paths = [Path(name) for name in files]
    instances = sum(path.suffix == ".lp-spec" and "-" in path.stem for path in paths)
    plans = sum(path.parent.name == "plans" for path in paths)
    return [f"Instances: {instances:,}. Plans from solution files: {plans:,}."]
