"""A plan's measures, and how it stands against each rule."""

from collections import defaultdict
from collections.abc import Iterator

from lineplan_dsl.assignment.score import Score
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import Measure
from lineplan_dsl.problem.rules import MEASURES, Rule
from lineplan_dsl.problem.standing import Standing, journey_standings, standings
from lineplan_dsl.results.record import RuleRecord


def measures_of(instance: Instance, plan: Plan, minutes: float) -> dict[str, float | None]:
    """The built-in ones, then the spec's own."""
    weights, passengers = instance.weights * bool(instance.bands), instance.demand.passengers.sum()
    known = {name: Measure.built_in(name, weights) for name in MEASURES}
    values: dict[str, float | None] = {
        name: float(instance.totals(measure.sums, plan, with_fixed=True).max())
        for name, measure in known.items()
    }
    values["kilometres"] = values["kilometres"] if instance.network.has_lengths else None
    values["passenger_time"] = minutes
    values["mean_journey"] = float(minutes / passengers) if passengers else None
    return values | {
        x: value_of(own, instance, plan, minutes) for x, own in instance.measures.items()
    }


def value_of(measure: Measure, instance: Instance, plan: Plan, minutes: float) -> float:
    of_lines = float(instance.totals(measure.sums, plan).max()) if measure.sums else 0.0
    return measure.per_minute * minutes + of_lines + measure.constant


def rule_records(instance: Instance, plan: Plan, score: Score) -> Iterator[RuleRecord]:
    """One for each rule as written, at the place and in the band where it is tightest."""
    by_text: dict[str, list[Standing]] = defaultdict(list)
    for standing in *standings(instance, plan), *journey_standings(instance, score.minutes):
        by_text[standing.rule.text].append(standing)
    for text, found in by_text.items():
        tightest = min(found, key=lambda each: (each.slack > 0, not each.binds, each.slack))
        yield RuleRecord(
            rule=text,
            name=tightest.rule.name,
            value=round(tightest.value, 9) + 0.0,
            relation=tightest.relation,
            limit=round(tightest.limit, 9) + 0.0,
            where=_where(instance, tightest),
            binds=tightest.binds,
            binds_at=tuple(filter(None, (_where(instance, each) for each in found if each.binds))),
        )


def _where(instance: Instance, standing: Standing) -> str:
    band = standing.rule.band if isinstance(standing.rule, Rule) else None
    return (standing.rule.where + instance.in_band(band)).strip()
