import math
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import pytest

from lineplan_dsl.report.corridors import find_corridors
from lineplan_dsl.report.figures import fullest_connections, worst_served
from lineplan_dsl.report.lanes import Lanes, order_lanes
from lineplan_dsl.report.page import render_report
from lineplan_dsl.report.transit_map import draw, render_map
from lineplan_dsl.results.colours import line_colours
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.store import read_result
from tests.stored_results import VERSION_1, sketch


@pytest.fixture(scope="module")
def regional():
    return read_result(VERSION_1)


def without_coordinates(result, keep=0):
    blank = [replace(station, lat=None, lon=None) for station in result.stations[keep:]]
    return replace(result, stations=(*result.stations[:keep], *blank))


def test_north_is_up_and_east_is_right(regional):
    at = dict(zip((s.name for s in regional.stations), draw(regional).points, strict=True))
    assert at["Perth"].imag < at["Stirling"].imag < at["Glasgow"].imag
    assert at["Glasgow"].real < at["Falkirk"].real < at["Edinburgh"].real


@pytest.mark.parametrize("located", [0, 1, 12, 28])
def test_every_station_gets_its_own_place_and_label(regional, located):
    drawing = draw(without_coordinates(regional, keep=located))
    assert min(abs(a - b) for a, b in combinations(drawing.points, 2)) > 10
    assert len(drawing.labels) == 28
    for (low, high), (start, end) in combinations((each.corners for each in drawing.labels), 2):
        apart = max((start - high).real, (start - high).imag, (low - end).real, (low - end).imag)
        assert apart > 0


def test_an_express_follows_the_stopping_service(regional):
    number = next(
        number
        for number, each in enumerate(regional.connections)
        if (each.start, each.end, each.service) == ("STI", "PER", "express")
    )
    course = find_corridors(regional).courses[number]
    assert [regional.stations[index].id for index in course] == ["STI", "DBL", "GLE", "PER"]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("north_first", [True, False])
def test_lines_run_side_by_side_on_the_side_they_leave_by(step, north_first):
    points = [0j, 200 + 0j, 100 + 0j, 300 - 100j, 300 + 100j]
    north, south = [0, 2, 1, 3], [0, 2, 1, 4][::step]
    courses = [north, south] if north_first else [south, north]
    lanes = Lanes(points, order_lanes(courses, points), pitch=6, bends=[10] * 5)
    middle = [lanes.curve(courses.index(c), c).at_stations[c.index(2)] for c in (north, south)]
    assert middle == pytest.approx([100 - 3j, 100 + 3j])


@pytest.mark.parametrize("count", [0, 1, 20, 150])
def test_every_line_has_its_own_colour(count):
    assert len(set(line_colours(count, [range(count)]))) == count


@pytest.mark.parametrize(
    "result",
    [
        sketch({"L": ("AB", 1)}),
        sketch({}, idle=["ABC"]),
        sketch({"L": ("AB", 1), "M": ("CD", 1)}, places={"E": (None, None)}),
        sketch({"L": ("ABC", 1)}, places=dict.fromkeys("ABC", (0.0, 0.0))),
        sketch({"L": ("ABC", 1)}, places={"A": (1.0, 5.0), "B": (1.0, 5.0), "C": (2.0, 5.0)}),
        sketch({"L": ("AB", 1)}, places={"A": (0.0, 179.9), "B": (0.0, -179.9)}),
        Result("empty", "auto", "no_plan", 0.0),
    ],
    ids=["one leg", "no lines", "in pieces", "one spot", "twins", "date line", "no network"],
)
def test_odd_networks_are_drawn(result):
    drawing = draw(result)
    assert all(map(math.isfinite, drawing.box))
    assert all(abs(a - b) > 5 for a, b in combinations(drawing.points, 2))
    assert ElementTree.fromstring(render_map(result)).tag.endswith("svg")
    assert render_report(result).count('class="line"') == len(result.lines)


def test_names_stay_text_in_the_svg():
    result = sketch({"]]>&": (["<b>\x1b", '"&amp;'], 1)})
    texts = list(ElementTree.fromstring(render_map(result)).itertext())
    assert {"<b>\ufffd", '"&amp;', "]]>&"} <= set(texts)


def test_loads_add_up_by_direction_of_travel():
    result = sketch({"out": ("AB", 1), "also": ("AB", 2), "back": ("BA", 1)})
    [fullest] = fullest_connections(result)
    assert (fullest.start, fullest.passengers, fullest.seats) == ("A", 60 + 60 + 20, 400)


def test_the_worst_served_lose_most_against_their_shortest_journey():
    result = sketch({"L": ("ABC", 1)}, minutes={"AB": 10, "BC": 12, "AC": 40})
    assert [(each.origin, each.lost) for each in worst_served(result, 9)] == [("A", 300), ("B", 20)]
