"""A plan with its timetable: a method finds the plan, and its trips may then correct it."""

import os
from collections import defaultdict
from dataclasses import replace

from lineplan_dsl.assignment.score import Score
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.methods.scoring import score_in_time
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.rules import Filter, Rule, Term
from lineplan_dsl.timetable.driver import make_timetable, routes_of
from lineplan_dsl.timetable.exchanges import among_variants, between_plans


def solve_with_timetable(job: Job) -> Outcome:
    instance, start = job.instance, job.instance.start
    outcome = Outcome(start)
    donor = None
    if os.environ.get("DONOR"):
        from lineplan_dsl.loading.plans import read_plan
        from lineplan_dsl.spec.loader import load_spec
        from pathlib import Path
        donor = read_plan(Path(os.environ["DONOR"]), load_spec(Path("/tmp/w/t/kuopio/instance.lp-spec")), instance)
    began = job.deadline.elapsed
    score = score_in_time(job, start)
    seconds = job.deadline.elapsed - began
    print("scored in", seconds, "at", began)
    swaps = list(among_variants(routes_of(start.lines), routes_of(instance.pool)))
    if donor:
        swaps = [*between_plans(routes_of(donor.lines), routes_of(start.lines)), *among_variants(routes_of(donor.lines), routes_of(instance.pool))]
        start = donor; score = score_in_time(job, start)
    timing = replace(job, instance=with_seats_kept(instance, start, score), deadline=job.deadline.within(job.deadline.remaining - 1.5 * seconds))
    plan, timetable = make_timetable(timing, start, swaps)
    return Outcome(plan, score=score_in_time(job, plan), timetable=timetable)


def with_seats_kept(instance: Instance, plan: Plan, score: Score) -> Instance:
    """A timetable's score knows no seats, so each connection must keep those that it fills."""
    rules = []
    for band, own in enumerate(score.bands or [score]):
        needed = defaultdict[int, float](float)  # departures, by arc
        for (line, _), loads in zip(plan.in_band(band), own.loads, strict=True):
            for arc, load in zip(line.arcs, loads.max(axis=0).tolist(), strict=True):
                needed[arc if line.directed else arc & ~1] += load / line.capacity
        for arc, least in needed.items():
            if least > instance.levels.least:
                rule = Rule("seats", (Term(filters=(Filter.each_time("over", [arc]),)),), least - 1e-3)
                rules.append(rule.in_band(band) if instance.bands else rule)
    return replace(instance, rules=(*instance.rules, *rules))
