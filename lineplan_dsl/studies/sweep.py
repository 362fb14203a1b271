"""From specs and their sweep blocks to a list of runs."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from itertools import product
from pathlib import Path, PurePath

from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.kinds import File
from lineplan_dsl.spec.loader import load_spec
from lineplan_dsl.spec.quoting import quoted
from lineplan_dsl.spec.settings import find_setting
from lineplan_dsl.studies.runs import Planner, Run, Source, require_a_sound_run
from lineplan_dsl.studies.solvers import PAPER_SOLVERS, ignores_route_detour

MOST_RUNS = 100_000
_METHOD, _ROUTE_DETOUR = "solve.method", "solve.route_detour"


def plan_sweep(
    paths: Sequence[Path],
    overrides: Sequence[str],
    planner: Planner,
    say: Callable[[str], None],
    *,
    paper_solvers: bool = False,
) -> list[Run]:
    if paper_solvers:
        refuse_chosen_solver(overrides)
    loaded = {source: _load(source.path, overrides) for source in _sources(paths)}
    specs = [spec for spec in loaded.values() if isinstance(spec, Spec)]
    _check_size(specs, len(PAPER_SOLVERS) if paper_solvers else 1)
    included = {file for spec in specs for file in spec.files}
    runs = []
    for source, spec in loaded.items():
        if isinstance(spec, Spec):
            combinations = _combinations(spec, paper_solvers)
            runs += [planner.run(source, overrides, settings) for settings in combinations]
        elif source.path.resolve() in included:
            say(f"Leaving out {source.path}, which is only a part of other specs.")
        else:
            runs.append(Run(source, {}, refusal=spec))
    require_a_sound_run(runs)
    return runs


def axis_override(axis: str) -> str:
    """`lines.budget=110,125` as the override that adds it to the sweep block."""
    name, _, values = (part.strip() for part in axis.partition("="))
    if not name or not values:
        raise InputError.of(
            f"`--vary {axis}` lists no values", fix="write it like `--vary lines.budget=110,125`"
        )
    if values.startswith("[") and not re.match(r"\[[^[\]]*\]\s*,", values):  # not several lists
        return f"sweep.{name}={values}"
    setting = find_setting(name)
    if setting and isinstance(setting.kind, File) and '"' not in values:
        files = (file.strip() for file in values.split(","))
        values = ", ".join(file if file == "none" else quoted(file) for file in files)
    return f"sweep.{name}=[{values}]"


def refuse_chosen_solver(overrides: Sequence[str]) -> None:
    for override in overrides:
        name = override.partition("=")[0].strip().lower().removeprefix("sweep.")
        if name in (_METHOD, _ROUTE_DETOUR):
            raise InputError.of(f"--paper-solvers sets `{name}` itself", fix="drop one of the two")


def _sources(paths: Sequence[Path]) -> list[Source]:
    distinct = {Path(os.path.normpath(path.absolute())): path for path in paths}
    return [
        Source(path, name, whole.parent.name)
        for (whole, path), name in zip(distinct.items(), names_apart(list(distinct)), strict=True)
    ]


def names_apart(paths: Sequence[PurePath]) -> list[str]:
    """Each path below the folder that holds them all, or from its drive if none does."""
    top = next((f for f in paths[0].parents if all(p.is_relative_to(f) for p in paths)), None)
    names = ((path.relative_to(top) if top else path).as_posix() for path in paths)
    return [name.removesuffix(".lp-spec") for name in names]


def _load(path: Path, overrides: Sequence[str]) -> Spec | InputError:
    try:
        return load_spec(path, overrides)
    except InputError as error:
        return error


def _check_size(specs: Sequence[Spec], solvers: int) -> None:
    count = solvers * sum(math.prod(map(len, spec.sweep.values())) for spec in specs)
    if count > MOST_RUNS:
        raise InputError.of(
            f"this sweep has {count:,} combinations, and at most {MOST_RUNS:,} are allowed",
            fix="sweep fewer values at a time",
        )


def _combinations(spec: Spec, paper_solvers: bool) -> list[Mapping[str, str]]:
    replaced = (_METHOD, _ROUTE_DETOUR) if paper_solvers else ()
    axes = {name: values for name, values in spec.sweep.items() if name not in replaced}
    distinct = {}
    for values in product(*axes.values()):
        for solver in PAPER_SOLVERS if paper_solvers else ({},):
            settings = {**dict(zip(axes, values, strict=True)), **solver}
            if ignores_route_detour(settings.get(_METHOD, spec[_METHOD]).strip('"').lower()):
                settings.pop(_ROUTE_DETOUR, None)
            distinct[tuple(settings.items())] = settings
    return list(distinct.values())
