"""A whole result, or one of its bands, as a page shows it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from lineplan_dsl.report.town_map import family
from lineplan_dsl.report.transit_map import Drawing, draw
from lineplan_dsl.results.record import BandRecord, LineRecord, Result


@dataclass(frozen=True)
class View:
    result: Result
    drawing: Drawing | None  # None for a town, whose map a script draws
    colours: list[str]  # by line, like the next
    keys: list[str]  # what the page's script knows its route by, the same in all bands
    band: BandRecord | None = None

    @classmethod
    def of(cls, result: Result, drawing: Drawing, prefix: str = "") -> "View":
        return cls(result, drawing, drawing.colours, _keys(result, prefix))

    @classmethod
    def of_town(cls, result: Result, colours: Mapping[str, str], prefix: str = "") -> "View":
        return cls(result, None, [colours[family(x)] for x in result.lines], _keys(result, prefix))

    def in_band(self, band: BandRecord) -> "View":
        """Its routes keep their order and colours, and its stations their places."""
        route = {line.name: index for index, line in enumerate(self.result.lines)}
        lines = tuple(sorted(band.lines, key=lambda line: route[line.name]))
        alone = replace(self.result.in_band(band), lines=lines)
        colours, keys = ([own[route[x.name]] for x in lines] for own in (self.colours, self.keys))
        drawing = self.drawing and draw(alone, dict(enumerate(colours)), base=self.drawing)
        return View(alone, drawing, colours, keys, band)

    def key(self, line: LineRecord) -> str:
        return self.keys[self.result.lines.index(line)]

    def colour(self, line: LineRecord) -> str:
        return self.colours[self.result.lines.index(line)]


def _keys(result: Result, prefix: str) -> list[str]:
    return [f"{prefix}{index}" for index in range(len(result.lines))]
