"""The tables of the docs: each yields its header and then its rows."""

import csv
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import large_inputs
import numpy as np
from runs import ROOT, Run, Runs, timed_run

import lineplan_dsl
from lineplan_dsl.results.store import read_result
from lineplan_dsl.results.wording import percent_at_most
from lineplan_dsl.runtime.resources import bundled
from lineplan_dsl.studies.route_design import PROBLEMS, Problem

Rows = Iterator[Sequence[object]]

SECONDS = {
    "switzerland-small": 10,
    "switzerland-large": 60,
    "netherlands-ic": 60,
    "randstad-ic-spr": 60,
    "netherlands-ic-spr": 60,
}
_STANDARD = "tlarge-lmedium-flow", "tmedium-lsmall-fmedium", "tsmall-llarge-fhigh"
_OTHERS = "dense-blarge-tmedium-llarge-flow", "dense-bsmall-tmedium-lmedium-fmedium"
_FREE = "lines.free=yes", "lines.detour=none"
_SMALL_INSTANCES = 20


def standard_specs(runs: Runs, network: str) -> list[Path]:
    demand = "sparse" if network == "netherlands-ic-spr" else "dense"
    folder = runs.shared / "benchmark" / network
    return [folder / f"{demand}-bmedium-{name}.lp-spec" for name in _STANDARD]


def synthetic(runs: Runs, stations: int) -> Run:
    spec = runs.made(f"synthetic-{stations}", "synthetic", "--stations", str(stations))
    return runs.one(spec, 60 if stations <= 1000 else 600)


def route_problem(runs: Runs, network: str, problem: Problem) -> Path:
    limits = "--routes", str(problem.routes), "--stops", problem.stops
    source = runs.shared / "formats/tndp" / network
    return runs.made(f"{network}-{problem.routes}", "import", "tndp", source, *limits)


def london(runs: Runs) -> Run:
    return runs.one(runs.shared / "cities/london/london.lp-spec", 300)


def networks(runs: Runs) -> Rows:
    yield "Network", "Time limit", "Mean gap", "Worst gap", "Worst proven gap"
    for network, seconds in SECONDS.items():
        made = [(s, run) for s in standard_specs(runs, network) for run in runs.of(s, seconds)]
        gaps = [_to_published(spec, run) for spec, run in made]
        proven = percent_at_most(max(run.gap for _, run in made))
        yield f"`{network}`", f"{seconds} s", f"{mean(gaps):+.2%}", f"{max(gaps):+.2%}", proven


def instances(runs: Runs) -> Rows:
    yield "Instance", "Objective", "Gap", "Proven gap", "Trivial gap", "Moves", "Peak memory"
    for network, seconds in SECONDS.items():
        for spec in standard_specs(runs, network):
            made = runs.of(spec, seconds)
            objective = mean(run.objective for run in made)
            hedge = "at most " * any(run.result.objective_interval for run in made)
            yield (
                _name(spec),
                f"{hedge}{objective:,.0f}",
                f"{mean(_to_published(spec, run) for run in made):+.2%}",
                f"{mean(run.gap for run in made):.2%}",
                f"{objective / (made[0].result.statistics['trivial_bound'] or 1) - 1:.2%}",
                f"{mean(run.moves for run in made):,.0f}",
                f"{max(run.megabytes for run in made):,.0f} MB",
            )


def other_instances(runs: Runs) -> Rows:
    yield "Instance", "Mean gap", "Worst gap", "Mean proven gap"
    for network in list(SECONDS)[:4]:
        for name in _OTHERS:
            made = runs.of(spec := runs.shared / f"benchmark/{network}/{name}.lp-spec", 10)
            gaps = [_to_published(spec, run) for run in made]
            proven = mean(run.gap for run in made)
            yield _name(spec), f"{mean(gaps):+.2%}", f"{max(gaps):+.2%}", f"{proven:.2%}"


