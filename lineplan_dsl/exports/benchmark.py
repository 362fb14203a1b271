"""The solution file of van Lieshout and van Rossum's line planning benchmark."""

import re

from lineplan_dsl.exports.bands import review_line_concept
from lineplan_dsl.exports.numbering import Leg, has_own_numbers, legs, own_number
from lineplan_dsl.results.record import Result
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Warn
from lineplan_dsl.text.decoding import printable

# The name that `lpdsl import benchmark` gives an instance.
_LEVELS = re.compile(
    r"(?P<demand>\w+)-b(?P<budget>\w+)-t(?P<transfer>\w+)-l(?P<pool>\w+)-f(?P<fixed>\w+)$"
)
_SHARES = {
    "UncoveredDemandActualPct": "unserved",
    "DirectTravelersActualPct": "direct",
    "OneTransferActualPct": "one_transfer",
    "TwoPlusTransfersActualPct": "more_transfers",
}


def solution_file(result: Result, warn: Warn, network: str | None = None) -> str:
    """Entries whose value is unknown are left out."""
    if any(line.directed for line in result.lines):
        cause = "this plan's lines are directed, and the benchmark's lines run both ways"
        raise InputError.of(cause, fix="export it in another format")
    review_line_concept(result, "benchmark", warn)
    if result.minutes and result.minutes.weighting:
        cause = "the objective includes `wait_weight` and `walk_weight`, which the benchmark lacks"
        warn(Diagnostic(cause, fix="to compare objectives, evaluate the plan without them"))
    numbered = has_own_numbers(result, "0, 2, 4, ... in table order and 1, 3, 5, ... back", warn)
    rows = [
        " ".join(map(str, [line.frequency, *(_index(leg, numbered) for leg in legs(result, line))]))
        for line in result.lines
    ]
    sections = {
        "Settings": _entries(_settings(result, network)),
        "Results": _entries(_results(result)),
        "LinePlan": rows,
    }
    return "\n".join("\n".join([f"# {name}", *body, ""]) for name, body in sections.items())


def _index(leg: Leg, numbered: bool) -> int:
    if numbered:
        return own_number(leg, "reverse_id" if leg.is_reversed else "id")
    return 2 * leg.position + leg.is_reversed


def _entries(values: dict[str, str | None]) -> list[str]:
    return [f"{key}: {printable(value)}" for key, value in values.items() if value]


def _figure(value: float | None, form: str) -> str | None:
    return None if value is None else format(value, form)


def _setting(result: Result, name: str) -> float | None:
    value = result.settings.get(name)
    return value if isinstance(value, int | float) else None


def _settings(result: Result, network: str | None) -> dict[str, str | None]:
    levels = match.groupdict() if (match := _LEVELS.search(result.name[-200:])) else {}

    def with_value(level: str, value: float | None) -> str | None:
        if level not in levels:
            return None
        return levels[level] if value is None else f"{levels[level]} ({value:.10g})"

    return {
        "Instance": network and f"instances/{network}",
        "ODMatrix": levels.get("demand"),
        "TotalVolume": _figure(result.passengers or None, ".1f"),
        "TransferPenalty": with_value("transfer", _setting(result, "demand.transfer_penalty")),
        "LineGeneration": levels.get("pool"),
        "Budget": with_value("budget", result.budget),
        "LineActivationCost": levels.get("fixed"),
        "Solver": f"lpdsl-{result.method}",
        "TimeLimitSeconds": _figure(_setting(result, "solve.time_limit"), ".0f"),
    }


def _results(result: Result) -> dict[str, str | None]:
    # The benchmark's gap is the model's own, and a fraction of the value, not of the bound.
    value, bound = result.estimate, result.model_bound
    if value is None or bound is None:
        value, bound = result.exact_objective, result.bound
    gap = max(0.0, 1 - bound / value) if value and bound is not None else None
    shares = vars(result.shares) if result.shares else {}
    return {
        "Feasible": str(result.feasible).lower(),
        "ObjectiveEstimate": _figure(result.estimate, ".4f"),
        "Cost": _figure(result.cost, ".4f"),
        "ComputationTimeSeconds": _figure(result.seconds, ".1f"),
        "OptimalityGap": _figure(gap, ".4f"),
        "ObjectiveActual": _figure(result.exact_objective, ".4f"),
        **{key: f"{100 * shares[name]:.2f}" for key, name in _SHARES.items() if shares},
    }
