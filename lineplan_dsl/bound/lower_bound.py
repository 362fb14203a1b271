"""The best bound known on what is minimised: passenger minutes plus price, or the price alone."""

import math
from itertools import count

import numpy as np

from lineplan_dsl.assignment.year import yearly_mean
from lineplan_dsl.bound.band_bound import BandBound
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress


class LowerBound:
    """With bands, the weighted sum of theirs; on the price alone, the highest."""

    def __init__(self, instance: Instance, progress: Progress) -> None:
        self._instance, self._objective = instance, instance.objective
        self._bands, self._weights = (
            list(map(BandBound, instance.by_band)),
            np.array(instance.weights),
        )
        self.trivial_bound = float(self._weights @ [band.trivial_bound for band in self._bands])
        # Progress shows passenger minutes.
        self._progress = Progress() if self._objective.is_price_alone else progress
        self.bound = self._reached()
        self._progress.bounded(self.bound)
        self.start_from(Plan(), math.inf, math.inf)
        is_signed = any(each.is_signed for each in instance.goal.sums)
        has_no_limit = self._objective.enough == math.inf
        for band in self._bands:
            # Only a limit on all journeys, and a price that rises with service, say anything then.
            band.is_over = self._objective.is_price_alone and (is_signed or has_no_limit)

    @property
    def least_journeys(self) -> Floats:
        """By OD pair."""
        demands = [part.demand for part in self._instance.by_band]
        least = [band.least_journeys for band in self._bands]
        return (
            yearly_mean(demands, self._instance.weights, least)
            if self._instance.bands
            else least[0]
        )

    @property
    def seconds(self) -> float:
        """Spent on rounds."""
        return sum(band.seconds for band in self._bands)

    @property
    def rounds(self) -> int:
        return self._bands[0].rounds

    @property
    def can_dive(self) -> bool:
        """Dives in several bands would each choose other routes."""
        instance = self._instance
        return not (instance.bands or instance.has_unlisted_lines or self._objective.is_price_alone)

    def dive(self, deadline: Deadline, threads: int) -> Plan | None:
        """A plan near the relaxation's solution so far, if there is one."""
        return self._bands[0].dive(self._instance, deadline, threads)

    def accept(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            self._progress.bounded(bound)

    def proves(self, plan: Plan, value: float, gap: float = 0, *, rounded: bool = False) -> bool:
        """Whether a plan of this value is optimal, or within the gap.

        With `rounded`, whether it might be: the search's values carry rounding errors.
        """
        minimised = self._objective.minimised(plan, value)
        tolerance = 2e-4 if rounded and not self._objective.is_price_alone else 1e-6
        is_optimal = abs(minimised - self.bound) <= tolerance * abs(minimised)
        as_reported = self._instance.goal.of
        is_near = is_optimal or (
            self.bound <= minimised
            and as_reported(minimised) <= as_reported(self.bound) * (1 + gap)
        )
        return is_near and self._objective.allows(value)

    def start_from(self, plan: Plan, budget: float, seconds: float) -> None:
        """Optional, before the first round: a good plan, and about how long the rounds may take.

        Where the price alone counts, `budget` is that of a good plan: the bound is raised near it.
        """
        spare = self._objective.enough - self.trivial_bound  # which any one band might use up
        for number, (band, weight) in enumerate(zip(self._bands, self._weights, strict=True)):
            enough = band.trivial_bound + spare / weight
            band.start_from(plan.in_band(number), budget, enough, seconds / len(self._bands))

    def raise_bound(self, deadline: Deadline, rounds: int | None, threads: int = 1) -> bool:
        """For so many more rounds in each band. False once all have stalled or met a deadline."""
        for _ in count() if rounds is None else range(rounds):
            for band in (going := [band for band in self._bands if not band.is_over]):
                band.take_round(deadline, threads)
                self.accept(self._reached())
            if not going:
                break
        return not all(band.is_over for band in self._bands)

    @property
    def gain_a_second(self) -> float | None:
        """In passenger minutes, of late. None in the first rounds, which swing widely."""
        gains = [band.gain_a_second for band in self._bands]
        going = sum(not band.is_over for band in self._bands)
        return None if None in gains else float(self._weights @ np.array(gains)) / max(1, going)

    def reach(self, seconds: float) -> float:
        """Not a bound: as far as so much more time might take the one on passenger minutes."""
        return float(self._weights @ [band.reach(seconds) for band in self._bands])

    def _reached(self) -> float:
        if self._objective.is_price_alone:
            return self._instance.least_price + max(band.least_cost for band in self._bands)
        return float(self._weights @ [band.least_value for band in self._bands])
