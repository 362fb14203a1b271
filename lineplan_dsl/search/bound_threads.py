"""Sharing the threads between the search and the bound, by which is closing the gap faster."""

from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.methods.job import USEFUL_GAP, Job
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline

_MOVES_FOR_A_ROUND = 500  # with an iteration limit, where the clock must play no part
# The most of the time for the bound: in its first rounds, which gain nothing yet; while the search
# waits for it; and the same where `solve.gap` is set.
_FIRST_ROUNDS, _ALONE, _WITH_A_GAP = 0.4, 0.15, 0.5
# The relaxation is worth a dive after so many rounds or, once it has had this share of the time,
# after fewer. The dive may take half as long again.
_ROUNDS_TO_DIVE, _FEWEST_ROUNDS_TO_DIVE, _TO_DIVE = 18, 10, 0.25
_RECENT = 0.15  # the share of the time over which the search's gain is measured
# Of the bound, were all the time spent on it. A better plan is worth more than a better proof.
_NEGLIGIBLE, _NEGLIGIBLE_FOR_A_GAP = 1.5e-3, 1e-4


class BoundBeside:
    """Raises the bound on some of the workers, between one stage of the search and another."""

    def __init__(self, job: Job, lower: LowerBound, workers: Executor, threads: int) -> None:
        self._job, self._lower, self._workers, self._threads = job, lower, workers, threads
        self._began, self._seconds = job.deadline.elapsed, job.deadline.remaining
        self._deadline = job.deadline.at(job.deadline.elapsed + job.deadline.remaining)
        self._estimates: list[tuple[float, float]] = []  # seconds, and the best by then
        self._running: Future[Any] | None = None
        self._taken = 0  # threads
        self._will_dive, self._dived = lower.can_dive, list[Plan]()

    def share_threads(self, plan: Plan, estimate: float, budget: float) -> int:
        """For the next stage of a search that has come so far. Returns the threads left to it."""
        lower, limit = self._lower, self._job.options.iteration_limit
        self._estimates.append((self._job.deadline.elapsed, estimate))
        if self._running is None:
            lower.start_from(plan, budget, self._deadline.share(_FIRST_ROUNDS).remaining)
        if limit is not None:
            rounds = limit // _MOVES_FOR_A_ROUND
            deadline = self._deadline.share(_FIRST_ROUNDS if self._threads > 1 else _ALONE)
            if self._will_dive and rounds >= _ROUNDS_TO_DIVE:
                lower.raise_bound(deadline, _ROUNDS_TO_DIVE)
                self._dive(deadline, 1)
            self._running = self._running or self._workers.submit(
                lower.raise_bound, deadline, rounds - lower.rounds
            )
            return self._threads
        self._taken = self._deserved()
        if self._running is None or self._running.done():
            self.finish()
            self._running = self._workers.submit(self._take_rounds)
        if self._threads == 1 or self._taken == self._threads:
            self._running.result()
        return max(1, self._threads - (0 if self._running.done() else max(1, self._taken)))

    def dived_plan(self) -> Plan | None:
        """Once, when it is ready."""
        return self._dived.pop() if self._dived else None

    def finish(self) -> None:
        """Raises what the bound raised."""
        if self._running:
            self._running.result()

    def stop(self) -> None:
        self._deadline.end_now()
        self.finish()

    def _take_rounds(self) -> None:
        """Where it has all threads, it gives them back whenever it has had its share of time."""
        lower, deadline = self._lower, self._deadline
        share = _WITH_A_GAP if self._job.options.gap else _ALONE
        while taken := self._taken:
            has_had_its_share = lower.seconds > share * (deadline.elapsed - self._began)
            if taken == self._threads and has_had_its_share and not self._will_dive:
                return
            goes_on = lower.raise_bound(deadline, 1, taken)
            is_late = lower.seconds > _TO_DIVE * self._seconds
            if self._will_dive and (lower.rounds >= _ROUNDS_TO_DIVE or is_late or not goes_on):
                self._dive(deadline.within(_TO_DIVE / 2 * self._seconds), taken)
            self._taken = goes_on * self._deserved()

    def _dive(self, deadline: Deadline, threads: int) -> None:
        is_settled = self._lower.rounds >= _FEWEST_ROUNDS_TO_DIVE
        if is_settled and (plan := self._lower.dive(deadline, threads)):
            self._dived.append(plan)
        self._will_dive = False

    def _deserved(self) -> int:
        """The search keeps half of the threads, unless it is the gap that ends the run."""
        lower, gain, half = self._lower, self._lower.gain_a_second, max(1, self._threads // 2)
        if self._is_hopeless():
            return 0
        if gain is None or self._will_dive:
            return half * (lower.seconds < _FIRST_ROUNDS * self._seconds)
        negligible = _NEGLIGIBLE_FOR_A_GAP if self._job.options.gap else _NEGLIGIBLE
        if gain * self._seconds <= negligible * lower.trivial_bound:
            return 0
        share = gain / (gain + self._search_gain_a_second())
        threads = int(max(2, self._threads) * share + 0.1)
        return min(threads, self._threads if self._job.options.gap else half)

    def _is_hopeless(self) -> bool:
        """Whether the time left cannot bring it near the best plan."""
        gap, reach = self._job.options.gap or 0, self._lower.reach(self._deadline.remaining)
        is_far = self._estimates[-1][1] > reach + max(gap, USEFUL_GAP) * abs(reach)
        return is_far and not self._job.instance.objective.is_price_alone

    def _search_gain_a_second(self) -> float:
        seconds, estimates = np.array(self._estimates).T
        since = max(seconds[0], seconds[-1] - _RECENT * self._seconds)
        gain = np.interp(since, seconds, estimates) - estimates[-1]
        return max(0.0, float(gain / (seconds[-1] - since or 1)))
