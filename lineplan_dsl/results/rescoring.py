"""Finishing the scoring of a stored result, without its spec."""

from lineplan_dsl.assignment.exact import score_plan
from lineplan_dsl.assignment.year import over_the_year
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.results.assemble import with_score
from lineplan_dsl.results.rebuilding import demands_of, line_of, network_of, options_with
from lineplan_dsl.results.record import Result
from lineplan_dsl.runtime.deadline import Deadline


def rescored(result: Result, deadline: Deadline) -> Result:
    """Exact, unless the deadline passes or the result lacks an OD pair or its penalty."""
    periods = list(map(result.in_band, result.bands)) or [result]
    if result.objective_interval is None or not (demands := demands_of(result)):
        return result
    network, scores = network_of(result), []
    defaults = options_with()
    for period, demand in zip(periods, demands, strict=True):
        plan = Plan.of((line_of(record, network), record.frequency) for record in period.lines)
        instance = Instance(
            network, demand, plan.lines, plan.cost, any(x.directed for x in plan.lines)
        )
        scores.append(score_plan(instance, plan, defaults, deadline))
    weights = [band.weight for band in result.bands]
    score = over_the_year(demands, weights, scores) if result.bands else scores[0]
    lower, upper = result.objective_interval
    if not score.exact and score.value - score.lower >= upper - lower:
        return result
    return with_score(result, score)
