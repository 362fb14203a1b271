"""A whole result, or one of its bands, as a page shows it."""

from dataclasses import dataclass, replace

from lineplan_dsl.report.transit_map import Drawing, draw
from lineplan_dsl.results.record import BandRecord, LineRecord, Result


@dataclass(frozen=True)
class View:
    result: Result
    drawing: Drawing
    keys: list[str]  # by line: what the page's script knows its route by, the same in all bands
    band: BandRecord | None = None

    @classmethod
    def of(cls, result: Result, drawing: Drawing, prefix: str = "") -> "View":
        return cls(result, drawing, [f"{prefix}{index}" for index in range(len(result.lines))])

    def in_band(self, band: BandRecord) -> "View":
        """Its routes keep their order and colours, and its stations their places."""
        route = {line.name: index for index, line in enumerate(self.result.lines)}
        lines = tuple(sorted(band.lines, key=lambda line: route[line.name]))
        alone, routes = (
            replace(self.result.in_band(band), lines=lines),
            [route[x.name] for x in lines],
        )
        colours = {index: self.drawing.colours[at] for index, at in enumerate(routes)}
        drawing = draw(alone, colours, base=self.drawing)
        return View(alone, drawing, [self.keys[at] for at in routes], band)

    def key(self, line: LineRecord) -> str:
        return self.keys[self.result.lines.index(line)]

    def colour(self, line: LineRecord) -> str:
        return self.drawing.colours[self.result.lines.index(line)]
