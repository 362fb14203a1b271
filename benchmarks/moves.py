"""The search's speed on one thread, with waiting and without, and how each move fares.

    python benchmarks/moves.py SPEC... [--seconds 30] [--set NAME=VALUE] [--by-move]

Each row is one run of `auto`'s annealing with that time limit, without the bound or scoring.
"""

import argparse
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.methods.job import Job
from lineplan_dsl.runtime.arrays import Ints
from lineplan_dsl.runtime.compilation import compiling_off_the_clock
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search.annealing.cooling import Elites
from lineplan_dsl.search.annealing.population import Population
from lineplan_dsl.search.annealing.schedule import Scheduler
from lineplan_dsl.search.neighbourhood.pool import index_pool
from lineplan_dsl.search.parameters import Odds
from lineplan_dsl.search.start.first_plan import first_plan
from lineplan_dsl.spec.loader import load_spec


def annealed(path: Path, overrides: Sequence[str], seconds: float) -> tuple[float, Ints]:
    """The moves tried in a second, and each move's tries and acceptances."""
    spec = load_spec(path, [*overrides, "solve.threads=1"])
    instance, clock = build_instance(spec), Deadline()
    pool = index_pool(instance)
    with compiling_off_the_clock(clock, Progress()), ThreadPoolExecutor(1) as workers:
        first = first_plan(Job(instance, spec.options, clock, Progress()), pool).plan
        assert first is not None
        job, began = Job(instance, spec.options, clock.within(seconds), Progress()), clock.elapsed
        schedule = Scheduler(instance).schedule(first, 1, seconds, None)
        population = Population(job, pool, schedule, first, Elites(job), workers)
        while not population.is_done:
            population.run_stage(1)
        return population.moves_tried / (clock.elapsed - began), population.move_counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("specs", nargs="+", type=Path)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--by-move", action="store_true", help="tries and acceptances instead")
    arguments = parser.parse_args()
    if arguments.by_move:
        print("| Spec | Move | Tries | Accepted |\n| --- | --- | ---: | ---: |")
        for path in arguments.specs:
            counts = annealed(path, arguments.set, arguments.seconds)[1]
            for move, tries, accepted in zip(Odds._fields, *counts, strict=True):
                print(f"| {path.parent.name}/{path.stem} | {move} | {tries:,} | {accepted:,} |")
        return
    print("| Spec | Moves a second without waiting | With `waiting = 0.5` | Ratio |")
    print("| --- | ---: | ---: | ---: |")
    for path in arguments.specs:
        without, waiting = (
            annealed(path, [*arguments.set, f"demand.waiting={share}"], arguments.seconds)[0]
            for share in (0, 0.5)
        )
        name = f"{path.parent.name}/{path.stem}"
        print(f"| {name} | {without:,.0f} | {waiting:,.0f} | {without / waiting:.1f} |")


if __name__ == "__main__":
    main()
