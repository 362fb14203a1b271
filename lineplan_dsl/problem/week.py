"""The days and hours of which bands consist."""

import re
from typing import NamedTuple

DAYS_A_YEAR = {"weekday": 255, "saturday": 52, "sunday": 58}

DAY = 24 * 60
_CLOCK = r"([0-3]?[0-9]|4[0-8])(?:[:.]([0-5][0-9])(?::00)?)?"


class Window(NamedTuple):
    """Minutes from the start of the service day, which may go on past midnight."""

    start: int
    end: int

    def __str__(self) -> str:
        return "-".join(f"{minutes // 60:02}:{minutes % 60:02}" for minutes in self)


def read_window(text: str) -> Window | None:
    """Such as `07:00-09:00`, of up to a day."""
    if match := re.fullmatch(rf"\s*{_CLOCK}\s*(?:--?|–)\s*{_CLOCK}\s*", text):
        start, end = (60 * int(match[i]) + int(match[i + 1] or 0) for i in (1, 3))
        end += DAY if end < start else 0
        if 0 < end - start <= DAY:
            return Window(start, end)
    return None
