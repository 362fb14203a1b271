"""The runs of a benchmark. Best-known objectives stay here: no run's input holds them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from lineplan_dsl.results.gaps import excess
from lineplan_dsl.results.store import PLAN_FILE
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.files import write_even_if_held
from lineplan_dsl.spec.loader import parse_spec
from lineplan_dsl.spec.mistakes import did_you_mean
from lineplan_dsl.studies.analysis import grouped
from lineplan_dsl.studies.best_known import Entry
from lineplan_dsl.studies.runs import Planner, Run, Source, require_a_sound_run
from lineplan_dsl.studies.solvers import PAPER_SOLVERS
from lineplan_dsl.studies.store import Store
from lineplan_dsl.studies.study import Row
from lineplan_dsl.studies.sweep import refuse_chosen_solver


@dataclass(frozen=True)
class Benchmark:
    best_known: Mapping[Source, float]

    @classmethod
    def select(
        cls, folder: Path, entries: Sequence[Entry], networks: Sequence[str], names: Sequence[str]
    ) -> "Benchmark":
        """The instances of any of these networks that match any of these patterns; none is all."""
        for network in networks:
            _require_network(network, entries)
        chosen = [
            entry
            for entry in entries
            if (not networks or entry.network in networks)
            and (not names or any(fnmatchcase(entry.instance, name) for name in names))
        ]
        if not chosen:
            raise InputError.of(
                f"no instance matches {' or '.join(names)}",
                fix=f"instances have names like `{entries[0].instance}`; quote a pattern with `*`",
            )
        flat = len({entry.network for entry in entries}) == 1
        return cls({_source(folder, entry, flat): entry.objective for entry in chosen})

    def runs(
        self,
        planner: Planner,
        overrides: Sequence[str],
        time_limits: Mapping[str, str],
        variants: Sequence[Mapping[str, str]],
    ) -> list[Run]:
        """`time_limits` are by network, with the empty name for all others."""
        runs = []
        for source in self.best_known:
            limit = time_limits.get(source.network, time_limits.get(""))
            limited = [*overrides, f"solve.time_limit={limit}"] if limit else overrides
            runs += [planner.run(source, limited, variant) for variant in variants]
        require_a_sound_run(runs)
        return runs

    def gap(self, row: Row) -> float | None:
        """Negative where the plan beats the best known."""
        return excess(row.figures.objective, self.best_known[row.run.source])


def variants(
    overrides: Sequence[str], beside: Sequence[str], seeds: Sequence[int], *, paper_solvers: bool
) -> list[dict[str, str]]:
    """The settings of each run of an instance: each solver with each seed."""
    if paper_solvers:
        refuse_chosen_solver(overrides)
    solvers = list(PAPER_SOLVERS) if paper_solvers else [{}]
    for method in dict.fromkeys(beside):
        _check_setting("solve.method", method)
        solvers.append({"solve.method": method})
    seeded = [{"solve.seed": str(seed)} for seed in dict.fromkeys(seeds)] or [{}]
    return [{**solver, **seed} for solver in solvers for seed in seeded]


def _check_setting(name: str, value: str) -> None:
    """A mistake in an option must not pass for a few failed runs."""
    parse_spec("", Path(), [f"{name}={value}"], fragment=True)


def _require_network(network: str, entries: Sequence[Entry]) -> None:
    known = list(dict.fromkeys(entry.network for entry in entries))
    if network not in known:
        cause = f"the benchmark has no network `{network}`"
        raise InputError.of(cause, fix=did_you_mean(network, known))


def read_time_limits(texts: Sequence[str], entries: Sequence[Entry]) -> dict[str, str]:
    """Each is `TIME` or `NETWORK=TIME`."""
    limits = {}
    for text in texts:
        network, _, limit = (part.strip() for part in text.rpartition("="))
        if network:
            _require_network(network, entries)
        _check_setting("solve.time_limit", limit)
        limits[network] = limit
    return limits


def keep_best_plans(rows: Sequence[Row], store: Store, say: Callable[[str], None]) -> None:
    """Copy each instance's best plan to `plans/NETWORK/NAME.csv`."""
    solved = (row for row in rows if row.figures.objective is not None)
    for source, tries in grouped(solved, lambda row: row.run.source).items():
        best = min(tries, key=lambda row: row.figures.objective or 0.0)
        plan = (store.folder_of(best.run) / PLAN_FILE).read_bytes()
        wanted = store.folder / "plans" / f"{source.name}.csv"
        if (path := write_even_if_held(wanted, plan)) != wanted:
            say(f"{wanted} is open in another program, so the best plan is in {path}.")


def _source(folder: Path, entry: Entry, flat: bool) -> Source:
    """The specs of a benchmark with one network may lie in the folder itself."""
    home = folder / entry.network
    path = (folder if flat and not home.is_dir() else home) / f"{entry.instance}.lp-spec"
    if not path.is_file():
        raise InputError.of(
            f"there is no spec `{path}` for this instance",
            entry.place,
            "leave it out with --network or --match",
        )
    return Source(path, f"{entry.network}/{entry.instance}", entry.network)
