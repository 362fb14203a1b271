"""The days and hours of which bands consist."""

import datetime as dt
import re
from typing import NamedTuple

DAYS_A_YEAR = {"weekday": 255, "saturday": 52, "sunday": 58}
DAYS_OF_WEEK = {"weekday": range(5), "saturday": range(5, 6), "sunday": range(6, 7)}

DAY = 24 * 60
_CLOCK = r"([0-3]?[0-9]|4[0-8])(?:[:.]([0-5][0-9])(?::00)?)?"


class Window(NamedTuple):
    """Minutes from the start of the service day, which may go on past midnight."""

    start: int
    end: int

    def __str__(self) -> str:
        return "-".join(f"{minutes // 60:02}:{minutes % 60:02}" for minutes in self)


def days_like(date: dt.date) -> str:
    return next(days for days, numbers in DAYS_OF_WEEK.items() if date.weekday() in numbers)


def read_clock(text: str) -> int | None:
    """Seconds of the service day, from `07:45`, `25:10:30` or `7:45:00 PM`."""
    found = re.fullmatch(r"\s*([0-4]?\d)[:.]([0-5]\d)(?::([0-5]\d))? ?([ap]m)?\s*", text.lower())
    if not found:
        return None
    hour = int(found[1]) % 12 + 12 * (found[4] == "pm") if found[4] else int(found[1])
    return 3600 * hour + 60 * int(found[2]) + int(found[3] or 0)


def clock_text(seconds: int) -> str:
    minutes, rest = divmod(seconds, 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest:02}"


def read_window(text: str) -> Window | None:
    """Such as `07:00-09:00`, of up to a day."""
    if match := re.fullmatch(rf"\s*{_CLOCK}\s*(?:--?|–)\s*{_CLOCK}\s*", text):
        start, end = (60 * int(match[i]) + int(match[i + 1] or 0) for i in (1, 3))
        end += DAY if end < start else 0
        if 0 < end - start <= DAY:
            return Window(start, end)
    return None
