"""What a move does to the passengers of one hour, which shows most bad moves at little cost."""

import random
from collections.abc import Sequence

from lineplan_dsl.timetable.draft import Draft, Move
from lineplan_dsl.timetable.judging import Judge
from lineplan_dsl.timetable.moves import Focus, changed_spells
from lineplan_dsl.timetable.service import Service

_HOUR = 60  # minutes
_WORTH_A_SAMPLE = 4 * _HOUR  # of wishes


class Sample:
    def __init__(
        self,
        service: Service,
        judge: Judge,
        draft: Draft,
        foci: Sequence[Focus],
        draws: random.Random,
    ) -> None:
        """The hour lies in these spells, more likely in a busy one."""
        self._service, self._judge, self._draft = service, judge, draft
        spells = {
            (day, at): service.days[day].wishes[at]
            for day, first, last in foci
            for at in range(first, last + 1)
        }
        minutes = {key: (x.end - x.start) // 60 for key, x in spells.items()}
        self._passengers = {
            key: service.days[key[0]].weight * service.busyness[x.band] * minutes[key]
            for key, x in spells.items()
        }
        keys = [key for key in spells if minutes[key] >= _HOUR and self._passengers[key]]
        self._spell = None
        if keys and sum(minutes.values()) >= _WORTH_A_SAMPLE:
            (key,) = draws.choices(keys, [self._passengers[key] for key in keys])
            begin = spells[key].start // 60 + draws.randint(0, minutes[key] - _HOUR)
            self._spell, self._hour = key, (key[0], begin, begin + _HOUR)
            self._own = self._passengers[key] * _HOUR / minutes[key]
            self._before = judge.glance(draft, *self._hour)

    def loss(self, move: Move, after: Draft) -> float | None:
        """In per cent, if all hours that it changes fare alike. None if this is not among them."""
        if not self._spell:
            return None
        changed = changed_spells(self._service, self._draft, move)
        if self._spell not in changed:
            return None
        scale = sum(self._passengers[key] for key in sorted(changed)) / self._own
        return float(scale * (self._judge.glance(after, *self._hour) - self._before))
