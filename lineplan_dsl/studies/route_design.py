"""The standard route design problems, as a benchmark."""

from pathlib import Path
from typing import NamedTuple

from lineplan_dsl.imports import tndp, writer
from lineplan_dsl.imports.destination import write_files
from lineplan_dsl.runtime.diagnostics import Place, Warn
from lineplan_dsl.studies.best_known import Entry


class Problem(NamedTuple):
    routes: int
    stops: str
    best_known: float  # the mean journey


# Their sources are in docs/route-design.md.
_MANDL = {4: 10.4823, 5: 10.3051, 6: 10.1798, 7: 10.1002, 8: 10.0674, 12: 10.0077}
PROBLEMS = {
    "mandl1": [Problem(routes, "2-8", best) for routes, best in _MANDL.items()],
    "mumford0": [Problem(12, "2-15", 13.8018)],
    "mumford1": [Problem(15, "10-30", 21.2057)],
    "mumford2": [Problem(56, "10-22", 23.9997)],
    "mumford3": [Problem(60, "12-25", 26.7372)],
}


def import_standard_problems(folder: Path, target: Path, warn: Warn) -> list[Entry]:
    """Those whose networks are in the folder or one below, each as `target/NETWORK/NAME`."""
    entries = []
    found = {p.stem.lower(): p.parent for glob in ("*/*", "*") for p in sorted(folder.glob(glob))}
    for network, problems in PROBLEMS.items():
        source = found.get(f"{network}_nodes")
        files: dict[str, str] = {}
        for routes, stops, best_known in problems if source else ():
            dataset = tndp.import_tndp(source or folder, {}, warn, routes, stops)
            files |= writer.dataset_files(dataset, spec=f"{routes}-routes.lp-spec")
            objective = best_known * sum((dataset.demand or {}).values())
            entries.append(Entry(network, f"{routes}-routes", objective, Place(str(source))))
        if files:
            write_files(target / network, files)
    return entries
