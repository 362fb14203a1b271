"""`lpdsl compare`."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lineplan_dsl.cli.parameters import AsJson
from lineplan_dsl.cli.terminal import show, tell
from lineplan_dsl.runtime.diagnostics import InputError, Place

if TYPE_CHECKING:
    from lineplan_dsl.report.comparison import Comparison
    from lineplan_dsl.results.record import LineRecord, Result

_OUT = typer.Option(metavar="DIR", help="Also write comparison.html, with both maps, here.")
_PAIRS_SHOWN = 5


def compare(
    before: Annotated[Path, typer.Argument(metavar="BEFORE", help="A result.json, or its folder.")],
    after: Annotated[Path, typer.Argument(metavar="AFTER", help="Another.")],
    out: Annotated[Path | None, _OUT] = None,
    as_json: AsJson = False,
) -> None:
    """Set two plans side by side: their lines, and who gains and loses."""
    from lineplan_dsl.report import comparison
    from lineplan_dsl.results.store import prepare_folder
    from lineplan_dsl.runtime.files import write_atomically

    found = comparison.compare(_read_with_plan(before), _read_with_plan(after))
    if found.verdict == "undecided":
        found = comparison.compare(*_settled(found.before, found.after))
    if out:
        prepare_folder(out)
        page = comparison.render_comparison(found, _titles(before, after))
        write_atomically(out / "comparison.html", page)
    if as_json:
        show(json.dumps(comparison.comparison_document(found)))
    else:
        show("\n\n".join([*_totals_and_lines(found), *_gains_and_losses(found)]))
    for caveat in found.caveats:
        tell(f"warning: {caveat}")
    if out:
        tell(f"Wrote {out / 'comparison.html'}")


def _settled(*results: "Result") -> list["Result"]:
    from lineplan_dsl.results.rescoring import rescored
    from lineplan_dsl.runtime.deadline import Deadline
    from lineplan_dsl.runtime.interrupts import interruptible

    tell("The scores overlap, so their scoring is being finished. Ctrl-C cuts it short.")
    deadline = Deadline()
    with interruptible(deadline):
        return [rescored(result, deadline) for result in results]


def _titles(before: Path, after: Path) -> tuple[str, str]:
    """The names that the user gave the results, as short as they still differ."""
    paths = [path.parent if path.name == "result.json" else path for path in (before, after)]
    first, second = (path.resolve().name.removesuffix(".json") for path in paths)
    return (first, second) if first != second else (str(before), str(after))


def _read_with_plan(path: Path) -> "Result":
    from lineplan_dsl.results.store import read_result

    result = read_result(path)
    if not result.has_plan:
        raise InputError.of("this result has no plan to compare", Place(str(path)))
    return result


def _totals_and_lines(found: "Comparison") -> Iterator[str]:
    from lineplan_dsl.cli.summary import table_text
    from lineplan_dsl.report.comparison import KINDS
    from lineplan_dsl.results.wording import figure, headway, route, signed

    def described(line: "LineRecord | None", result: "Result") -> str:
        if line is None:
            return ""
        ends = route(line, found.names, "-", "->")
        return f"{line.name} {ends} ({headway(line.frequency, result)})"

    totals = [(name, figure(a), figure(b), signed(b - a)) for name, a, b in found.measures()]
    yield found.conclusion
    yield table_text([""], ["Before", "After", "Change"], totals)
    yield "Lines: " + ", ".join(f"{found.count(kind)} {kind}" for kind in KINDS)
    changes = [change for change in found.lines if change.kind != "kept"]
    if changes:
        rows = [
            (each.kind, described(each.before, found.before), described(each.after, found.after))
            for each in changes
        ]
        yield table_text(["Change", "Before", "After"], [], rows)


def _gains_and_losses(found: "Comparison") -> Iterator[str]:
    from lineplan_dsl.cli.summary import table_text
    from lineplan_dsl.results.wording import figure, signed

    names = found.names
    for verb, pairs in (("gain", found.gains), ("lose", found.losses)):
        if not pairs:
            yield f"No passengers {verb} time."
            continue
        passengers = figure(sum(pair.passengers for pair in pairs))
        minutes = figure(abs(sum(pair.total for pair in pairs)))
        yield f"{passengers} passengers {verb} {minutes} minutes in all, most of all:"
        rows = [
            (
                f"{names[pair.origin]} -> {names[pair.destination]}",
                figure(pair.passengers),
                f"{pair.before:.1f} -> {pair.after:.1f}",
                signed(round(pair.total)),
            )
            for pair in pairs[:_PAIRS_SHOWN]
        ]
        yield table_text(["Journey"], ["Passengers", "Minutes each", "In all"], rows)
