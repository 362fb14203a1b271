"""The kinds of value that settings and attributes take, and how each is read."""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from lineplan_dsl.problem.week import Window, read_clock, read_window
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.mistakes import did_you_mean, stray_part
from lineplan_dsl.spec.tree import Formula, Items, Phrase, Value

LARGEST = 1e12  # solvers take much larger numbers for infinity

_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_TIME_PART = re.compile(rf"({_NUMBER}) ?([a-z]+) ?")
SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600),
}
_FLAGS = {"yes": True, "true": True, "no": False, "false": False}


class Kind(ABC):
    is_numeric: ClassVar[bool] = False  # so it may be written as arithmetic

    @property
    @abstractmethod
    def description(self) -> str:
        """Completes "expected ..." in messages, and names the kind in the docs."""

    def read(self, value: Value, folder: Path) -> Any:
        """The value in Python's terms. `folder` is where file names start from."""
        if isinstance(value, Items):
            raise self.refusal(value, "give one value; to try several, use the `sweep` block")
        if isinstance(value, Formula):
            raise stray_part(value)
        return self.read_phrase(value, folder)

    @abstractmethod
    def read_phrase(self, phrase: Phrase, folder: Path) -> Any: ...

    def refusal(self, value: Value, fix: str | None = None) -> InputError:
        return InputError.of(f"expected {self.description}, found `{value}`", value.place, fix)


def is_word(value: Value, word: str) -> bool:
    return str(value).lower() == word


def _number_before(unit: str, phrase: Phrase) -> float | None:
    match = re.fullmatch(rf"({_NUMBER}) ?{unit}", phrase.text.lower()[:100])
    return float(match[1]) if match else None


def _within_limits(number: float, phrase: Phrase) -> float:
    if abs(number) > LARGEST:
        raise InputError.of(f"`{phrase}` is too large", phrase.place, f"stay below {LARGEST:g}")
    if 0 < abs(number) < 1 / LARGEST:
        fix = f"write 0, or stay above {1 / LARGEST:g}"
        raise InputError.of(f"`{phrase}` is too small", phrase.place, fix)
    return number


@dataclass(frozen=True)
class Number(Kind):
    is_numeric = True

    least: float = 0
    greatest: float = math.inf
    whole: bool = False
    positive: bool = False
    unlimited: bool = False  # whether it may be that word, for infinity

    @property
    def description(self) -> str:
        noun = "a whole number" if self.whole else "a number"
        if self.greatest < math.inf:
            return f"{noun} from {self.least:g} to {self.greatest:.0f}"
        text = f"{noun} above 0" if self.positive else f"{noun} of {self.least:g} or more"
        return f"{text}, or `unlimited`" if self.unlimited else text

    def read_phrase(self, phrase: Phrase, folder: Path) -> float:
        if self.unlimited and is_word(phrase, "unlimited"):
            return math.inf
        number = _number_before("", phrase)
        if number is None:
            example = "`1500`" if self.whole else "`1500` or `2.5`"
            raise self.refusal(phrase, f"write digits with no unit, as in {example}")
        fits = self.least <= number <= self.greatest and (number > 0 or not self.positive)
        if not fits or (self.whole and not _within_limits(number, phrase).is_integer()):
            raise self.refusal(phrase)
        return int(number) if self.whole else _within_limits(number, phrase)


class Budget(Number):
    """It may also be a formula of `today`."""


class Frequency(Number):
    """A whole one is an integer, as in the fingerprints by which stored runs are found."""

    def read_phrase(self, phrase: Phrase, folder: Path) -> float:
        number = super().read_phrase(phrase, folder)
        return int(number) if number.is_integer() else number


@dataclass(frozen=True)
class Time(Kind):
    is_numeric = True

    unit: str = "min"  # of the result
    positive: bool = False
    unlimited: str | None = None  # the word for an infinite time

    @property
    def description(self) -> str:
        noun = "a time above 0" if self.positive else "a time"
        return f"{noun} or `{self.unlimited}`" if self.unlimited else noun

    def read_phrase(self, phrase: Phrase, folder: Path) -> float:
        if self.unlimited and is_word(phrase, self.unlimited):
            return math.inf
        text = phrase.text.lower()[:100]
        if _number_before("", phrase) is not None:
            fix = f"write `{text} {self.unit}`; the units are s, min and h"
            raise InputError.of(f"the time `{text}` has no unit", phrase.place, fix)
        parts = _TIME_PART.findall(text)
        if not parts or _TIME_PART.sub("", text) or any(u not in SECONDS_IN for _, u in parts):
            raise self.refusal(phrase, "write a number and s, min or h, as in `15 min`")
        if any(float(number) < 0 for number, _ in parts):
            raise InputError.of("a time cannot be negative", phrase.place)
        per_unit = SECONDS_IN[self.unit]
        time = sum(_converted(float(n), SECONDS_IN[unit], per_unit) for n, unit in parts)
        if self.positive and not time:
            raise self.refusal(phrase)
        return _within_limits(time, phrase)


