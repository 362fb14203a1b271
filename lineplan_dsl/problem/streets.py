"""The streets on which buses may drive."""

from dataclasses import dataclass
from typing import NamedTuple

from lineplan_dsl.runtime.arrays import Floats


class Street(NamedTuple):
    points: Floats  # rows of latitude and longitude. Streets meet where they share one
    one_way: bool  # in the order of its points
    is_main: bool


@dataclass(frozen=True, eq=False)
class Streets:
    streets: tuple[Street, ...]
    credit: str = ""  # that a map of them must give
