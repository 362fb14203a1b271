"""Whether the rules can hold together, and if not, which of them are to blame."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from contextlib import suppress

from lineplan_dsl.engines.factory import open_engine
from lineplan_dsl.engines.interface import Engine
from lineplan_dsl.methods.cheapest import cheapest_plan, is_affordable
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import PASSENGER_TIME
from lineplan_dsl.problem.rules import Rule
from lineplan_dsl.runtime.deadline import OutOfTime

_PROOF_SHARE = 0.1  # of the time, where any plan will do
_MOST_RULES_NAMED = 10


def plan_within_rules(job: Job) -> Outcome:
    """A cheap plan that meets the rules, or `why_no_plan` naming those that conflict."""
    if not job.instance.needs_lines:
        return Outcome(Plan(), finished=True)
    job.progress.stage("checking the rules")
    # The user's own constraints may speak of passengers, which this model does not have.
    options = dataclasses.replace(job.options, constraints=None, data=None)
    instance = dataclasses.replace(job.instance, has_own_ampl=False, goal=PASSENGER_TIME)
    job = dataclasses.replace(job, instance=instance, options=options)
    found = cheapest_or_blame(job, _PROOF_SHARE)
    return found if found.plan is None else Outcome(found.plan, finished=True)


def cheapest_or_blame(job: Job, proof_share: float) -> Outcome:
    """Among the pool's lines. The arguments are those of `cheapest_plan`."""
    with open_engine(job.options) as engine:
        try:
            found = cheapest_plan(job, engine, proof_share)
        except OutOfTime:
            return Outcome(None, why_no_plan="time ran out before any plan met the rules")
        if is_affordable(job.instance, found.plan):
            wants_files = found.plan and job.instance.objective.is_price_alone
            return dataclasses.replace(found, files=engine.files() if wants_files else {})
        if job.instance.has_own_ampl:
            why = "no plan meets your own constraints within the budget and the rules"
            return Outcome(None, finished=True, why_no_plan=why)
        plain = dataclasses.replace(job.instance, goal=PASSENGER_TIME, measures={})
        checker, plan = _Checker(dataclasses.replace(job, instance=plain), engine), found.plan
        with suppress(OutOfTime):
            is_priced = job.instance.objective.is_price_alone and not job.instance.goal.is_cost
            plan = checker.cheapest(plain) if is_priced else plan
        why = checker.blame_rules() if plan is None else checker.blame_budget(plan.cost)
        return Outcome(None, finished=True, why_no_plan=why)


class _Checker:
    def __init__(self, job: Job, engine: Engine) -> None:
        self._job, self._instance, self._engine = job, job.instance, engine

    def cheapest(self, instance: Instance) -> Plan | None:
        job = dataclasses.replace(self._job, instance=instance)
        return cheapest_plan(job, self._engine, _PROOF_SHARE).plan

    def blame_rules(self) -> str:
        conflict = self._minimal(lambda plan: plan is not None)
        rules = _rules_of(conflict)
        if len(rules) == len(conflict.rules) == 1 and not conflict.constraints.lines_in[-1]:
            return _listing("no line in the pool can meet this rule", rules)
        verdict = "this rule cannot hold" if len(rules) == 1 else "these rules cannot hold together"
        return _listing(f"{verdict}{self._other_cause(conflict)}, whatever the budget", rules)

    def blame_budget(self, needed_by_all: float) -> str:
        conflict = self._minimal(lambda plan: is_affordable(self._instance, plan))
        try:
            plan = self.cheapest(conflict)
        except OutOfTime:
            conflict, plan = self._instance, None
        needed = needed_by_all if plan is None else plan.cost
        rules = _rules_of(conflict)
        subject = "this rule needs" if len(rules) == 1 else "these rules together need"
        heading = f"{subject} a budget of {_rounded_up(needed)}, and it is {conflict.budget:.10g}"
        if needed < needed_by_all - TOLERANCE:
            heading += f" (all the rules together need {_rounded_up(needed_by_all)})"
        return _listing(heading, rules)

    def _minimal(self, is_acceptable: Callable[[Plan | None], bool]) -> Instance:
        """Drop the rules without which the rest still fail: many at once, then fewer and fewer."""
        conflict, size = self._instance, len(self._instance.rules)
        table = conflict.constraints
        for row in table.rule_rows:
            if table.rows[row].needs_lines and not table.lines_in[row]:
                return dataclasses.replace(conflict, rules=(table.rows[row],), must_connect=None)
        with suppress(OutOfTime):
            apart = dataclasses.replace(conflict, must_connect=None)
            if conflict.must_connect is not None and not is_acceptable(self.cheapest(apart)):
                conflict = apart
            while size > 1:
                size, begin = -(-size // 2), 0
                while begin < len(rules := conflict.rules):
                    others = rules[:begin] + rules[begin + size :]
                    smaller = dataclasses.replace(conflict, rules=others)
                    if is_acceptable(self.cheapest(smaller)):
                        begin += size
                    else:
                        conflict = smaller
        return conflict

    def _other_cause(self, conflict: Instance) -> str:
        """What else the conflict rests on, if anything."""
        connections = tuple(
            dataclasses.replace(connection, max_frequency=None)
            for connection in conflict.network.connections
        )
        network = dataclasses.replace(conflict.network, connections=connections)
        allowed = ", ".join(f"{frequency:.4g}" for frequency in conflict.levels.allowed)
        at_allowed = f" at the allowed frequencies ({allowed})"
        within_limits = " within the connections' max_frequency"
        any_frequency = dataclasses.replace(conflict, allowed_frequencies=None)
        suspects = {
            at_allowed: any_frequency,
            within_limits: dataclasses.replace(conflict, network=network),
            at_allowed + within_limits: dataclasses.replace(any_frequency, network=network),
        }
        try:
            causes = (cause for cause, freed in suspects.items() if self.cheapest(freed))
            return next(causes, "")
        except OutOfTime:
            return ""


def _rules_of(conflict: Instance) -> tuple[Rule, ...]:
    journeys = () if conflict.must_connect is None else (Rule("serve_all = yes, for the journeys"),)
    named = (Rule(r.label + conflict.in_band(r.band), place=r.place) for r in conflict.rules)
    return (*named, *journeys)


def _rounded_up(cost: float) -> str:
    """So that the budget named is enough."""
    return f"{math.ceil((cost - TOLERANCE / 2) * 1000) / 1000:.10g}"


def _listing(heading: str, rules: Sequence[Rule]) -> str:
    rows = [f"{heading}:"]
    for rule in rules[:_MOST_RULES_NAMED]:
        place = rule.place
        where = "" if place is None else f" ({place.file}{f':{place.line}' if place.line else ''})"
        rows.append(f"  {rule.text}{where}")
    if len(rules) > _MOST_RULES_NAMED:
        rows.append(f"  and {len(rules) - _MOST_RULES_NAMED:,} more")
    return "\n".join(rows)