def _converted(number: float, seconds: int, per_unit: int) -> float:
    return number if seconds == per_unit else number * seconds / per_unit


class TimeSpan(Kind):
    description = "a span of the day"

    def read_phrase(self, phrase: Phrase, folder: Path) -> Window:
        if window := read_window(phrase.text[:100]):
            return window
        raise self.refusal(phrase, "write it as `07:00-09:00`, for 24 hours at most")


class Clock(Kind):
    """It stays text, as in a table."""

    description = "a time of day"

    def read_phrase(self, phrase: Phrase, folder: Path) -> str:
        if read_clock(phrase.text[:100]) is None:
            raise self.refusal(phrase, "write it as `07:45`")
        return phrase.text


class Percentage(Kind):
    """Read as a fraction."""

    description, is_numeric = "a percentage", True

    def read_phrase(self, phrase: Phrase, folder: Path) -> float:
        number = _number_before("%", phrase)
        if number is None or number < 0:
            raise self.refusal(phrase, "write a number of 0 or more and `%`, as in `30%`")
        return _within_limits(number, phrase) / 100


@dataclass(frozen=True)
class Factor:
    times: float


class TimeOrFactor(Kind):
    description, is_numeric = "a time or a factor", True

    def read_phrase(self, phrase: Phrase, folder: Path) -> float | Factor:
        number = _number_before("[x×]", phrase)
        if number is not None and number > 0:
            return Factor(_within_limits(number, phrase))
        try:
            return Time(positive=True).read_phrase(phrase, folder)
        except InputError:
            fix = "write a time such as `120 min` or a factor such as `3x`, above 0"
            raise self.refusal(phrase, fix) from None


class Flag(Kind):
    description = "`yes` or `no`"

    def read_phrase(self, phrase: Phrase, folder: Path) -> bool:
        if phrase.text.lower() not in _FLAGS:
            raise self.refusal(phrase)
        return _FLAGS[phrase.text.lower()]


@dataclass(frozen=True)
class Choice(Kind):
    words: tuple[str, ...]

    @property
    def description(self) -> str:
        return ", ".join(f"`{word}`" for word in self.words[:-1]) + f" or `{self.words[-1]}`"

    def read_phrase(self, phrase: Phrase, folder: Path) -> str:
        word = phrase.text.lower().replace("_", "-")
        for known in self.words:
            if known.replace("_", "-") == word:
                return known
        raise self.refusal(phrase, did_you_mean(word, self.words))


class Minimised(Choice):
    @property
    def description(self) -> str:
        return "`passenger_time`, `cost` or any weighted sum of measures"


class Days(Choice):
    def refusal(self, value: Value, fix: str | None = None) -> InputError:
        if str(value).lower() not in [f"{word}s" for word in self.words]:
            fix = "for other days, or several kinds, add bands or set `days_a_year`"
        return super().refusal(value, fix)


class Text(Kind):
    description = "a name"

    def read_phrase(self, phrase: Phrase, folder: Path) -> str:
        if len(phrase.names) > 1:
            raise self.refusal(phrase, f'put it in quotes: `"{phrase.text}"`')
        if not phrase.text.strip():
            raise self.refusal(phrase)
        return phrase.text.strip()


class Identifier(Text):
    """A name that ends up in a script, and so has no room for anything but a plain word."""

    description = "a plain word"

    def read_phrase(self, phrase: Phrase, folder: Path) -> str:
        if not re.fullmatch(r"\w[\w-]*", phrase.text, re.ASCII):
            raise self.refusal(phrase)
        return phrase.text.lower()


@dataclass(frozen=True)
class File(Kind):
    noun: str = "file"

    @property
    def description(self) -> str:
        return f"a {self.noun} name"

    def read_phrase(self, phrase: Phrase, folder: Path) -> Path:
        if len(phrase.names) > 1 or not phrase.text.strip() or "\0" in phrase.text:
            raise self.refusal(phrase, "put the name in quotes")
        name = phrase.text.strip().replace("\\", "/")
        return Path.home() / name[2:] if name.startswith("~/") else folder / name


@dataclass(frozen=True)
class ListOf(Kind):
    """A list in brackets, or one value alone."""

    item: Kind

    @property
    def description(self) -> str:
        return f"a list, each {self.item.description}"

    def read(self, value: Value, folder: Path) -> Any:
        if not isinstance(value, Items):
            return super().read(value, folder)
        if not value.values:
            raise InputError.of("this list is empty", value.place, "give at least one value")
        return tuple(self.item.read(item, folder) for item in value.values)

    def read_phrase(self, phrase: Phrase, folder: Path) -> Any:
        return (self.item.read(phrase, folder),)


class FlagOrNames(ListOf):
    def read_phrase(self, phrase: Phrase, folder: Path) -> bool | tuple[str, ...]:
        if str(phrase).lower() in _FLAGS:
            return _FLAGS[str(phrase).lower()]
        return tuple(name.text for name in phrase.names)
