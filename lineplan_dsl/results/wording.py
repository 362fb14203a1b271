"""How a result's figures are put into words, for the terminal and the report alike."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from lineplan_dsl.assignment.score import Minutes
from lineplan_dsl.methods.job import USEFUL_GAP
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.rules import MEASURES, OUTCOMES
from lineplan_dsl.results.record import BandRecord, LineRecord, Result, Setting
from lineplan_dsl.spec.mistakes import counted
from lineplan_dsl.text.names import without_number

_UNITS = {
    "network.dwell": "min",
    "demand.transfer_penalty": "min",
    "demand.unserved_penalty": "min",
    "lines.period": "min",
    "rules.max_mean_journey": "min",
    "solve.route_detour": "min",
    "solve.time_limit": "s",
}
PARTS = {
    "riding": "riding",
    "waiting": "waiting",
    "walking": "walking",
    "transfer_penalty": "transfer penalties",
    "unserved": "unserved",
    "weighting": "extra weight on waiting and walking",
}
_WHERE_BROKEN = re.compile(r", for |` is broken|(?<=costs) ")
_LONG_FIGURE = re.compile(r"\b\d+\.\d{4,}(?=$|[ ,])")
DAYS = {"weekday": "weekdays", "saturday": "Saturdays", "sunday": "Sundays"}


def figure(value: float) -> str:
    """With thousands marks, and with decimals only where they tell something."""
    if abs(value) >= 10_000:
        return f"{value:,.0f}"
    return f"{round(value, 2) + 0.0:,.2f}".rstrip("0").rstrip(".")


def amount(value: float) -> str:
    """Of people or departures, where a tenth is the least that matters."""
    return figure(round(value, 1 if abs(value) < 100 else 0))


def percent_at_most(fraction: float) -> str:
    """Rounded up, so that the claim stays proven."""
    decimals = 2 if fraction < 0.01 else 1
    return f"{math.ceil(fraction * 100 * 10**decimals - 1e-9) / 10**decimals:g}%"


def optimality(result: Result, figure: str) -> str | None:
    """What is proven of the `objective`, the `cost` or a `weighted` sum."""
    if figure != result.aim:
        return None
    if result.status == "optimal":
        return "proven optimal"
    if result.gap is None:
        return None
    proof = f"at most {percent_at_most(result.gap)} from optimal"
    return proof if result.gap <= USEFUL_GAP else f"with no useful proof (only that it is {proof})"


def minimised_formula(result: Result) -> str:
    formula = str(result.settings.get("solve.objective"))
    return f"{formula}, with your own terms" if "own_term" in result.variables else formula


def gain_on_start(result: Result) -> str | None:
    start, objective = result.statistics.get("start_objective"), result.objective
    if not start or objective is None or objective > start * (1 - 5e-5):
        return None
    hedge = "at least " if result.objective_interval else ""
    return f"{hedge}{1 - objective / start:.2%} less than the start plan's"


def inexact_scoring(result: Result) -> str | None:
    if result.objective_interval is None:
        return None
    lower, upper = map(figure, result.objective_interval)
    return (
        f"Scoring was cut short: {upper} is the value of a feasible routing, and the plan's "
        f"objective lies between {lower} and {upper}. `lpdsl evaluate` scores it exactly."
    )


def route(line: LineRecord, names: Mapping[str, str], dash: str = "–", arrow: str = "→") -> str:
    """The line's two ends; for a loop, its end and the stop halfway round."""
    if line.far_end:
        return f"{names[line.stops[0]]} {dash} {names[line.stops[line.far_end]]}"
    if line.is_ring:
        return f"{names[line.stops[0]]} ring via {names[line.stops[len(line.stops) // 2]]}"
    return f"{names[line.stops[0]]} {arrow if line.directed else dash} {names[line.stops[-1]]}"


def origin(line: LineRecord) -> str:
    """What a name such as `16+9` or `4*` says."""
    *others, last = without_number(line.name).split("+")
    if line.route and others and all((*others, last)):
        return f"It joins parts of {', '.join(others)} and {last}."
    return f"It is a variant of {last[:-1]}." if last[1:].endswith("*") else ""


