"""`lpdsl check`."""

import json
from typing import TYPE_CHECKING

from lineplan_dsl.cli.parameters import AsJson, Overrides, Scenario, SpecPath, with_scenario
from lineplan_dsl.cli.terminal import show, warn
from lineplan_dsl.runtime.diagnostics import Diagnostic

if TYPE_CHECKING:
    from lineplan_dsl.problem.instance import Instance
    from lineplan_dsl.spec.options import SolveOptions

_LABELS = {
    "bands": "Bands",
    "stations": "Stations",
    "connections": "Connections",
    "od_pairs": "OD pairs",
    "passengers": "Passengers",
    "lines": "Lines in the pool",
    "zones": "Zones",
    "passengers_out_of_reach": "Out of reach",
}


def check(
    spec: SpecPath, overrides: Overrides = None, as_json: AsJson = False, scenario: Scenario = None
) -> None:
    """Validate a spec and its tables, and print their sizes."""
    from lineplan_dsl.loading.build import build_instance
    from lineplan_dsl.results.sizes import sizes
    from lineplan_dsl.results.wording import figure
    from lineplan_dsl.spec.loader import load_spec

    loaded = load_spec(spec, with_scenario(overrides, scenario))
    notes: list[Diagnostic] = []
    instance = build_instance(loaded, warn=lambda d: notes.append(d) if d.is_note else warn(d))
    if loaded.options.has_own_ampl:
        _check_own_ampl(instance, loaded.options)
    found, labels = sizes(instance), _LABELS
    if instance.bands:
        labels = labels | {"passengers": "Passengers a year"}
    if instance.free:
        labels = labels | {
            "lines": "Free lines sampled" if instance.has_unlisted_lines else "Lines"
        }
    if as_json:
        show(json.dumps(found, indent=2))
    else:
        width = max(10, *(len(figure(size)) for size in found.values()))
        show("\n".join(f"{labels[key]:<18}{figure(size):>{width}}" for key, size in found.items()))
        if instance.bands:
            show("\n" + _band_table(instance))
        if instance.source.text:
            show(f"The demand is {instance.source.text}.")
        for note in notes:
            show(note.render())


def _band_table(instance: "Instance") -> str:
    from lineplan_dsl.cli.summary import table_text
    from lineplan_dsl.results.assemble import band_record
    from lineplan_dsl.results.wording import a_period, figure, when

    rows = []
    for band in instance.bands:
        record = band_record(instance, band)
        figures = band.weight, float(band.demand.passengers.sum()), band.time_factor
        budget = "unlimited" if record.budget is None else figure(record.budget)
        rows.append([band.name, when(record), *map(figure, figures), budget])
    periods = "Hours" if instance.period == 60 else "Periods"
    right = [f"{periods}\na year", f"Passengers\n{a_period(instance.period)}", "Time\nfactor"]
    return table_text(["Band", "When"], [*right, "Budget"], rows)


def _check_own_ampl(instance: "Instance", options: "SolveOptions") -> None:
    from lineplan_dsl.cli.progress import showing_progress
    from lineplan_dsl.formulations.own_ampl import check_own_ampl
    from lineplan_dsl.runtime.compilation import compiling_off_the_clock
    from lineplan_dsl.runtime.deadline import Deadline

    deadline = Deadline(options.time_limit)
    with showing_progress(deadline) as progress, compiling_off_the_clock(deadline, progress):
        check_own_ampl(instance, options, deadline, lambda d: progress.note(d.render("warning")))
