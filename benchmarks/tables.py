"""The tables of the docs: each yields its header and then its rows."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from itertools import chain
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory
from timeit import repeat

import editing
import large_inputs
import numpy as np
import real_demand
import whole_days
from runs import ROOT, Run, Runs, timed_run
from small_instances import small_runs

import lineplan_dsl
from lineplan_dsl.results.gaps import excess
from lineplan_dsl.results.store import read_result
from lineplan_dsl.results.wording import percent_at_most
from lineplan_dsl.runtime.resources import bundled
from lineplan_dsl.studies.route_design import PROBLEMS, Problem
from lineplan_dsl.studies.solvers import PAPER_SOLVERS, solver_name

Rows = Iterator[Sequence[object]]

SECONDS = {
    "switzerland-small": 10,
    "switzerland-large": 60,
    "netherlands-ic": 60,
    "randstad-ic-spr": 60,
    "netherlands-ic-spr": 60,
}
_STANDARD = "tlarge-lmedium-flow", "tmedium-lsmall-fmedium", "tsmall-llarge-fhigh"
_DENSE = list(SECONDS)[:4]
_FREE = "lines.free=yes", "lines.detour=none"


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


def ten_seconds(runs: Runs) -> Rows:
    yield "Network", "Instances", "Better than published", "Mean gap", "Worst gap"
    gaps = {
        f"`{network}`": [
            _to_published(spec, runs.one(spec, 10))
            for spec in sorted((runs.shared / "benchmark" / network).glob("*-b*.lp-spec"))
        ]
        for network in _DENSE
    }
    for name, each in (*gaps.items(), ("All", list(chain(*gaps.values())))):
        better = sum(gap < 0 for gap in each)
        yield name, len(each), better, f"{mean(each):+.2%}", f"{max(each):+.2%}"


def proofs(runs: Runs) -> Rows:
    yield "Network", *(f"In {seconds} s" for seconds in (10, 60, 300))
    for network in _DENSE:
        spec = standard_specs(runs, network)[1]
        yield f"`{network}`", *(f"{runs.one(spec, seconds).gap:.2%}" for seconds in (10, 60, 300))


def records(runs: Runs) -> Rows:
    yield "Plan", "Objective", "The standard run is above it by"
    for network, seconds in SECONDS.items():
        for spec in standard_specs(runs, network):
            kept = f"records/{_name(spec)}.csv"
            best = lineplan_dsl.load(spec).evaluate(ROOT / "docs" / kept).objective or 0.0
            above = mean(run.objective for run in runs.of(spec, seconds)) / best - 1
            yield f"[{_name(spec)}]({kept})", f"{best:,.0f}", f"{above:.2%}"


def solvers(runs: Runs) -> Rows:
    yield "Solver", "Mean gap", "Worst gap", "Proven gap", "Estimate error", "Model gap"
    specs = standard_specs(runs, "switzerland-small")

    def run_all(solver: Mapping[str, str]) -> list[Run]:
        settings = [f"{name}={value}" for name, value in solver.items()]
        return [runs.one(spec, 30, "solve.threads=1", *settings) for spec in specs]

    with ThreadPoolExecutor(2) as cores:
        by_solver = list(cores.map(run_all, PAPER_SOLVERS))
    for solver, made in zip(PAPER_SOLVERS, by_solver, strict=True):
        gaps, results = list(map(_to_published, specs, made)), [run.result for run in made]
        detour = float(solver.get("solve.route_detour", "0").split()[0])
        yield (
            solver_name(solver["solve.method"], detour),
            *(f"{mean(gaps):+.2%}", f"{max(gaps):+.2%}"),
            _mean_of([result.gap for result in results], ".2%"),
            _mean_of([excess(x.estimate, x.objective) for x in results], "+.2%"),
            _mean_of([excess(x.estimate, x.model_bound) for x in results], ".2%"),
        )


def small_instances(runs: Runs) -> Rows:
    rows = runs.once("small", small_runs)
    misses = [value / min(by_mip, *values) - 1 for by_mip, values in rows for value in values]
    yield "Instances", "Runs", "Within 1%", "Worst miss"
    yield len(rows), len(misses), sum(miss <= 0.01 for miss in misses), f"{max(misses):.2%}"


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
    yield (
        "Feed",
        "Stations",
        "Lines",
        "Mean journey",
        "Saved",
        "Proven gap",
        "Moves tried a second",
        "Peak memory",
    )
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
        pace = (result.statistics["moves_tried"] or 0) / result.seconds
        yield name, *facts, f"{run.gap:.0%}", f"{pace:,.0f}", f"{run.megabytes:,.0f} MB"


def days(runs: Runs) -> Rows:
    yield (
        *("Feed", "Mean journey", "Saved", "Gain 5 min", "Lose 5 min", "Hours a day"),
        *("Buses", "Buses, with 5 min layovers", "Running times", "Peak memory"),
    )
    yield from whole_days.rows(runs)


def days_in_short(runs: Runs) -> Rows:
    return ([row[at] for at in (0, 2, 4, 5, 7)] for row in days(runs))


def editor(runs: Runs) -> Rows:
    yield "Edit", "Estimate", "Estimate, while it scores the edit before", "Then the exact score"
    yield from editing.rows(runs)


def demand(runs: Runs) -> Rows:
    yield "Work", "Result"
    yield "BART from each station's entries and exits", real_demand.bart(runs)
    yield "Madison from boardings by stop, against those by route", real_demand.madison(runs)
    yield "Chattanooga from its zones and matrix, in 60 s", real_demand.chattanooga(runs)
    yield "`evaluate` Singapore with 332 zones on 3,570 stations", real_demand.singapore(runs)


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


def scorer(runs: Runs) -> Rows:
    yield "Instance", "Time", "Estimate against the objective"
    for spec in standard_specs(runs, "switzerland-small"):
        problem = lineplan_dsl.load(spec)
        exact = problem.evaluate(ROOT / f"docs/records/{_name(spec)}.csv")
        estimate = partial(problem.scorer().estimate, exact.lines)
        seconds = median(repeat(estimate, number=1, repeat=200))
        yield spec.stem, f"{1000 * seconds:.1f} ms", f"{excess(estimate(), exact.objective):+.2%}"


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


def _mean_of(values: Sequence[float | None], form: str) -> str:
    known = [value for value in values if value is not None]
    return format(mean(known), form) if len(known) == len(values) else "-"


def _span(values: Sequence[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(each, form) for each in (min(values), max(values))))
