"""`results.csv`: one row for each run."""

from collections.abc import Callable, Mapping, Sequence

from lineplan_dsl.results.wording import PARTS
from lineplan_dsl.studies.study import Row
from lineplan_dsl.text.sheets import csv_text

Cell = str | float | None
_FIGURES = (
    *("objective", "exact", "estimate", "model_bound", "bound"),
    *("proven_gap", "model_gap", "estimate_error", "cost", "budget", "lines"),
)
_HAVE_COLUMNS = "lines", "cost", "passenger_time", "mean_journey"
_SHARES = ("direct", "one_transfer", "more_transfers", "unserved")


def results_text(
    rows: Sequence[Row], extra: Mapping[str, Callable[[Row], Cell]] | None = None
) -> str:
    axes, extra = swept_settings(rows), extra or {}
    by_band = band_figures(rows)
    measures = [name for name in named(rows, "measures") if name not in _HAVE_COLUMNS]
    limits = named(rows, "limits")
    header = (
        *("spec", *axes, "method", "solver", "status", *_FIGURES, *_SHARES, *extra),
        *("seconds", "threads", "peak_memory_mb", "run", "reason", "mean_journey"),
        *(f"minutes_{part}" for part in PARTS),
        *(f"{figure}.{band}" for band, figure in by_band),
        *("minimised", "minimised_bound", *(f"measure.{name}" for name in measures)),
        *(*(f"limit.{name}" for name in limits), "binding", "demand_source"),
        "passengers_out_of_reach",
    )
    cells = [
        [
            *_cells(row, axes, extra),
            *(row.figures.bands.get(x, {}).get(of) for x, of in by_band),
            *(row.figures.judged, row.figures.judged_bound),
            *map(row.figures.measures.get, measures),
            *map(row.figures.limits.get, limits),
            "; ".join(row.figures.binding),
            row.figures.demand_source,
            row.figures.passengers_out_of_reach,
        ]
        for row in rows
    ]
    return csv_text(header, cells)


def named(rows: Sequence[Row], figures: str) -> list[str]:
    """The `measures` or `limits` that some run has."""
    return list(dict.fromkeys(name for row in rows for name in getattr(row.figures, figures)))


def band_figures(rows: Sequence[Row]) -> list[tuple[str, str]]:
    """Each band that some run has, with the name of each of its figures."""
    bands = (band for row in rows for band in row.figures.bands.items())
    return list(dict.fromkeys((name, figure) for name, figures in bands for figure in figures))


def swept_settings(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(name for row in rows for name in row.run.settings))


def _cells(row: Row, axes: Sequence[str], extra: Mapping[str, Callable[[Row], Cell]]) -> list[Cell]:
    run, figures = row.run, row.figures
    return [
        run.source.name,
        *(run.settings.get(name) for name in axes),
        run.method,
        run.solver,
        figures.status,
        *(getattr(figures, name) for name in _FIGURES),
        *(figures.shares.get(name) for name in _SHARES),
        *(cell(row) for cell in extra.values()),
        figures.seconds,
        figures.threads,
        round(figures.peak_memory / 1e6) if figures.peak_memory else None,
        run.key,
        figures.reason,
        figures.mean_journey,
        *map(figures.minutes.get, PARTS),
    ]
