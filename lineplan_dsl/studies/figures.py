"""The few numbers of a run that studies compare."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field

from lineplan_dsl.results.gaps import excess, gap_to_bound
from lineplan_dsl.results.record import Result


@dataclass(frozen=True)
class Figures:
    status: str  # a result's, or "failed" if the run gave no result
    reason: str = ""
    bad_input: bool = False
    objective: float | None = None
    exact: bool | None = None  # whether scoring ran to its end
    estimate: float | None = None
    model_bound: float | None = None
    bound: float | None = None
    cost: float | None = None
    budget: float | None = None
    lines: int | None = None
    seconds: float | None = None
    threads: int | None = None
    peak_memory: int | None = None  # bytes
    shares: Mapping[str, float] = field(default_factory=dict)
    statistics: Mapping[str, float] = field(default_factory=dict)
    mean_journey: float | None = None
    minutes: Mapping[str, float] = field(default_factory=dict)
    cost_bound: float | None = None
    bands: Mapping[str, Mapping[str, float | None]] = field(default_factory=dict)
    minimised: float | None = None
    minimised_bound: float | None = None
    passenger_time_weight: float | None = None  # only where a weighted sum is minimised
    measures: Mapping[str, float | None] = field(default_factory=dict)
    limits: Mapping[str, float] = field(default_factory=dict)  # by measure, or by a rule's name
    binding: Sequence[str] = ()
    demand_source: str | None = None
    demand_is_guess: bool = False
    passengers_out_of_reach: float | None = None  # only with zones

    @classmethod
    def of(cls, result: Result, threads: int) -> Figures:
        objective = result.objective if result.feasible else None
        return cls(
            status=result.status,
            reason="; ".join(result.reasons),
            objective=objective,
            exact=None if objective is None else result.objective_interval is None,
            estimate=result.estimate,
            model_bound=result.model_bound,
            bound=result.bound,
            cost=result.cost,
            budget=result.budget,
            lines=len(result.lines) if result.has_plan else None,
            seconds=result.seconds,
            threads=threads,
            shares=asdict(result.shares) if result.shares else {},
            statistics={name: n for name, n in result.statistics.items() if n is not None},
            mean_journey=None if objective is None else result.mean_journey,
            minutes=asdict(result.minutes) if result.minutes else {},
            cost_bound=result.cost_bound,
            bands={band.name: _of_band(result.in_band(band)) for band in result.bands},
            minimised=None if objective is None else result.minimised,
            minimised_bound=result.minimised_bound,
            passenger_time_weight=result.weighted.per_minute if result.weighted else None,
            measures=result.measures,
            limits={
                rule.name: rule.limit
                for rule in result.rules
                if rule.name and rule.rule != "budget" and not rule.where.startswith("the ")
            },
            binding=[rule.rule for rule in result.rules if rule.binds],
            demand_source=result.demand_source,
            demand_is_guess=result.demand_is_guess,
            passengers_out_of_reach=result.passengers_out_of_reach if result.zones else None,
        )

    @property
    def failed(self) -> bool:
        return self.status == "failed"

    @property
    def mean_wait(self) -> float | None:
        """None where nobody waits."""
        if not (self.minutes.get("waiting") and self.objective and self.mean_journey):
            return None
        return self.minutes["waiting"] / self.objective * self.mean_journey

    @property
    def judged(self) -> float | None:
        """What was minimised. Runs stored by earlier releases do not say."""
        if self.minimised is not None or self.objective is None:
            return self.minimised
        return self.objective if self.cost_bound is None else self.cost

    @property
    def judged_bound(self) -> float | None:
        return next(
            (x for x in (self.minimised_bound, self.cost_bound, self.bound) if x is not None), None
        )

    @property
    def proven_gap(self) -> float | None:
        return gap_to_bound(self.judged, self.judged_bound)

    @property
    def trivial_gap(self) -> float | None:
        """The gap to the bound in which everybody takes their shortest path."""
        return gap_to_bound(self.objective, self.statistics.get("trivial_bound"))

    @property
    def model_gap(self) -> float | None:
        """The solved model's gap: a fraction of its estimate, as in MIP solvers and the paper."""
        shortfall = excess(self.model_bound, self.estimate)
        return None if shortfall is None or self.objective is None else max(0.0, -shortfall)

    @property
    def estimate_error(self) -> float | None:
        exact = self.objective if self.passenger_time_weight is None else self.minimised
        return excess(self.estimate, exact) if self.exact else None


def _of_band(alone: Result) -> dict[str, float | None]:
    return {
        "mean_journey": alone.mean_journey,
        "cost": alone.cost,
        "unserved": alone.shares.unserved if alone.shares else None,
    }
