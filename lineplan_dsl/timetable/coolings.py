"""How a timetable's search spends its time: two starts from today, and then the best reheated."""

import math
from collections.abc import Callable
from itertools import cycle

from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.timetable.draft import Draft
from lineplan_dsl.timetable.judging import Judged
from lineplan_dsl.timetable.search import COLD, HOT, MILD, WARM, Search

_FIRST = 100  # moves for each way, in the first cooling
_LATER, _MOST = 1.3, 8  # times as long as that; how many of those
_SECOND_START_FROM = 4  # later coolings
_RUINED = 1.5  # times the first journeys, as when a line that others need is dropped for a vehicle
_KEEP_EVERY = 10  # seconds


class Coolings:
    def __init__(
        self,
        search: Search,
        deadline: Deadline,
        most_moves: int,
        keep: Callable[[Judged], None],
        *,
        by_clock: bool,
    ) -> None:
        """Unless it goes `by_clock`, the deadline only cuts it short, so it can be repeated."""
        self._search, self._deadline, self._most_moves = search, deadline, most_moves
        self._began, self._seconds = deadline.elapsed, deadline.remaining if by_clock else math.inf
        self._keep, self._due = keep, deadline.within(_KEEP_EVERY)
        self._earlier_moves, self._kept = 0, search.best.rank

    def run(self, ways: int) -> Draft:
        search, first = self._search, self._search.best
        ends = [self._cooled(1, _FIRST * ways)]
        count = min(math.ceil((1 / self._spent() - 1) / _LATER), _MOST)
        # Some towns gain by more heat, and others lose what they had.
        for left, heat in zip(range(count, 0, -1), cycle((WARM, HOT, MILD))):
            self._earlier_moves += search.moves
            best = min(ends, key=lambda each: each.rank)
            is_dead_end = best.faults[0] or best.value > _RUINED * first.value
            # The first changes decide which connections a timetable is built round.
            if left == count >= _SECOND_START_FROM or (is_dead_end and left > 1):
                search.restart([first.draft], HOT)
            else:
                heat = heat if left > 1 else COLD if count == 1 else MILD
                search.restart([each.draft for each in ends], heat)
            ends.append(self._cooled((1 - self._spent()) / left))
            if self._deadline.expired:
                break
        return search.best_of([each.draft for each in ends]).draft

    def _spent(self) -> float:
        if self._deadline.expired:
            return 1.0
        moves = (self._earlier_moves + self._search.moves) / self._most_moves
        return max(moves, (self._deadline.elapsed - self._began) / self._seconds)

    def _cooled(self, share: float, enough: float = math.inf) -> Judged:
        """Until it has spent this share of all, or tried so many moves."""
        search, before = self._search, self._spent()
        while (spent := self._spent()) < 1:
            if (progress := max((spent - before) / share, search.moves / enough)) >= 1:
                break
            search.run_round(progress)
            if self._due.expired and not search.best.rank[0] and search.best.rank < self._kept:
                self._keep(search.best)
                self._due, self._kept = self._deadline.within(_KEEP_EVERY), search.best.rank
        return search.best
