"""The true map of a town, in a real browser."""

import json
import math
import random
from dataclasses import replace

import pytest

from lineplan_dsl.report.comparison import compare
from lineplan_dsl.report.comparison_page import render_comparison
from lineplan_dsl.report.page import render_report
from lineplan_dsl.results.store import read_result
from tests.browsers import WINDOW, centre
from tests.commands import lpdsl
from tests.stored_results import sketch

SIDE = 14


def street(row, columns=range(SIDE)):
    return [f"Stop {row}-{column}" for column in columns]


def grid(lines):
    """Stops some 250 m apart, and lines that are all green."""
    draw = random.Random(1)
    places = {
        name: (60 + 0.002 * (row + draw.random() / 2), 25 + 0.004 * (at + draw.random() / 2))
        for row in range(SIDE)
        for at, name in enumerate(street(row))
    }
    result = sketch(lines, places, {("Stop 0-0", "Stop 0-5"): 30})
    own = tuple(replace(line, colour="#00aa00", route=line.name) for line in result.lines)
    return replace(result, lines=own, settings={"lines.period": 60})


ROWS = {str(row): (street(row), 2) for row in range(SIDE)}
TOWN = grid(ROWS)


@pytest.fixture
def changed(visit):
    lines = {name: line for name, line in ROWS.items() if name not in ("3", "4")}
    after = grid(lines | {"3+4": (street(3, range(SIDE - 1)) + street(4)[::-1], 2)})
    return visit(render_comparison(compare(TOWN, after), ("today", "new")))


def zoom_in(page):
    """And wait for the end of it."""
    before = page.inner_text(".leaflet-control-scale-line")
    page.click(".leaflet-control-zoom-in")
    page.wait_for_selector(f".leaflet-control-scale-line:not(:text-is('{before}'))")
    page.wait_for_selector(".leaflet-zoom-anim", state="detached")


def boxes(page, selector):
    script = "all => all.map(x => [x.dataset.id, x.getBoundingClientRect().toJSON()])"
    return dict(page.eval_on_selector_all(selector, script))


def middle(box):
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_each_name_is_nearest_its_own_stop_and_covers_none_at_any_zoom(visit):
    page, heights = visit(render_report(TOWN)), set()
    for _ in range(3):
        dots = {id: middle(box) for id, box in boxes(page, "path.stop").items()}
        names = boxes(page, ".name span")
        assert len(names) > 5
        for id, box in names.items():
            assert min(dots, key=lambda x: math.dist(dots[x], middle(box))) == id
            assert not any(
                box["left"] < x < box["right"] and box["top"] < y < box["bottom"]
                for x, y in dots.values()
            )
            heights.add(round(box["height"]))
        zoom_in(page)
    assert len(heights) == 1


def test_the_map_is_to_scale_and_lines_of_one_colour_are_told_apart(visit):
    page = visit(render_report(TOWN))
    a, b, c = (centre(page, f'path.stop[data-id="Stop {x}"]') for x in ("0-0", "0-13", "13-0"))
    x, y, z = (
        next(s for s in TOWN.stations if s.id == f"Stop {x}") for x in ("0-0", "0-13", "13-0")
    )
    across, up = (math.hypot(p.lat - x.lat, (p.lon - x.lon) / 2) for p in (y, z))
    assert math.dist(a, b) / math.dist(a, c) == pytest.approx(across / up, rel=0.01)
    colours = page.eval_on_selector_all(
        "path.line", "all => all.map(x => x.getAttribute('stroke'))"
    )
    assert len(set(colours)) == SIDE


def test_a_stop_is_clicked_or_found_and_shows_its_lines(visit):
    page = visit(render_report(TOWN))
    page.locator(".town-map").scroll_into_view_if_needed()
    page.mouse.click(*centre(page, 'path.stop[data-id="Stop 5-5"]'))
    assert page.inner_text(".details h2") == "Stop 5-5"
    page.fill("#search", "stop 12-3")
    page.keyboard.press("Enter")
    assert page.locator(".calling .badge").all_inner_texts() == ["12"]
    assert "every 30 min" in page.inner_text(".calling")


def test_a_line_low_in_the_list_is_shown_from_its_top(visit):
    first = TOWN.lines[-1]
    loads = (tuple(90.0 if at == 4 else 5.0 for at in range(SIDE - 1)), first.loads[1])
    page = visit(
        render_report(replace(TOWN, lines=(*TOWN.lines[:-1], replace(first, loads=loads))))
    )
    for _ in range(2):
        zoom_in(page)
    page.locator(".details").evaluate("x => { x.style.maxHeight = '200px'; x.scrollTop = 999 }")
    page.click(".details [data-line='13']")
    assert page.locator(".details").evaluate("x => x.scrollTop") == 0
    assert page.inner_text("li.fullest button") == "Stop 13-4"
    assert set(street(13)) <= set(boxes(page, "path.stop"))
    page.click(".back")
    assert page.locator(".details .line-list button").count() == SIDE


def test_the_keyboard_does_everything(visit):
    page = visit(render_report(TOWN))
    page.press("#lines [data-line='2']", "Enter")
    assert "Stop 2-0" in page.inner_text(".details h2")
    page.press("#lines th:text-is('Line')", "Enter")
    assert page.get_attribute("#lines th:text-is('Line')", "aria-sort") == "ascending"
    page.keyboard.press("Escape")
    page.press(".details [data-line='9']", "Enter")
    page.keyboard.press("Escape")
    assert page.get_attribute(":focus", "data-line") == "9"
    page.press(".town-map", "ArrowUp")
    page.wait_for_selector(".leaflet-map-pane:not([style*='(0px, 0px'])", state="attached")


