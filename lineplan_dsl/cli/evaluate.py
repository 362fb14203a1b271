"""`lpdsl evaluate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from lineplan_dsl.cli.parameters import AsJson, Overrides, Scenario, SpecPath, with_scenario

_OUT = typer.Option(metavar="DIR", help="Also write the result and its report here.")


def evaluate(
    spec: SpecPath,
    plan: Annotated[
        Path,
        typer.Argument(
            metavar="PLAN",
            help="A table like plan.csv, a route set, a solver's solution, or a GTFS feed.",
        ),
    ],
    out: Annotated[Path | None, _OUT] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
    route_set: Annotated[
        str | None,
        typer.Option(metavar="TITLE", help="Of a file's several route sets, its title or number."),
    ] = None,
    scenario: Scenario = None,
) -> None:
    """Check a plan against budget and rules, and score it exactly.

    A feed is scored trip by trip.
    The spec's time limit does not apply. One given with --set solve.time_limit=... does.
    """
    from lineplan_dsl.cli.progress import showing_progress
    from lineplan_dsl.cli.summary import conclude
    from lineplan_dsl.engines.factory import check_available
    from lineplan_dsl.loading.build import build_instance
    from lineplan_dsl.loading.plans import read_plan
    from lineplan_dsl.report.folder import write_result
    from lineplan_dsl.results.recorder import Recorder
    from lineplan_dsl.results.store import prepare_folder
    from lineplan_dsl.run import evaluate_feed, evaluate_plan, is_feed, spec_name, warning_to
    from lineplan_dsl.runtime.deadline import Deadline
    from lineplan_dsl.runtime.interrupts import interruptible
    from lineplan_dsl.spec.loader import load_spec

    deadline, overrides = Deadline(), with_scenario(overrides, scenario)
    with showing_progress(deadline) as progress:
        recorder = Recorder(progress, deadline)
        recorder.stage("reading the spec and the plan")
        loaded = load_spec(spec, overrides)
        check_available(loaded.options)
        instance = build_instance(loaded, warn=warning_to(recorder), for_given_plan=True)
        warn, name = warning_to(recorder), spec_name(spec)
        given = None if is_feed(plan) else read_plan(plan, loaded, instance, warn, route_set)
        if out:
            prepare_folder(out)
        if any(text.partition("=")[0].strip() == "solve.time_limit" for text in overrides):
            deadline = deadline.at(loaded.options.time_limit)
            progress.set_limit(loaded.options.time_limit)
        with interruptible(deadline):
            if given is None:
                result = evaluate_feed(name, instance, plan, recorder, deadline, warn)
            else:
                result = evaluate_plan(name, instance, given, loaded.options, recorder, deadline)
            result = replace(result, overrides=tuple(overrides))
            written = write_result(result, out, progress.note) if out else []
    conclude(result, written, as_json=as_json)
