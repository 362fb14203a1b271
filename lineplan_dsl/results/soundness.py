"""Whether the parts of a result that was read fit each other."""

from collections.abc import Sequence
from dataclasses import astuple
from itertools import pairwise

from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.results.record import LineRecord, Result, routes_of


def check_result(result: Result) -> None:
    """Raises ValueError if they do not."""
    for each in (result, *map(result.in_band, result.bands)):
        _check_references(each)
    _check_bands(result)
    JourneyCost.from_settings(result.settings)  # raises on a setting that is no number


def _check_bands(result: Result) -> None:
    def routes(lines: Sequence[LineRecord]) -> dict[str, object]:
        return {line.name: (line.stops, line.frequencies) for line in lines}

    of_bands = routes_of({band.name: band.lines for band in result.bands})
    if result.bands and routes(of_bands) != routes(result.lines):
        raise ValueError("the lines are not those of the bands")
    if result.bands and result.period is None:
        raise ValueError("the period is missing")


def _check_zones(result: Result) -> None:
    stops, zones = {each.id for each in result.stops}, {each.id for each in result.zones}
    is_sound = all(part.zone in zones for part in result.stations[len(stops) :])
    is_sound &= all(stops.issuperset(each.stations) for each in result.counts)
    is_sound &= all(stops.issuperset(each.stops) for each in result.lines)
    is_sound &= len({tuple(zone.groups) for zone in result.zones}) <= 1
    if access := result.access:
        is_sound &= {*map(len, astuple(access)[: 4 if access.jobs else 3])} == {len(zones) or -1}
    if not is_sound:
        raise ValueError("the zones or the counts do not fit the network")


def _check_references(result: Result) -> None:
    known = {station.id for station in result.stations}
    if any(len({each.start, each.end} & known) != 2 for each in result.connections):
        raise ValueError("a connection does not join two known stations")
    if any(len({each.start, each.end} & known) != 2 for each in result.walks):
        raise ValueError("a walk does not join two known stations")
    for line in result.lines:
        legs = [set(leg) for leg in pairwise(line.stops)]
        used = [result.connections[index] for index in line.connections]
        fits = legs == [{each.start, each.end} for each in used] and len(line.loads) <= 2
        fits &= len(line.times) in (0, len(legs)) and len(line.calls) in (0, len(line.stops))
        fits &= len(line.boarding) == len(line.alighting) in (0, len(line.stops))
        if not (legs and fits and line.seats > 0) or any(
            len(row) != len(legs) for row in line.loads
        ):
            raise ValueError(f"line {line.name} does not fit the network")
    is_unlimited = result.settings.get("lines.budget") == "unlimited"
    if result.has_plan != (result.objective is not None) or (result.lines and not result.has_plan):
        raise ValueError("a plan needs both a cost and an objective")
    if result.has_plan and result.budget is None and not is_unlimited:
        raise ValueError("the budget is missing")
    if not all(known.issuperset(trip.way.stations) for trip in result.fixed_trips):
        raise ValueError("a fixed trip names an unknown station")
    _check_zones(result)
    journeys = result.journeys
    if min(journeys.passengers, default=1) <= 0:
        raise ValueError("a journey has no passengers")
    if len({len(column) for column in vars(journeys).values()}) > 1:
        raise ValueError("the columns of the journeys differ in length")
    if not all(0 <= end < len(known) for end in journeys.origin + journeys.destination):
        raise ValueError("a journey names an unknown station")