def test_a_dropped_line_shows_what_takes_over(changed):
    rows = changed.locator(".details .badge").all_inner_texts()
    assert rows[2:6] == ["2", "3", "4", "5"] or rows[2:7] == ["2", "3", "3+4", "4", "5"]
    changed.click(".details .dropped")
    text = changed.inner_text(".details")
    assert "It gives up 13 legs. 12 of them still run, on 3+4" in text
    assert "Left without a line: Stop 3-13" in text
    assert "It joins parts of 3 and 4" in text
    for each in changed.locator(".town-map").all():
        assert each.locator("path.line.chosen").count() == 1
        assert each.locator("path.ringed").get_attribute("data-id") == "Stop 3-13"


def test_a_line_has_the_colour_of_its_own_report(visit):
    def colours(page, selector):
        script = "all => all.map(x => [x.textContent, x.style.background])"
        return dict(page.eval_on_selector_all(f"#lines {selector} .badge", script))

    after = grid({name: ROWS[name] for name in "975"})
    own = colours(visit(render_report(after)), "td")
    both = visit(render_comparison(compare(TOWN, after), ("today", "new")))
    assert colours(both, "td:nth-child(3)") == own
    assert own.items() < colours(both, "td:nth-child(2)").items()


def test_a_stop_with_fixed_trips_alone_is_not_said_to_be_left(visit, ashwick, tmp_path):
    school = "trip School = Works -> Southmead { service = bus, leaves = [07:40, 15:10] }"
    ashwick.write_text(f"{ashwick.read_text()}lines {{ {school} }}")
    rows = ashwick.with_name("plan.csv").read_text().splitlines()
    (tmp_path / "cut.csv").write_text("\n".join(rows[:4]))
    lpdsl("evaluate", ashwick, tmp_path / "cut.csv", "--out", tmp_path, code=1)
    page = visit(render_report(read_result(tmp_path)))
    assert page.inner_text("#without-line") == "No line calls at Baths, Business Park, Mill Lane."
    page.fill("#search", "Works")
    page.keyboard.press("Enter")
    assert "It keeps 2 fixed trips" in page.inner_text(".calling")


def test_both_maps_move(changed):
    zoom_in(changed)
    first, second = changed.locator(".leaflet-control-scale-line").all()
    assert first.inner_text() == second.inner_text()
    assert first.bounding_box()["width"] == second.bounding_box()["width"]


def test_no_column_is_cut_off_on_a_telephone_or_on_paper(changed):
    widest = """() => Math.max(...[...document.querySelectorAll('td, .town-map')]
        .map(x => x.getBoundingClientRect().right))"""
    try:
        changed.set_viewport_size({"width": 390, "height": 800})
        assert changed.evaluate(widest) <= 390
        changed.set_viewport_size({"width": 703, "height": 1000})  # A4, within its margins
        changed.emulate_media(media="print")
        assert changed.evaluate(widest) <= 703
        assert changed.locator(".print-key .badge:visible").count() >= SIDE
    finally:
        changed.emulate_media(media="screen")
        changed.set_viewport_size(WINDOW)


def test_names_stay_text_on_the_map(visit):
    name = "</script><img src=x>\"'{{ 1 }}"
    result = sketch({name: ([name, "B"], 1)}, {name: (60, 25), "B": (60.002, 25)}, {(name, "B"): 9})
    page = visit(render_report(result))
    page.click(".details .badge")
    page.mouse.move(*centre(page, "path.stop"))
    assert name in page.locator(".name").all_inner_texts()
    assert page.locator("img").count() == 0


def test_the_first_screen_serves_a_board(visit, ashwick, tmp_path):
    rows = ashwick.with_name("plan.csv").read_text().splitlines()
    (tmp_path / "cut.csv").write_text(
        "\n".join([rows[0], rows[1].replace(",3,", ",2,"), *rows[2:4]])
    )
    lpdsl("evaluate", ashwick, tmp_path / "cut.csv", "--out", tmp_path, code=1)
    page = visit(render_report(read_result(tmp_path)))
    board = page.inner_text("#board")
    for words in (
        *(
            "Vehicles",
            "Hours a year",
            "Dropped: line 4. Other headways: line 1.",
            "Weekdays 06:00-20:00",
        ),
        *("11 of 19 stations lose a quarter", "The demand is a guess"),
    ):
        assert words in board
    assert page.locator("#board").bounding_box()["y"] < WINDOW["height"] / 2
    assert page.locator(".leaflet-streets-pane canvas").count() == 1
    assert not any(x in page.inner_text("main") for x in ("solve.", "demand.", "Compiling"))


def test_geojson_has_the_loads_of_each_segment(ashwick, tmp_path):
    lpdsl("evaluate", ashwick, ashwick.with_name("plan.csv"), "--out", tmp_path)
    lpdsl("export", "geojson", tmp_path)
    features = json.loads((tmp_path / "plan.segments.geojson").read_text())["features"]
    found = {(x["properties"]["from"], x["properties"]["to"]): x["properties"] for x in features}
    line = read_result(tmp_path).bands[0].lines[0]
    assert len(found) == 2 * 18
    assert found[line.stops[:2]]["passengers"] == line.loads[0][0] > 0
