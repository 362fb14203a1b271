"""A dataset as the text of its tables and its commented spec."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple
from typing import Any

from lineplan_dsl.imports.dataset import Dataset, FixedTrip, Flows, Line, Setting, Turn, number
from lineplan_dsl.problem.lines import plain_calls
from lineplan_dsl.problem.trips import CALL_WORDS
from lineplan_dsl.problem.week import clock_text
from lineplan_dsl.spec.quoting import spelled, spelled_setting
from lineplan_dsl.spec.settings import BLOCKS, band_in
from lineplan_dsl.text.decoding import printable
from lineplan_dsl.text.sheets import csv_text
from lineplan_dsl.text.stops import join_stops

SPEC = "instance.lp-spec"
PLAN = "plan.csv"
GUESS = "GUESS"

_FEED, _SYSTEMS = "feed.json", "systems.lp-spec"
_NOTE_COLUMN = 36
_STATION_COLUMNS = ("id", "name", "terminal", "lat", "lon", "population", "aliases")
_LINE_COLUMNS = (
    *("line", "service", "variable_cost", "capacity", "stops"),
    *("far_end", "colour", "feed_route", "times", "calls"),
)
_TRIP_COLUMNS = (
    "line",
    "days",
    "leaves",
    "replaces",
    "service",
    "feed_route",
    "stops",
    "times",
    "calls",
)
_TURN_COLUMNS = ("from", "via", "to", "through", "transfer", "service_change")
_CONNECTION_COLUMNS = (
    *("from", "to", "time", "service", "length"),
    *("min_frequency", "max_frequency", "one_way", "id", "reverse_id"),
)


def dataset_files(
    dataset: Dataset, overrides: Sequence[Setting] = (), spec: str = SPEC
) -> dict[str, str]:
    tables = {
        "network.stations": _table(_STATION_COLUMNS, map(astuple, dataset.stations)),
        "network.connections": _table(_CONNECTION_COLUMNS, map(astuple, dataset.connections)),
        "network.turns": _table(_TURN_COLUMNS, map(astuple, dataset.turns)),
        "network.tracks": _table(("from", "to", "length"), dataset.tracks),
        "network.walks": _table(("from", "to", "time"), dataset.walks),
        "demand.table": "" if dataset.demand is None else demand_text(dataset.demand),
        "lines.table": _pool_text(dataset.pool),
        "lines.trips": _table(_TRIP_COLUMNS, map(_trip_row, dataset.trips)),
    }
    files, settings = {}, []
    for setting, text in tables.items():
        if text:
            name = setting.removesuffix(".table").rpartition(".")[2] + ".csv"
            files[name] = text
            settings.append(Setting(setting, f'"{name}"'))
    if dataset.plan:
        files[PLAN] = plan_text(dataset.plan)
    if dataset.feed:
        files[_FEED] = json.dumps(dataset.feed.to_document(), separators=(",", ":")) + "\n"
        settings.append(Setting("network.feed", f'"{_FEED}"', "for `lpdsl export gtfs`"))
    files[spec] = spec_text(
        dataset.heading, [*settings, *dataset.settings, *overrides], rules=dataset.rules
    )
    if dataset.system_turns:
        files[_SYSTEMS] = _systems_text(dataset.system_turns)
        note = "no line runs through between systems that no trip joins"
        files[spec] += f'\ninclude "{_SYSTEMS}"  # {note}\n'
    return files


def _systems_text(turns: Sequence[Turn]) -> str:
    paths = (" -- ".join(map(spelled, (turn.before, turn.via, turn.after))) for turn in turns)
    return "".join(["network {\n", *(f"  turn {p} {{ through = no }}\n" for p in paths), "}\n"])


def demand_text(demand: Flows) -> str:
    rows = [(*pair, _tidy(passengers)) for pair, passengers in demand.items()]
    return csv_text(("origin", "destination", "passengers"), rows)


def plan_text(plan: Sequence[Line]) -> str:
    columns = [f"frequency.{band}" for band in plan[0].frequencies] if plan else []
    rows = [
        (
            x.name,
            *map(_tidy, x.frequencies.values() or [x.frequency]),
            join_stops(x.services),
            join_stops(x.stops),
        )
        for x in plan
    ]
    return csv_text(("line", *(columns or ["frequency"]), "service", "stops"), rows)


def _pool_text(pool: Sequence[Line]) -> str:
    def row(x: Line) -> Sequence[Any]:
        service, costs = join_stops(x.services) or None, (x.variable_cost, x.capacity)
        return x.name, service, *costs, join_stops(x.stops), x.far_end, x.colour, x.route, *_own(x)

    return _table(_LINE_COLUMNS, map(row, pool))


def _trip_row(trip: FixedTrip) -> Sequence[Any]:
    x, when = trip.line, (trip.days, clock_text(trip.start), trip.replaces or None)
    return x.name, *when, join_stops(x.services), x.route, join_stops(x.stops), *_own(x)


def _own(line: Line) -> tuple[str | None, str | None]:
    """Its times and its calls. Three decimals could be taken for thousands."""
    times = (
        f"{time:.4f}" if round(time, 2) != round(time, 6) else number(time) for time in line.times
    )
    return "|".join(times) or None, "|".join(CALL_WORDS[x] for x in plain_calls(line.calls)) or None


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Without the columns that no row fills; empty if there are no rows."""
    listed = list(rows)
    used = [i for i in range(len(header)) if any(row[i] is not None for row in listed)]
    cells = [[_tidy(row[i]) for i in used] for row in listed]
    return csv_text([header[i] for i in used], cells) if listed else ""