def small_instances(runs: Runs) -> Rows:
    rows = runs.once("small", lambda: [r for n in range(_SMALL_INSTANCES) if (r := _small(n))])
    misses = [value / min(exact, *values) - 1 for _, exact, values in rows for value in values]
    yield "Instances", "With a proven optimum", "Runs", "Within 1%", "Worst miss"
    within = sum(miss <= 0.01 for miss in misses)
    yield len(rows), sum(row[0] for row in rows), len(misses), within, f"{max(misses):.2%}"


def free_lines(runs: Runs) -> Rows:
    yield "Instance", "Objective", "Against our plan from the pool", "Proven gap"
    for network in "switzerland-large", "netherlands-ic":
        spec, seconds = standard_specs(runs, network)[1], SECONDS[network]
        free, listed = runs.one(spec, seconds, *_FREE), runs.one(spec, seconds)
        saved = free.objective / listed.objective - 1
        yield _name(spec), f"{free.objective:,.0f}", f"{saved:+.2%}", f"{free.gap:.2%}"


def bart(runs: Runs) -> Rows:
    spec = runs.shared / "cities/bart/bart.lp-spec"
    cheapest = "solve.objective=cost", "rules.max_mean_journey=31.71 min"
    yield "BART", "Lines", "Vehicles", "Mean journey", "Proven gap"
    for name, settings in ("The quickest plan", ()), ("The cheapest within 31.71 min", cheapest):
        made = runs.of(spec, 10, *settings)
        yield (
            name,
            _span([len(run.result.lines) for run in made], "d"),
            _span([run.result.cost or 0 for run in made], ".1f"),
            _span([run.result.mean_journey or 0 for run in made], ".2f") + " min",
            _span([run.gap for run in made], ".1%"),
        )


def london_run(runs: Runs) -> Rows:
    run = london(runs)
    yield "Lines", "Mean journey", "Score known to", "Proven gap", "Peak memory"
    facts = len(run.result.lines), f"{run.result.mean_journey:.2f} min", _known_to(run)
    yield *facts, f"{run.gap:.1%}", f"{run.megabytes:,.0f} MB"


def towns(runs: Runs) -> Rows:
    yield "Feed", "Stations", "Lines", "Mean journey", "Saved", "Proven gap", "Peak memory"
    for name, feed in ("Kuopio, 2016", "kuopio"), ("Cairns, 2014", "cairns_gtfs"):
        archive = runs.shared / f"formats/gtfs/{feed}.zip"
        run = runs.one(runs.made(feed, "import", "gtfs", archive), 120)
        result, today = run.result, run.result.statistics["start_objective"] or 0
        journeys = f"{today / result.passengers:.2f} → {result.mean_journey:.2f} min"
        facts = (
            len(result.stations),
            len(result.lines),
            journeys,
            f"{1 - run.objective / today:.1%}",
        )
        yield name, *facts, f"{run.gap:.0%}", f"{run.megabytes:,.0f} MB"


def growth(runs: Runs) -> Rows:
    yield (
        "Stations",
        "Lines",
        "Moves a second",
        "Score known to",
        "Proven gap",
        "Time",
        "Peak memory",
    )
    for stations in 250, 1000, 3000:
        run = synthetic(runs, stations)
        facts = (
            len(run.result.lines),
            f"{run.moves / run.result.seconds:,.0f}",
            _known_to(run),
            f"{run.gap:.1%}",
        )
        yield f"{stations:,}", *facts, f"{run.result.seconds:.0f} s", f"{run.megabytes:,.0f} MB"


def large(runs: Runs) -> Rows:
    yield "Work", "Time", "Peak memory"
    singapore, madison = large_inputs.singapore(runs), large_inputs.madison(runs)
    commands: dict[str, tuple[str | Path, ...]] = {
        "`evaluate` Singapore's service": (
            *("evaluate", singapore, singapore.with_name("plan.csv")),
            *("--out", singapore.with_name("out")),
        ),
        "`run` Madison for 60 s": (
            *("run", madison, "--set=solve.time_limit=60 s"),
            *("--out", madison.with_name("out")),
        ),
    }
    for rows, columns in (20, 25), (40, 50), (50, 100):
        name = f"`check` a grid of {rows * columns:,} stations"
        commands[name] = "check", large_inputs.grid(runs, rows, columns)
    for number, (name, command) in enumerate(commands.items()):
        seconds, megabytes = runs.timed(f"large-{number}", *command)
        yield name, f"{seconds:.1f} s", f"{megabytes:,.0f} MB"
    assert all(read_result(x.with_name("out")).exact_objective for x in (singapore, madison))


