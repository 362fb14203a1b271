"""This code beside another checkout's, taking turns, so that both meet the same machine.

    git worktree add ../before COMMIT
    python benchmarks/beside.py ../before SHARED --out FOLDER [--only NAME] [--seeds 3]

Runs that are in FOLDER already are not made again.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from runs import Runs
from tables import SECONDS, route_problem, standard_specs

from lineplan_dsl.studies.route_design import PROBLEMS


def cases(runs: Runs) -> Iterator[tuple[str, Path]]:
    for network in SECONDS:
        yield network, standard_specs(runs, network)[1]
    yield "bart", runs.shared / "cities/bart/bart.lp-spec"
    for name in "mumford0", "mumford1", "mumford3":
        yield name, route_problem(runs, name, PROBLEMS[name][0])
    for name, feed in ("kuopio", "kuopio.zip"), ("cairns", "cairns_gtfs.zip"):
        yield name, runs.made(name, "import", "gtfs", runs.shared / "formats/gtfs" / feed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the other checkout")
    parser.add_argument("shared", type=Path, help="the folder of third-party networks")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", action="append", help="a network, by its name in the table")
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    shared, out = arguments.shared.resolve(), arguments.out.resolve()
    both = Runs(shared, out / "other", arguments.other.resolve()), Runs(shared, out / "this")
    print(
        "| Network | Objective, against the other's | Moves, likewise | Proven gap | The other's |"
    )
    print("| --- | ---: | ---: | ---: | ---: |")
    for name, spec in cases(both[0]):
        if arguments.only and name not in arguments.only:
            continue
        seeds = range(1, arguments.seeds + 1)
        pairs = [[runs.one(spec, arguments.seconds, seed=seed) for runs in both] for seed in seeds]
        objective = mean(this.objective / other.objective - 1 for other, this in pairs)
        moves = sum(this.moves for _, this in pairs) / sum(other.moves for other, _ in pairs)
        gaps = (f"{mean(pair[side].gap for pair in pairs):.2%}" for side in (1, 0))
        print(f"| {name} | {objective:+.2%} | {moves:.2f} | {' | '.join(gaps)} |", flush=True)


if __name__ == "__main__":
    main()