def trip_size(line: LineRecord) -> tuple[int, float]:
    """The stops and minutes from one end to the other. Where two ways differ, their mean."""
    return (
        (len(line.stops) // 2 + 1, line.duration / 2)
        if line.far_end
        else (len(line.stops), line.duration)
    )


def trip(line: LineRecord) -> str:
    return "{} stops and {:.0f} min a trip".format(*trip_size(line))


def listed(names: Sequence[str], most: int = 8) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def each_rule_once(reasons: Sequence[str]) -> list[str]:
    """With short figures. A guard may be broken at hundreds of stations."""
    by_rule = defaultdict[str, list[str]](list)
    for text in reasons:
        short = _LONG_FIGURE.sub(lambda x: f"{float(x[0]):.3f}".rstrip("0").rstrip("."), text)
        by_rule[_WHERE_BROKEN.split(text)[0]].append(short)
    return [x + f", and {len(rest):,} more like it" * bool(rest) for x, *rest in by_rule.values()]


def cost_name(result: Result) -> str:
    """Unless lines have costs of their own, a cost is so many vehicles."""
    vehicles = result.measures.get("vehicles")
    return "Vehicles" if vehicles and math.isclose(vehicles, result.cost or 0) else "Cost"


def spending(result: Result) -> str:
    """What follows the cost."""
    lines = f"for {counted(len(result.lines), 'line')}"
    text = lines if result.budget is None else f"of a budget of {figure(result.budget)}, {lines}"
    where = "in the costliest band" if result.bands else None
    return ", ".join(filter(None, (where, text, optimality(result, "cost"))))


def service(result: Result) -> str:
    """The built-in measures that no other figure gives."""
    span = a_year(result) or f" {a_period(result.period)}"
    nouns = {"vehicles": "vehicles", "hours": f"hours{span}", "kilometres": f"km{span}"}
    values = ((result.measures.get(name), noun) for name, noun in nouns.items())
    return ", ".join(f"{figure(value)} {noun}" for value, noun in values if value is not None)


def rule_rows(result: Result) -> list[tuple[str, str, str, str]]:
    """Each rule with its value, its limit and whether it binds; then other named figures."""
    rows, limited = [], {each.name for each in result.rules if not each.where}
    for each in sorted(result.rules, key=lambda each: not each.binds):
        verdict = "binds" if each.binds else "has room"
        if (each.value - each.limit) * (-1 if each.relation == ">=" else 1) > 1e-5 or (
            each.relation == "==" and each.limit - each.value > 1e-5
        ):
            verdict = "is broken"
        others = f" and {len(each.binds_at) - 1:,} more" * (len(each.binds_at) > 1)
        where = f"{verdict}: {each.where}{others}" if each.where else verdict
        rows.append((each.rule, figure(each.value), figure(each.limit), where))
    own = {x: y for x, y in result.measures.items() if x not in (*MEASURES, *OUTCOMES, *limited)}
    for name, value in (*own.items(), *result.variables.items()):
        by_index = value if isinstance(value, Mapping) else {"": value}
        named = ((f"{name}[{index}]" if index else name, x) for index, x in by_index.items())
        rows += [(text, figure(x), "", "") for text, x in named if x is not None]
    return rows


def cost_of_budget(result: Result) -> str:
    limit = "" if result.budget is None else f" of {figure(result.budget)}"
    return figure(result.cost or 0) + limit


def a_year(result: Result) -> str:
    """What follows a total of passengers or of their minutes."""
    return " a year" if result.bands else ""


def a_period(period: float | None) -> str:
    return "an hour" if period == 60 else f"in {figure(period)} min" if period else "a period"


def when(band: BandRecord) -> str:
    return f"{DAYS[band.days]} {', '.join(map(str, band.windows))}"


def peak_load(line: LineRecord) -> str:
    share = f" ({line.peak_load / line.seats:.0%})" if line.seats < math.inf else ""
    return f"{line.peak_load:,.0f}{share}"


def frequency(value: float) -> str:
    return f"{value:.2g}" if value < 1 else figure(value).replace(",", "")


def interval(departures: float, result: Result) -> str:
    """Such as "15 min", or "off". Without a known period, the frequency."""
    if not departures:
        return "off"
    if result.period is None:
        return f"{frequency(departures)}x"
    return f"{round(result.period / departures, 1):g} min"


def headway(departures: float, result: Result) -> str:
    return ("every " if result.period else "") + interval(departures, result)


def headways(line: LineRecord, result: Result) -> str:
    """With bands, from the shortest to the longest."""
    least = min(filter(None, line.frequencies.values()), default=line.frequency)
    shortest = headway(line.frequency, result)
    if least == line.frequency:
        return shortest
    return f"{shortest.removesuffix(' min')} to {interval(least, result)}"


def headways_by_band(line: LineRecord, result: Result) -> str:
    by_band = (f"{band} {interval(each, result)}" for band, each in line.frequencies.items())
    return ", ".join(by_band) or headway(line.frequency, result)


def departures(value: float, result: Result) -> str:
    return frequency(value) + ("/h" if result.period == 60 else "×")


def mean_parts(result: Result) -> dict[str, float]:
    """The parts of the mean journey that are not nothing, in minutes."""
    if result.minutes is None or not result.passengers:
        return {}
    names = PARTS | {"weighting": _weighting(result.minutes, result.settings)}
    means = {names[name]: part / result.passengers for name, part in vars(result.minutes).items()}
    return {name: mean for name, mean in means.items() if abs(mean) > 1e-9}


def _weighting(minutes: Minutes, settings: Mapping[str, Setting]) -> str:
    """Such as "from counting waiting and walking 2 times"."""
    cost, parts = JourneyCost.from_settings(settings), dict[float, list[str]]()
    for part, weight in (("waiting", cost.wait_weight), ("walking", cost.walk_weight)):
        if weight != 1 and getattr(minutes, part) > 1e-9:
            parts.setdefault(weight, []).append(part)
    counts = (f"{' and '.join(names)} {weight:g} times" for weight, names in parts.items())
    return f"from counting {' and '.join(counts)}"


def station_names(result: Result) -> dict[str, str]:
    return {station.id: station.name or station.id for station in result.stations}


def signed(value: float) -> str:
    text = figure(value)
    return text if text == "0" or value < 0 else f"+{text}"


def setting(name: str, value: Setting) -> str:
    """As a spec would have it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value:.12g} {_UNITS.get(name, '')}".rstrip()
    return str(value)
