"""Stretches that several lines share, each tagged with their combined frequency."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import networkx as nx

from lineplan_dsl.report.corridors import Segment
from lineplan_dsl.report.labels import Label, text_width
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.wording import departures

_HEIGHT, _CLEARANCE = 14, 5
_MOST_TAGS = 60  # more would hide the lines


@dataclass(frozen=True)
class Trunk:
    frequency: float  # in the busier direction
    text: str
    centre: complex

    @cached_property
    def width(self) -> float:
        return text_width(self.text, 10, bold=True) + 6

    @property
    def corners(self) -> tuple[complex, complex]:
        half = complex(self.width, _HEIGHT) / 2
        return self.centre - half, self.centre + half

    def covers(self, point: complex, radius: float) -> bool:
        apart = point - self.centre
        return abs(apart.real) < self.width / 2 + radius and abs(apart.imag) < _HEIGHT / 2 + radius

    def hides(self, label: Label) -> bool:
        (low, high), (first, last) = self.corners, label.corners
        across = low.real < last.real and first.real < high.real
        return across and low.imag < last.imag and first.imag < high.imag


def tag_trunks(
    result: Result,
    courses: Sequence[Sequence[int]],
    bundles: Mapping[Segment, Sequence[int]],
    points: Sequence[complex],
    labels: Sequence[Label] = (),
) -> list[Trunk]:
    """The busiest first, each on its longest segment that has room."""
    frequency: dict[tuple[int, int], float] = defaultdict(int)
    for line, course in zip(result.lines, courses, strict=True):
        for run in (course, course[::-1])[: 1 if line.directed else 2]:
            for step in pairwise(run):
                frequency[step] += line.frequency
    combined = {(a, b): max(frequency[a, b], frequency[b, a]) for a, b in bundles}
    shared = {
        stretch: tuple(lines)
        for stretch, lines in bundles.items()
        if combined[stretch] > max(result.lines[line].frequency for line in lines)
    }
    tags: list[Trunk] = []
    for trunk in sorted(_trunks(shared), key=lambda trunk: -combined[trunk[0]]):
        for start, end in sorted(trunk, key=lambda ends: -abs(points[ends[0]] - points[ends[1]])):
            total = combined[start, end]
            tag = Trunk(total, departures(total, result), (points[start] + points[end]) / 2)
            crowded = any(tag.covers(other.centre, other.width / 2) for other in tags)
            crowded = crowded or any(map(tag.hides, labels))
            if not crowded and not any(tag.covers(point, _CLEARANCE) for point in points):
                tags.append(tag)
                break
        if len(tags) == _MOST_TAGS:
            break
    return tags


def _trunks(shared: Mapping[Segment, tuple[int, ...]]) -> Iterator[list[Segment]]:
    """Segments that join up and carry the same lines."""
    by_lines = defaultdict(list)
    for stretch, lines in shared.items():
        by_lines[lines].append(stretch)
    for stretches in by_lines.values():
        for stations in nx.connected_components(nx.Graph(stretches)):
            yield [stretch for stretch in stretches if stretch[0] in stations]
