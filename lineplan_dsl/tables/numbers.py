"""Numbers with any decimal and thousands mark, with units, and as clock times."""

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from lineplan_dsl.tables.grid import Cell
from lineplan_dsl.tables.schemas import Kind
from lineplan_dsl.tables.units import CLOCKS, scale_of
from lineplan_dsl.text.names import word_key


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    in_threes = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+"
    in_lakhs = rf"[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return re.compile(
        rf"[+-]?(?:(?:{in_threes}|{in_lakhs})(?:[{decimal}]\d*)?|"
        rf"(?:\d+(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?)"
    )


_WITH_POINT, _WITH_COMMA = _number_pattern(".", ","), _number_pattern(",", ".")
_FROM_POINT, _FROM_COMMA = str.maketrans("", "", ", '’"), str.maketrans(",", ".", ". '’")
_CLEARLY_POINT = re.compile(r"\d+\.(?:\d\d?|\d{4,})")
_WITH_UNIT = re.compile(r"(.*[\d.,]) ?([^\d.,]+)\.?")
_CLOCK = re.compile(r"(\d+):([0-5]?\d)(?::([0-5]?\d(?:[.,]\d+)?))?")
_SPELLED_TIME = re.compile(
    r"(?:(\d+) ?h ?)?(?:(\d+) ?(?:min|m|(?<=\d\d)$) ?)?(?:(\d+) ?(?:sec|s))?"
)
_LONGEST_NUMBER = 60


class BadCell(Exception):
    """What is wrong with a cell, to follow its quoted text in a message, and a likely fix."""

    def __init__(self, problem: str, fix: str | None = None) -> None:
        super().__init__(problem, fix)
        self.problem, self.fix = problem, fix


class Readings(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None if it cannot be."""

    point: float | None
    comma: float | None

    @property
    def is_ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma

    def value(self, mark: str) -> float:
        first, second = (self.point, self.comma) if mark == "." else (self.comma, self.point)
        return first if first is not None else second or 0.0


def marks_shown(readings: Iterable[Readings]) -> set[str]:
    """The decimal marks that these cells prove."""
    return {"," if point is None else "." for point, comma in readings if None in (point, comma)}


def read_number(cell: Cell, kind: Kind, scale: float, unit: str) -> Readings:
    """`scale` and `unit` are those of the heading; a unit in the cell takes their place."""
    if isinstance(cell, float):
        return Readings(cell * scale, cell * scale)
    if len(cell) > _LONGEST_NUMBER:
        raise BadCell("is not a number")
    if cell.isdecimal():
        return Readings(float(cell) * scale, float(cell) * scale)
    if _CLEARLY_POINT.fullmatch(cell):
        return Readings(float(cell) * scale, None)
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").removeprefix("'")
    if kind is Kind.COST:
        text = re.sub(r"^(?:[€$£]|CHF|EUR) ?| ?[€$£]$", "", text)
    elif kind in (Kind.LATITUDE, Kind.LONGITUDE):
        text = text.replace("°", "")
    if readings := _read_digits(text, scale):
        return readings
    match = _WITH_UNIT.fullmatch(text)
    own_scale = scale_of(match[2], kind) if match else None
    if match and own_scale and (readings := _read_digits(match[1], own_scale)):
        return readings
    if kind is Kind.TIME:
        minutes = _read_clock(text, unit)
        return Readings(minutes, minutes)
    raise _not_a_number(text, kind)


def _read_digits(text: str, scale: float) -> Readings | None:
    point = float(text.translate(_FROM_POINT)) * scale if _WITH_POINT.fullmatch(text) else None
    comma = float(text.translate(_FROM_COMMA)) * scale if _WITH_COMMA.fullmatch(text) else None
    return None if point is None and comma is None else Readings(point, comma)


def _read_clock(text: str, unit: str) -> float:
    if match := _CLOCK.fullmatch(text):
        first, second = int(match[1]), int(match[2])
        if match[3]:
            seconds_shown = float(match[3].replace(",", "."))
            if first and not seconds_shown and CLOCKS.get(word_key(unit)) == 1:
                raise BadCell(
                    "could be hours and minutes, or minutes and seconds with :00 added",
                    "write it with units, as in 25 min 30 s or 1 h 30 min",
                )
            return 60 * first + second + seconds_shown / 60
        if word_key(unit) not in CLOCKS:
            raise BadCell(
                "could be hours and minutes, or minutes and seconds",
                'write h:mm:ss, or end the heading with "(h:mm)" or "(mm:ss)"',
            )
        minutes = CLOCKS[word_key(unit)]
        return first * minutes + second * minutes / 60
    if text and (match := _SPELLED_TIME.fullmatch(text.lower())):
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        return 60 * hours + minutes + seconds / 60
    raise _not_a_number(text, Kind.TIME)


def _not_a_number(text: str, kind: Kind) -> BadCell:
    if re.match(r"\d{4}-\d\d-\d\d", text):
        fix = "the spreadsheet may have turned a number into a date; type the number again"
        return BadCell("is a date, not a number", fix)
    if kind is Kind.TIME:
        return BadCell("is not a time", "write minutes, as in 12.5, or h:mm:ss, as in 0:12:30")
    if kind in (Kind.LATITUDE, Kind.LONGITUDE):
        return BadCell("is not a number", "write decimal degrees, as in 47.378")
    return BadCell("is not a number")
