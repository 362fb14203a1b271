"""Tables of formatted figures, for the terminal, Markdown and the report."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from lineplan_dsl.results.demand_wording import GUESSED
from lineplan_dsl.results.wording import figure
from lineplan_dsl.spec.definitions import BUILT_IN
from lineplan_dsl.studies.figures import Figures
from lineplan_dsl.studies.study import Row
from lineplan_dsl.studies.table import named, swept_settings

UNKNOWN = "-"
_ON_DEMAND = "Objective", "Objective a year", "Journey", "Wait", "Direct", "Unserved"


@dataclass(frozen=True)
class Listing:
    """Columns of text, then columns of figures."""

    left: Sequence[str]
    right: Sequence[str]
    rows: Sequence[Sequence[str]]

    def without_empty_columns(self) -> "Listing":
        headings = [*self.left, *self.right]
        kept = [i for i in range(len(headings)) if any(row[i] != UNKNOWN for row in self.rows)]
        return Listing(
            [headings[i] for i in kept if i < len(self.left)],
            [headings[i] for i in kept if i >= len(self.left)],
            [[row[i] for i in kept] for row in self.rows],
        )

    def markdown(self) -> str:
        alignment = ["---"] * len(self.left) + ["---:"] * len(self.right)
        body = ([_markdown_text(cell) for cell in row] for row in self.rows)
        rows = ([*self.left, *self.right], alignment, *body)
        return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _markdown_text(text: str) -> str:
    escaped = re.sub(r"([\\|`*_\[\]])", r"\\\1", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;")


def percent(fraction: float | None, *, signed: bool = False) -> str:
    if fraction is None:
        return UNKNOWN
    return "inf" if math.isinf(fraction) else format(fraction, "+z.2%" if signed else ".2%")


def number(value: float | None, decimals: int = 0, unit: str = "") -> str:
    return UNKNOWN if value is None else f"{value:,.{decimals}f}{unit}"


def run_listing(rows: Sequence[Row]) -> Listing:
    axes = swept_settings(rows)
    several = len({row.run.source.name for row in rows}) > 1 or not axes
    limited = named(rows, "limits")
    measures = [x for x in named(rows, "measures") if x in limited or x not in BUILT_IN]
    has_rules = any({*row.figures.binding} - {"budget"} for row in rows)
    is_weighted = any(row.figures.passenger_time_weight is not None for row in rows)
    cells = [
        [
            row.run.source.name if several else UNKNOWN,
            *(row.run.settings.get(name, UNKNOWN) for name in axes),
            row.figures.status.replace("_", " "),
            ("; ".join(row.figures.binding) or "none") if has_rules else UNKNOWN,
            number(row.figures.judged, 1) if is_weighted else UNKNOWN,
            UNKNOWN if row.figures.bands else number(row.figures.objective, 1),
            number(row.figures.objective) if row.figures.bands else UNKNOWN,
            number(row.figures.mean_journey, 2),
            number(row.figures.mean_wait, 2),
            percent(row.figures.proven_gap),
            number(row.figures.cost, 2),
            number(row.figures.lines),
            *(_of_limit(row.figures, name) for name in measures),
            percent(row.figures.shares.get("direct")),
            percent(row.figures.shares.get("unserved")),
            number(row.figures.seconds, 1, " s"),
        ]
        for row in rows
    ]
    right = ["Minimised", "Objective", "Objective a year", "Journey", "Wait", "Proven gap", "Cost"]
    right += ["Lines", *measures, "Direct", "Unserved", "Time"]
    if any(row.figures.demand_is_guess for row in rows):
        right = [f"{x} ({GUESSED})" if x in _ON_DEMAND else x for x in right]
    return Listing(["Spec", *axes, "Status", "Binding"], right, cells).without_empty_columns()


def _of_limit(figures: Figures, measure: str) -> str:
    value, limit = figures.measures.get(measure), figures.limits.get(measure)
    return (
        UNKNOWN
        if value is None
        else figure(value) + ("" if limit is None else f" of {figure(limit)}")
    )


def band_listing(rows: Sequence[Row]) -> Listing:
    """A row for each band of each run."""
    axes = swept_settings(rows)
    several = len({row.run.source.name for row in rows}) > 1
    cells = [
        [
            row.run.source.name if several else UNKNOWN,
            *(row.run.settings.get(name, UNKNOWN) for name in axes),
            band,
            number(figures["mean_journey"], 2),
            number(figures["cost"], 2),
            percent(figures["unserved"]),
        ]
        for row in rows
        for band, figures in row.figures.bands.items()
    ]
    right = ["Journey", "Cost", "Unserved"]
    return Listing(["Spec", *axes, "Band"], right, cells).without_empty_columns()
