"""The paper's comparisons of solvers, and curves over a swept setting."""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import TypeVar

from lineplan_dsl.results.gaps import excess
from lineplan_dsl.studies.solvers import family
from lineplan_dsl.studies.study import Row

Key = TypeVar("Key", bound=Hashable)
Point = tuple[float, float]
Curves = dict[str, dict[str, list[Point]]]
# For one problem, the fraction by which each contender misses the best; infinite without a plan.
Contest = Mapping[str, float]

_TIE = 1e-6
_IN_SOLVER_NAME = ("solve.method", "solve.route_detour")


def grouped(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def over_known(
    combine: Callable[[list[float]], float], values: Iterable[float | None]
) -> float | None:
    known = [value for value in values if value is not None]
    return combine(known) if known else None


def _shapes_solver(setting: str) -> bool:
    """Another seed is another sample, and another objective another problem."""
    return setting == "demand.sparsify" or (
        setting.startswith("solve.") and setting not in ("solve.seed", "solve.objective")
    )


def solver_of(row: Row) -> str:
    others = [
        f"{name.split('.', 1)[1]}={value}"
        for name, value in row.run.settings.items()
        if _shapes_solver(name) and name not in _IN_SOLVER_NAME
    ]
    return " ".join([row.run.solver, *others])


def family_of(row: Row) -> str:
    return family(row.run.method)


def problem_of(row: Row) -> tuple[str, tuple[tuple[str, str], ...]]:
    settings = row.run.settings.items()
    return row.run.source.name, tuple(item for item in settings if not _shapes_solver(item[0]))


def contests(rows: Sequence[Row], contender: Callable[[Row], str]) -> list[Contest]:
    """One for each problem that all contenders tried. Each enters its best plan."""
    everybody = len(grouped(rows, contender))
    fields = (grouped(tries, contender) for tries in grouped(rows, problem_of).values())
    return [_contest(field) for field in fields if len(field) == everybody]


def _contest(field: Mapping[str, Sequence[Row]]) -> Contest:
    objectives = {
        name: over_known(min, (x.figures.judged for x in rows)) for name, rows in field.items()
    }
    best = over_known(min, objectives.values())
    misses = {name: _or_infinite(excess(value, best)) for name, value in objectives.items()}
    return {name: 0.0 if miss <= _TIE else miss for name, miss in misses.items()}


def _best_objective(rows: Iterable[Row]) -> float | None:
    return over_known(min, (row.figures.objective for row in rows))


def performance_profiles(held: Sequence[Contest]) -> dict[str, list[Point]]:
    """For each contender, the steps (ratio to the best, share of problems within that ratio)."""
    profiles = {}
    for name in held[0] if held else ():
        misses = sorted(contest[name] for contest in held if math.isfinite(contest[name]))
        steps = {1.0: 0.0} | {1 + miss: rank / len(held) for rank, miss in enumerate(misses, 1)}
        profiles[name] = list(steps.items())
    return profiles


def win_shares(held: Sequence[Contest]) -> dict[str, float]:
    """The share of problems on which each has the best plan; ties are split equally."""
    shares = dict.fromkeys(held[0] if held else (), 0.0)
    for contest in held:
        winners = [name for name, miss in contest.items() if miss == 0]
        for name in winners:
            shares[name] += 1 / len(winners) / len(held)
    return shares


def win_shares_by_level(
    rows: Sequence[Row], contender: Callable[[Row], str]
) -> dict[str, dict[str, float]]:
    """The win shares on each network, and at each value of each setting of the problem."""
    levels: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        for name, value in (("network", row.run.source.network), *problem_of(row)[1]):
            levels[name][value].append(row)
    everybody = len(grouped(rows, contender))
    return {
        f"{name} = {value}": shares
        for name, values in levels.items()
        if len(values) > 1
        for value, members in values.items()
        if len(shares := win_shares(contests(members, contender))) == everybody
    }


def median_gap(gaps: Iterable[float | None]) -> float:
    """As in the paper, a run without a plan or a bound has an infinite gap."""
    return statistics.median(map(_or_infinite, gaps))


def median_error(errors: Iterable[float | None]) -> float | None:
    return over_known(statistics.median, errors)


def change_curves(rows: Sequence[Row]) -> Curves:
    """By spec and other settings, the percentage saved against today at each `max_changes`."""

    def changes(row: Row) -> float | None:
        given = row.run.settings.get("rules.max_changes", "")
        return float(given) if given.isdecimal() else None

    def saved(tries: Sequence[Row]) -> float | None:
        start = over_known(max, (row.figures.statistics.get("start_objective") for row in tries))
        change = excess(_best_objective(tries), start)
        return None if change is None else -100 * change

    return _curves(rows, "rules.max_changes", changes, saved)


def journey_curves(rows: Sequence[Row]) -> dict[str, Curves]:
    """Likewise, the best mean journey against each other setting that is swept over numbers."""

    def best(tries: Sequence[Row]) -> float | None:
        return over_known(min, (row.figures.mean_journey for row in tries))

    def against(setting: str) -> Curves:
        def number(row: Row) -> float | None:
            given = row.run.settings.get(setting, "")
            return float(given) if re.fullmatch(r"\d*\.?\d+", given) else None

        return _curves(rows, setting, number, best)

    settings = dict.fromkeys(name for row in rows for name, _ in problem_of(row)[1])
    left_out = "lines.budget", "rules.max_changes", "solve.seed"
    return {setting: against(setting) for setting in settings if setting not in left_out}


def _curves(
    rows: Sequence[Row],
    setting: str,
    across: Callable[[Row], float | None],
    up: Callable[[Sequence[Row]], float | None],
) -> Curves:
    def scenario(row: Row) -> tuple[str, str]:
        others = (item for item in problem_of(row)[1] if item[0] not in (setting, "solve.seed"))
        return row.run.source.name, ", ".join(f"{name}={value}" for name, value in others)

    curves: Curves = defaultdict(dict)
    for (spec, name), members in grouped(rows, scenario).items():
        points = ((x, up(tries)) for x, tries in grouped(members, across).items())
        if len(known := sorted((x, y) for x, y in points if x is not None and y is not None)) > 1:
            curves[spec][name] = known
    return dict(curves)


def _or_infinite(value: float | None) -> float:
    return math.inf if value is None else value
