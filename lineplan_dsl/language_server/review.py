"""What is known of an open spec: its mistakes, and the names that it defines."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from lineplan_dsl.formulations.own_ampl import check_own_ampl
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.loading.connections import ENDS
from lineplan_dsl.loading.network_builder import find_stations
from lineplan_dsl.loading.second_look import with_mistakes_in_data
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, cause_of
from lineplan_dsl.spec.contents import Spec, UnsoundSpec
from lineplan_dsl.spec.loader import load_spec
from lineplan_dsl.spec.outline import Outline
from lineplan_dsl.spec.settings import BASE

_SECONDS = 20  # to build the pool


@dataclass(frozen=True)
class Definition:
    kind: str  # constant, measure, scenario, line, station or service
    place: Place | None
    help: str


@dataclass
class Review:
    errors: list[Diagnostic] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)


def review(path: Path, unsaved: Mapping[Path, str]) -> Review:
    """As `lpdsl check` does, but it writes no file."""
    found, deadline = Review(), Deadline(_SECONDS)
    try:
        spec = replace(load_spec(path, (), unsaved), path=None)
        instance = build_instance(spec, warn=found.warnings.append, deadline=deadline)
        if spec.options.has_own_ampl:
            check_own_ampl(instance, spec.options, deadline, found.warnings.append)
    except InputError as error:
        found.errors += with_mistakes_in_data(error).diagnostics
    except OutOfTime:
        cause = f"the line pool takes more than {_SECONDS} s to build, so it is not checked here"
        found.warnings.append(Diagnostic(cause, fix="run `lpdsl check`", is_note=True))
    except OSError as error:
        found.errors.append(Diagnostic(cause_of(error)))
    return found


def definitions(path: Path, unsaved: Mapping[Path, str]) -> dict[tuple[str, str], Definition]:
    """By kind and name, as far as the spec can be read. Entries that are half typed are no bar."""
    outline, found = Outline(unsaved), dict[tuple[str, str], Definition]()
    with suppress(InputError):
        outline.read_file(path)
    for name, scenario in reversed(outline.scenarios.items()):
        found["scenario", name] = Definition("scenario", scenario.place, f"scenario {name}")
        for kind, values in ("constant", scenario.constants), ("measure", scenario.measures):
            for each, value in values.items():
                where = f", in the scenario {name}" * (name != BASE)
                found[kind, each] = Definition(kind, value.place, f"{each} = {value}{where}")
    spec: Spec | None = None
    with suppress(InputError):
        try:
            spec = load_spec(path, (), unsaved)
        except UnsoundSpec as error:
            spec = error.remains
    return found | (_in_the_data(spec) if spec else {})


def _in_the_data(spec: Spec) -> dict[tuple[str, str], Definition]:
    given = {x: y for x, y in spec.assignments.items() if x.startswith(("network.", "lines."))}
    sources, found = Sources(replace(spec, assignments=given)), dict[tuple[str, str], Definition]()
    with suppress(InputError):
        sources.read_tables({})
    connections = sources.records("connections", "connection", ENDS)
    with suppress(InputError):
        for id, record in find_stations(sources, connections)[0].items():
            station = Definition("station", record.place("id"), f"{id}: {record['name'] or id}")
            found |= {("station", name): station for name in (record["name"], id) if name}
    for record in connections:
        if service := record["service"]:
            found.setdefault(
                ("service", service), Definition("service", record.place("service"), service)
            )
    lines = [(x.attributes["line"], x.place) for x in spec.stated("line")]
    lines += [(x["line"], x.place("line")) for x in sources.rows("lines") if x["line"]]
    return found | {("line", x): Definition("line", place, f"line {x}") for x, place in lines}