def route_design(runs: Runs) -> Rows:
    yield (
        *("Network", "Routes", "Stops", "Time limit", "Mean journey", "Best known"),
        *("Difference", "Proven gap", "Our best set"),
    )
    for network, problems in PROBLEMS.items():
        name, seconds = ("Mandl", 10) if network == "mandl1" else (network.title(), 300)
        for problem in problems:
            if not (
                ROOT / "docs" / (kept := f"route-sets/{network}-{problem.routes}.txt")
            ).exists():
                continue
            run = runs.one(spec := route_problem(runs, network, problem), seconds)
            journey = round(run.objective / run.result.passengers, 4)
            best = lineplan_dsl.load(spec).evaluate(ROOT / "docs" / kept).mean_journey
            yield (
                *(name, problem.routes, problem.stops, f"{seconds} s", f"{journey:.4f}"),
                *(f"{problem.best_known:.4f}", f"{journey / problem.best_known - 1:+.2%}"),
                *(f"{run.gap:.2%}", f"[{best:.4f}]({kept})"),
            )


def starting(runs: Runs) -> Rows:
    examples, cairns = bundled("instances"), runs.shared / "formats/gtfs/cairns_gtfs.zip"
    specs = {
        "The regional example": examples / "regional/regional.lp-spec",
        "Then BART": runs.shared / "cities/bart/bart.lp-spec",
        "Then `netherlands-ic`": standard_specs(runs, "netherlands-ic")[1],
        "Then Cairns": runs.made("cairns_gtfs", "import", "gtfs", cairns),
        "Then the example with bands": examples / "week.lp-spec",
    }
    times = runs.once("starting", lambda: _starts(list(specs.values())))
    yield "Network", "First run", "Its first plan on disk", "Second run", "Difference"
    for name, ((first_plan, first), (_, second)) in zip(specs, times, strict=True):
        yield name, *(f"{seconds:.1f} s" for seconds in (first, first_plan, second, first - second))


def _starts(specs: Sequence[Path]) -> list[list[list[float]]]:
    """Medians of three, each from an empty cache of kernels."""
    tries = []
    for _ in range(3):
        with TemporaryDirectory() as folder:
            tries.append([[timed_run(spec, Path(folder)) for _ in range(2)] for spec in specs])
    return list(np.median(tries, axis=0).tolist())


def _small(number: int) -> tuple[bool, float, list[float]] | None:
    """Whether branch-and-price finished, its objective, and those of `auto`."""
    from lineplan_dsl.solve import solve
    from tests.random_instances import job_for
    from tests.random_specs import varied_instance

    instance = varied_instance(number)
    solve(job_for(instance, iteration_limit=2000))  # loads the kernels
    exact = solve(job_for(instance, "cgn-bpc", time_limit=4.0))
    scores = [solve(job_for(instance, time_limit=2.0, seed=seed)).score for seed in (1, 2, 3)]
    values = [score.value if score else float("inf") for score in (exact.score, *scores)]
    return (exact.finished, values[0], values[1:]) if min(values) < float("inf") else None


def _to_published(spec: Path, run: Run) -> float:
    return run.objective / _published(spec.parents[1])[spec.parent.name, spec.stem] - 1


@cache
def _published(folder: Path) -> dict[tuple[str, str], float]:
    with (folder / "best-known.csv").open() as file:
        return {(r["network"], r["instance"]): float(r["objective"]) for r in csv.DictReader(file)}


def _name(spec: Path) -> str:
    return f"{spec.parent.name}/{spec.stem}"


def _known_to(run: Run) -> str:
    low, high = run.result.objective_interval or (0, 0)
    return f"{high / low - 1:.3%}" if high else "exact"


def _span(values: Sequence[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(each, form) for each in (min(values), max(values))))
