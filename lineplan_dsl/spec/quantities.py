"""What a formula comes to: a number with its unit, plus multiples of measures and of `today`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.kinds import LARGEST
from lineplan_dsl.spec.tree import Phrase

NUMBER, TIME, HOURS, SHARE = "a plain number", "minutes", "hours", "a percentage"
ANY_UNIT = frozenset({NUMBER, TIME, HOURS})
MOST_TERMS = 1000


@dataclass(frozen=True)
class Selection:
    """A filter as written, such as `service = [local, night]`."""

    kind: str
    values: tuple[Phrase, ...]
    place: Place

    def __str__(self) -> str:
        values = ", ".join(map(str, self.values))
        return f"{self.kind} = {values if len(self.values) == 1 else f'[{values}]'}"


@dataclass(frozen=True)
class Part:
    """A multiple of a built-in measure, over the lines that match all its filters."""

    measure: str
    place: Place
    weight: float = 1.0
    filters: tuple[Selection, ...] = ()

    def __str__(self) -> str:
        filters = ", ".join(map(str, self.filters))
        return f"{self.measure} {{ {filters} }}" if filters else self.measure


@dataclass(frozen=True)
class Quantity:
    constant: float = 0.0
    units: frozenset[str] = frozenset({NUMBER})  # those that it may have: `10% * 2` has two
    parts: tuple[Part, ...] = ()
    today: float = 0.0
    text: str = field(default="", compare=False)

    @property
    def varies(self) -> bool:
        return bool(self.parts or self.today)

    @property
    def is_plain(self) -> bool:
        return self.units == {NUMBER} and not self.varies

    @property
    def key(self) -> list[object]:
        """What it means, wherever and however it is written."""
        return [self.constant, self.today, [[str(part), part.weight] for part in self.parts]]

    def scaled(self, factor: float) -> Quantity:
        parts = tuple(replace(part, weight=factor * part.weight) for part in self.parts)
        return Quantity(factor * self.constant, self.units, parts, factor * self.today)

    def plus(self, other: Quantity, place: Place) -> Quantity:
        one, other = alike(self, other, place, "added to")
        parts = {str(part): part for part in one.parts}
        for part in other.parts:
            weight = parts[str(part)].weight if str(part) in parts else 0.0
            parts[str(part)] = replace(part, weight=weight + part.weight)
        if len(parts) > MOST_TERMS:
            cause = f"this formula has more than {MOST_TERMS:,} terms"
            raise InputError.of(cause, place, "give a filter a list of values")
        constant, today = one.constant + other.constant, one.today + other.today
        return Quantity(constant, one.units, tuple(parts.values()), today).checked(place)

    def times(self, other: Quantity, place: Place) -> Quantity:
        if self.varies and other.varies:
            cause = f"{self._noun} cannot be multiplied by {other._noun}"
            raise InputError.of(cause, place, "measures combine linearly: multiply by a number")
        one, factor = (other, self) if other.varies or other.units == {TIME} else (self, other)
        if factor.units == {TIME} and NUMBER not in one.units:
            raise InputError.of("minutes cannot be multiplied by minutes", place)
        units = factor.units if factor.units == {TIME} else one.units
        if not one.varies and SHARE in one.units | factor.units and units != {TIME}:
            units = one.units | factor.units
        return replace(one.scaled(factor.constant), units=units).checked(place)

    def over(self, other: Quantity, place: Place) -> Quantity:
        if other.varies:
            fix = "measures combine linearly: write `a <= 2 * b` for `a / b <= 2`"
            raise InputError.of(f"nothing can be divided by {other._noun}", place, fix)
        if not other.constant:
            raise InputError.of("this divides by zero", place)
        units = self.units
        if other.units == {TIME} and units != {TIME}:
            raise InputError.of(f"{self._noun} cannot be divided by minutes", place)
        if other.units == {TIME} or SHARE in units & other.units:
            units = frozenset({NUMBER})
        return replace(self.scaled(1 / other.constant), units=units).checked(place)

    def checked(self, place: Place) -> Quantity:
        numbers = self.constant, self.today, *(part.weight for part in self.parts)
        if max(map(abs, numbers)) > LARGEST:
            raise InputError.of("this number is too large", place, f"stay below {LARGEST:g}")
        return self

    @property
    def _noun(self) -> str:
        if self.parts and (self.units != {TIME} or self.parts[0].measure == "mean_journey"):
            return f"`{self.parts[0].measure}`"
        return "`today`" if self.today and self.units == ANY_UNIT else min(self.units)


def alike(one: Quantity, other: Quantity, place: Place, verb: str) -> tuple[Quantity, Quantity]:
    """Both in a unit that they share. Beside `hours`, a time counts in hours."""
    one, other = _in_hours(one, other), _in_hours(other, one)
    if units := one.units & other.units:
        return replace(one, units=units), replace(other, units=units)
    fix = "give a time its unit, as in `3 min`, and leave it off anything else"
    if one.parts and other.parts:
        fix = "give one a weight in minutes, as in `2 min * vehicles`"
    elif {SHARE} in (one.units, other.units):
        fix = "multiply by it, as in `90% * today`"
    raise InputError.of(f"{other._noun} cannot be {verb} {one._noun}", place, fix)


def _in_hours(time: Quantity, other: Quantity) -> Quantity:
    if time.units != {TIME} or HOURS not in other.units or TIME in other.units:
        return time
    return replace(time.scaled(1 / 60), units=frozenset({HOURS}), today=time.today)
