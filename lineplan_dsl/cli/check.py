"""`lpdsl check`."""

import json
from typing import TYPE_CHECKING

from lineplan_dsl.cli.parameters import AsJson, Overrides, SpecPath
from lineplan_dsl.cli.terminal import show, warn
from lineplan_dsl.runtime.diagnostics import Diagnostic

if TYPE_CHECKING:
    from lineplan_dsl.problem.instance import Instance
    from lineplan_dsl.spec.options import SolveOptions

_LABELS = {
    "stations": "Stations",
    "connections": "Connections",
    "od_pairs": "OD pairs",
    "passengers": "Passengers",
    "lines": "Lines in the pool",
}


def check(spec: SpecPath, overrides: Overrides = None, as_json: AsJson = False) -> None:
    """Validate a spec and its tables, and print their sizes."""
    from lineplan_dsl.loading.build import build_instance
    from lineplan_dsl.results.sizes import sizes
    from lineplan_dsl.results.wording import figure
    from lineplan_dsl.spec.loader import load_spec

    loaded = load_spec(spec, overrides or ())
    notes: list[Diagnostic] = []
    instance = build_instance(loaded, warn=lambda d: notes.append(d) if d.is_note else warn(d))
    if loaded.options.has_own_ampl:
        _check_own_ampl(instance, loaded.options)
    found, labels = sizes(instance), _LABELS
    if instance.free:
        labels = labels | {
            "lines": "Free lines sampled" if instance.has_unlisted_lines else "Lines"
        }
    if as_json:
        show(json.dumps(found, indent=2))
    else:
        show("\n".join(f"{labels[key]:<18}{figure(size):>10}" for key, size in found.items()))
        for note in notes:
            show(note.render())


def _check_own_ampl(instance: "Instance", options: "SolveOptions") -> None:
    from lineplan_dsl.cli.progress import showing_progress
    from lineplan_dsl.formulations.own_ampl import check_own_ampl
    from lineplan_dsl.runtime.compilation import compiling_off_the_clock
    from lineplan_dsl.runtime.deadline import Deadline

    deadline = Deadline(options.time_limit)
    with showing_progress(deadline) as progress, compiling_off_the_clock(deadline, progress):
        check_own_ampl(instance, options, deadline, lambda d: progress.note(d.render("warning")))
