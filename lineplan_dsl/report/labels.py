"""Placing station names so that none covers another."""

import cmath
import math
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lineplan_dsl.report.layout import Points
from lineplan_dsl.runtime.arrays import Ints

_LONGEST_NAME = 28
_CELL = 2.0
_MANY_STATIONS = 1000  # then the minor ones try fewer spots
_MARGIN = 420  # room for the longest name beyond the outermost station
_HEIGHT = 1.25  # of a label, in font sizes
# Sixteenths of a turn from the east, best first.
_DIRECTIONS = (0, 8, 12, 4, 14, 2, 10, 6, 15, 1, 9, 7, 13, 3, 11, 5)


@dataclass(frozen=True)
class Label:
    station: int
    text: str
    size: float
    bold: bool
    centre: complex
    width: float

    @property
    def corners(self) -> tuple[complex, complex]:
        half = complex(self.width, self.size * _HEIGHT) / 2
        return self.centre - half, self.centre + half


@lru_cache(maxsize=64)
def text_width(text: str, size: float, bold: bool) -> float:
    """Close to Arial's. The SVG fits the text to this width, whatever font draws it."""
    return size * (1.07 if bold else 1.0) * sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if unicodedata.combining(character):
        return 0.0
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    for group, width in (("ijlI.,'|", 0.26), (" ftr-/()", 0.35), ("mwMW", 0.85)):
        if character in group:
            return width
    return 0.7 if character.isupper() else 0.57


class LabelPlacer:
    """A raster of the map, which knows where there are lines, stations and labels."""

    def __init__(self, points: Points) -> None:
        self._points = points
        self._origin = complex(points.real.min(), points.imag.min()) - _MARGIN * (1 + 1j)
        extent = np.array([np.ptp(points.real), np.ptp(points.imag)]) + 2 * _MARGIN
        self._inked = np.zeros((extent / _CELL).astype(int) + 1, dtype=bool)
        self._marked = self._inked.copy()
        self._taken = self._inked.copy()

    def add_stroke(self, start: complex, end: complex, width: float) -> None:
        half = 0.42 * width + 1
        steps = math.ceil(abs(end - start) / max(_CELL, width / 3)) + 1
        points = start - self._origin + (end - start) * np.arange(steps + 1)[:, None] / steps
        cells = np.arange(int(2 * half / _CELL) + 2)
        across, down = (
            np.minimum((x - half) // _CELL + cells, (x + half) // _CELL).clip(0, size - 1)
            for x, size in zip((points.real, points.imag), self._inked.shape, strict=True)
        )
        self._inked[across.astype(int)[:, :, None], down.astype(int)[:, None, :]] = True

    def add_marker(self, centre: complex, radius: float) -> None:
        half = 0.75 * radius * (1 + 1j)
        self._marked[self._cells(centre - half, centre + half)] = True

    def reserve(self, low: complex, high: complex) -> None:
        self._taken[self._cells(low - 2, high + 2)] = True

    def place(
        self, station: int, name: str, radius: float, sizes: Sequence[float], bold: bool
    ) -> Label | None:
        """The clearest spot by the station, at the first size that fits well; or None."""
        text = " ".join(name.split())
        text = text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
        here = np.abs(self._points - self._points[station])
        near = np.flatnonzero(here < text_width(text, sizes[0], bold) + 8 * sizes[0] + 2 * radius)
        best, lowest = None, math.inf if bold else 3.2
        for shrunk, size in enumerate(sizes):
            for penalty, label in self._candidates(station, text, radius, size, bold):
                penalty += 0.6 * shrunk
                cells = self._cells(*label.corners)
                if penalty < lowest and not self._taken[cells].any():
                    penalty += 12 * float(self._inked[cells].mean())
                    penalty += 3 * bool(self._marked[cells].any())
                    penalty += self._confusion(label, near) if penalty < lowest else 0
                    if penalty < lowest:
                        best, lowest = label, penalty
        if best:
            self.reserve(*best.corners)
        return best

    def _candidates(
        self, station: int, text: str, radius: float, size: float, bold: bool
    ) -> Iterator[tuple[float, Label]]:
        width = text_width(text, size, bold)
        for further in range(5 if bold else 1 if len(self._points) > _MANY_STATIONS else 3):
            for rank, sixteenths in enumerate(_DIRECTIONS):
                way = cmath.rect(1, sixteenths * math.pi / 8)
                anchor = complex(self._points[station]) + way * (radius + 3 + 0.45 * size * further)
                across, down = (max(-1, min(1, 2 * part)) for part in (way.real, way.imag))
                centre = anchor + complex(across * width, down * size * _HEIGHT) / 2
                yield 0.02 * rank + 0.45 * further, Label(station, text, size, bold, centre, width)

    def _confusion(self, label: Label, near: Ints) -> float:
        """A penalty if another station is nearer to the label than its own."""
        apart = self._points[near] - label.centre
        across = np.maximum(np.abs(apart.real) - label.width / 2, 0)
        down = np.maximum(np.abs(apart.imag) - label.size * _HEIGHT / 2, 0)
        return 0.0 if near[np.hypot(across, down).argmin()] == label.station else 0.7

    def _cells(self, low: complex, high: complex) -> tuple[slice, slice]:
        low, high = (low - self._origin) / _CELL, (high - self._origin) / _CELL
        return (
            slice(max(0, int(low.real)), max(1, int(high.real) + 1)),
            slice(max(0, int(low.imag)), max(1, int(high.imag) + 1)),
        )
