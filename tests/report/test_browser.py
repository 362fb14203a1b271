import json
from dataclasses import replace

import pytest

from lineplan_dsl.report.comparison import compare
from lineplan_dsl.report.comparison_page import render_comparison
from lineplan_dsl.report.page import render_report
from lineplan_dsl.results.document import from_document, to_json
from lineplan_dsl.results.store import read_result
from tests.stored_results import VERSION_1, VERSION_2, sketch


@pytest.fixture(scope="module")
def regional():
    return read_result(VERSION_1)


def highlighted(page):
    return page.eval_on_selector_all(
        "path.line",
        "all => all.filter(p => getComputedStyle(p).opacity == 1).map(p => p.dataset.line)",
    )


def test_the_page_has_every_part(visit, regional):
    page = visit(render_report(regional))
    assert f"{regional.objective:,.0f}" in page.inner_text("#objective")
    assert f"{regional.shares.direct:.1%} direct" in page.inner_text("#shares")
    assert page.locator("#lines tbody tr").count() == len(regional.lines)
    for part in ("#loads tbody tr", "#worst-served tbody tr", "#progress circle"):
        assert page.locator(part).first.is_visible()


def test_choosing_a_line_highlights_it_and_shows_its_stops(visit, regional):
    page = visit(render_report(regional))
    page.click("#line-list [data-line='2']")
    assert highlighted(page) == ["2"]
    assert page.locator(".profile:visible li").count() == len(regional.lines[2].stops)
    page.click("#lines [data-line='1']")
    assert highlighted(page) == ["1"]
    page.keyboard.press("Escape")
    assert len(highlighted(page)) == len(regional.lines)


def test_the_map_shows_loads_and_zooms(visit, regional):
    page = visit(render_report(regional))
    page.click("[data-show=loads]")
    assert page.is_visible(".flows")
    assert not page.is_visible(".lines")
    width = "document.querySelector('.map').viewBox.baseVal.width"
    whole = page.evaluate(width)
    page.click("[aria-label='Zoom in']")
    assert page.evaluate(width) == pytest.approx(whole / 1.5)
    page.click("text=Fit")
    assert page.evaluate(width) == whole


def test_the_line_table_sorts_by_number(visit, regional):
    page = visit(render_report(regional))
    page.click("#lines th:text-is('Peak load')")
    order = page.eval_on_selector_all("#lines tbody tr", "all => all.map(r => +r.dataset.line)")
    peaks = [round(regional.lines[index].peak_load) for index in order]
    assert peaks == sorted(peaks)


def test_names_stay_text(visit):
    name = "</script><script>console.log(1)</script><img src=x>\"'{{ 1 }}"
    result = sketch({name: ([name, "B"], 1)}, minutes={(name, "B"): 30})
    result = replace(result, name=name, notes=(name,), reasons=(name,), overrides=(name,))
    for html in (render_report(result), render_comparison(compare(result, result), (name, name))):
        page = visit(html)
        assert name in page.inner_text("h1")
        assert page.locator("script, img").count() == 1


def test_a_changed_line_is_highlighted_on_both_maps(visit):
    before, after = sketch({"L": ("AB", 1), "M": ("BC", 1)}), sketch({"N": ("BC", 2)}, idle=["AB"])
    page = visit(render_comparison(compare(before, after), ("today", "tomorrow")))
    page.click("td.changed")
    assert highlighted(page) == ["b1", "a0"]
    colours = page.eval_on_selector_all(
        ".line.chosen", "all => all.map(p => p.getAttribute('stroke'))"
    )
    assert colours[0] == colours[1]


def shown(page, selector, attribute):
    return [each.get_attribute(attribute) for each in page.locator(f"{selector}:visible").all()]


def test_a_band_has_its_own_figures_and_the_years_colours(visit):
    week = read_result(VERSION_2)
    week = replace(week, lines=week.lines[::-1])  # so that Sunday's one line is not the first
    page = visit(render_report(week))
    assert "3,591,400" in page.inner_text("#objective")
    assert page.locator("#routes td").all_inner_texts()[:4] == ["Spur", "B – D", "30 min", "off"]
    _, main = shown(page, "path.line", "stroke")
    places = shown(page, ".label", "x")
    page.click(".tabs >> text=sunday")
    assert not page.is_visible("#objective")
    assert page.is_visible("text=Sundays 10:00-20:00 >> visible=true")
    assert "2,710" in page.inner_text("#objective-2")
    assert shown(page, "path.line", "stroke") == [main]
    assert shown(page, ".label", "x") == places
    page.click("#atlas-2 [data-show=loads]")
    assert page.is_visible("#atlas-2 .flows")


def test_a_headway_leads_to_the_lines_loads_in_that_band(visit):
    page = visit(render_report(read_result(VERSION_2)))
    page.click("#routes >> text=30 min")
    assert "Every 30 min · 15 min · 200 seats" in page.inner_text(".profile:visible")
    page.click(".tabs >> text=sunday")
    assert "Spur does not run in this band" in page.inner_text(".profile:visible")


def test_names_of_bands_stay_text(visit):
    name = "</script><img src=x>\"'{{ 1 }}"
    text = to_json(read_result(VERSION_2)).replace('peak"', json.dumps(name)[1:])
    result = from_document(json.loads(text))
    for html in (render_report(result), render_comparison(compare(result, result), ("a", "b"))):
        page = visit(html)
        page.click("#bands tr[data-open='1']")
        assert page.inner_text(".tabs [aria-pressed=true]") == name
        assert page.locator("h2:visible").first.inner_text().startswith(name)
        assert page.locator("script, img").count() == 1