def _tidy(cell: Any) -> Any:
    """Drops the noise of binary fractions, as in 24.800000000000004."""
    if not isinstance(cell, float):
        return cell
    return int(cell) if cell.is_integer() else float(f"{cell:.12g}")


def spec_text(
    heading: Sequence[str],
    settings: Sequence[Setting],
    include: str = "",
    rules: Sequence[tuple[str, str]] = (),
) -> str:
    """A later setting takes the place of an earlier one of the same name."""
    latest = {setting.name: setting for setting in settings}.values()
    final = [setting for setting in latest if include or setting.value != "none"]
    if any(setting.guessed for setting in final):
        heading = [*heading, f"The source does not give the values marked {GUESS}: check them."]
    parts = ["\n#\n".join(_comment(paragraph) for paragraph in heading)]
    if include:
        parts.append(f'include "{include}"')
    for block in BLOCKS:
        own = [s for s in final if s.name.startswith(f"{block}.")]
        entries = _bands(own) if block == "bands" else list(map(_entry, own))
        if entries := entries + [_noted(*rule) for rule in rules if block == "rules"]:
            parts.append("\n".join([f"{block} {{", *entries, "}"]))
    return "\n\n".join(parts) + "\n"


def _bands(settings: Sequence[Setting]) -> list[str]:
    """Each on one line."""
    by_band = defaultdict(list)
    for setting in settings:
        by_band[band_in(setting.name)].append(
            f"{setting.name.rpartition('.')[2]} = {setting.value}"
        )
    width = max(map(len, map(spelled, by_band)), default=0)
    return [f"  {spelled(x):<{width}} {{ {', '.join(own)} }}" for x, own in by_band.items()]


def _comment(text: str) -> str:
    return textwrap.fill(printable(text), 100, initial_indent="# ", subsequent_indent="# ")


def _entry(setting: Setting) -> str:
    name = setting.name.partition(".")[2]
    note = f"{GUESS}: {setting.note}" if setting.guessed else setting.note
    return _noted(f"{spelled_setting(name)} = {setting.value}", note)


def _noted(statement: str, note: str) -> str:
    entry = f"  {statement}"
    return f"{entry:<{_NOTE_COLUMN - 1}} # {' '.join(note.split())}" if note else entry
