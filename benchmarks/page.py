"""Measure again, and rewrite the tables and the plot in the docs.

    python benchmarks/page.py SHARED --out FOLDER [--only TABLE]

A table stands below a comment that names its function in `tables.py`. Runs that are in FOLDER
already are not made again, so give a new one after changing the code.
"""

import argparse
import re
import sys
from functools import partial
from pathlib import Path

import tables
from gap_plot import gap_plot
from runs import ROOT, Runs

from lineplan_dsl.runtime.files import write_atomically

_PAGES = "docs/benchmark.md", "docs/route-design.md", "docs/solvers.md", "README.md"
_TABLE = re.compile(r"^<!-- table: (\w+) -->\n\n(?:\|.*\n)*", re.MULTILINE)


def markdown(runs: Runs, only: list[str], place: re.Match[str]) -> str:
    if only and place[1] not in only:
        return place[0]
    header, *rows = getattr(tables, place[1])(runs)
    rule = ["---", *["---:"] * (len(header) - 1)]
    lines = (f"| {' | '.join(map(str, row))} |\n" for row in (header, rule, *rows))
    return f"<!-- table: {place[1]} -->\n\n{''.join(lines)}"


def plot(runs: Runs) -> str:
    shown = {"London": tables.london(runs), "1,000 stations": tables.synthetic(runs, 1000)}
    for network in "netherlands-ic-spr", "netherlands-ic", "randstad-ic-spr":
        shown[network] = runs.one(tables.standard_specs(runs, network)[1], tables.SECONDS[network])
    return gap_plot({name: run.result for name, run in shown.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="the folder of third-party networks")
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--only", action="append", default=[], help="a table, or `plot`")
    arguments = parser.parse_args()
    sys.path.append(str(ROOT))  # the tests make the small instances
    runs = Runs(arguments.shared.resolve(), arguments.out.resolve())
    runs.folder.mkdir(parents=True, exist_ok=True)
    for page in map(ROOT.joinpath, _PAGES):
        text = _TABLE.sub(partial(markdown, runs, arguments.only), page.read_text("utf-8"))
        write_atomically(page, text)
    if "plot" in (arguments.only or ["plot"]):
        write_atomically(ROOT / "docs/gap-against-time.svg", plot(runs))


if __name__ == "__main__":
    main()
