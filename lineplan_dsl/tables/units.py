"""Units in headings and cells. Times become minutes and lengths kilometres."""

import re

from lineplan_dsl.tables.schemas import Kind
from lineplan_dsl.text.names import word_key

# The two ways to read a time such as 2:30, as the minutes in one unit of its first part.
CLOCKS = {"hmm": 60.0, "hhmm": 60.0, "mss": 1.0, "mmss": 1.0, "minsec": 1.0}


_HOURLY = re.compile(r"hour|(^|\d|tp|per|pax|trains|trips|passengers)hr?$")


def _scales(*groups: tuple[float, str]) -> dict[str, float]:
    return {word: scale for scale, words in groups for word in words.split()}


_THOUSANDS = (1000.0, "thousand thousands 1000 1000s x1000 000 000s")
_SCALES = {
    Kind.TIME: _scales(
        (1.0, "min mins minute minutes minuten m hmmss hhmmss " + " ".join(CLOCKS)),
        (1 / 60, "s sec secs second seconds sek sekunden seconden"),
        (60.0, "h hr hrs hour hours std stunden uur"),
    ),
    Kind.LENGTH: _scales(
        (1.0, "km kms kilometre kilometres kilometer kilometers"),
        (0.001, "m metre metres meter meters"),
        (1.609344, "mi mile miles"),
        (0.0003048, "ft feet"),
    ),
    Kind.AMOUNT: _scales(
        (1.0, "pax passenger passengers trips people persons inhabitants seats"),
        (1.0, "perhour perperiod perday hourly daily"),
        _THOUSANDS,
        (1e6, "million millions"),
    ),
    Kind.COST: _scales((1.0, "eur euro euros chf usd gbp vehicles"), _THOUSANDS),
    Kind.WHOLE: _scales((1.0, "x h perhour perperiod tph trains trainsh trainsperhour")),
    Kind.LATITUDE: _scales((1.0, "deg degrees wgs84 n north"), (-1.0, "s south")),
    Kind.LONGITUDE: _scales((1.0, "deg degrees wgs84 e east"), (-1.0, "w west")),
}
_SCALES |= {Kind.TIMES: _SCALES[Kind.TIME], Kind.FREQUENCY: _SCALES[Kind.WHOLE]}


def is_hourly(text: str) -> bool:
    """Whether a unit, or a figure with its unit, counts by the hour."""
    return bool(_HOURLY.search(word_key(text)))


def scale_of(unit: str, kind: Kind) -> float | None:
    """What to multiply by, or None if this is no unit of that kind of column."""
    word, scales = word_key(unit), _SCALES.get(kind, {})
    return scales.get(word, scales.get(word.removeprefix("in")))
