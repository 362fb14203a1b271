"""The editor's flows, in real browsers and against a real server."""

import signal
import sys
import zipfile
from contextlib import contextmanager

import psutil
import pytest

from tests.browsers import WINDOW, centre, chromium, firefox, serving
from tests.conftest import ROOT

EXACT = "#exactness .quiet"
NAME = "<img src=x onerror=alert(1)> \"'{{1}}`"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@contextmanager
def tab(browser, address, **options):
    """The test fails if the page's script does, or if it asks any other server."""
    page, trouble = browser.new_page(**{"viewport": WINDOW} | options), []
    page.set_default_timeout(120_000)  # a first run compiles
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: trouble.append(dialog.message))
    page.on("request", lambda x: x.url.startswith((address, "blob:")) or trouble.append(x.url))
    page.goto(address)
    page.wait_for_selector("#exactness")
    yield page
    page.close()
    assert not trouble


def click_stop(page, id, right=0):
    x, y = centre(page, f'path.stop[data-id="{id}"]')
    page.mouse.click(x + right, y)


def use(page, line, tool):
    page.keyboard.press("Escape")
    page.click(f'#list [data-line="{line}"]')
    page.click("button.fit")
    page.click(f"#controls button:text-is('{tool}')")


def await_step(page, label):
    page.wait_for_function("x => document.querySelector('#undo').title === x", arg=label)


def saved(spec, scenario="Draft"):
    rows = (spec.parent / f"{spec.stem}-scenarios/{scenario}/plan.csv").read_text().splitlines()
    return {row.split(",")[0]: row.split(",")[1:] for row in rows[1:]}


def test_the_readmes_way_to_an_edited_scored_and_exported_plan(browser, ashwick):
    with serving(ashwick) as (server, address), tab(browser, address) as page:
        listening = [x for x in psutil.Process(server.pid).net_connections() if not x.raddr]
        assert {each.laddr.ip for each in listening} == {"127.0.0.1"}
        assert page.inner_text("#broken") == "No rule is broken."
        use(page, "2", "Extend")
        page.select_option("#hint select", "Hospital")
        click_stop(page, "Business Park")
        await_step(page, "Extend 2")
        assert "Business Park – Market Square" in page.inner_text("#controls h2")
        assert "hours <= today" in page.inner_text("#broken")
        assert "Gain most\nSouthmead (-" in page.inner_text(".answers")

        page.click("text=Add a stop")
        click_stop(page, "Business Park", right=70)
        page.keyboard.type(f"{NAME}\n")
        await_step(page, "Add a stop to 2*")
        assert NAME in page.inner_text("#list")
        assert page.locator("img").count() == 0

        page.check("#controls input[type=checkbox]")
        await_step(page, "Change the locks")
        mine = saved(ashwick)
        page.click("#optimise")
        page.wait_for_selector("text=The best so far")
        assert "left" in page.inner_text("#progress")
        page.click("#stop")
        page.wait_for_selector("button:text-is('Accept')")
        assert saved(ashwick) == mine
        page.click("button:text-is('Accept')")
        await_step(page, "Accept the proposal")
        assert saved(ashwick) != mine
        assert saved(ashwick)["2*"] == mine["2*"]

        with page.expect_download() as download:
            page.click("[data-export='gtfs.zip']")
        feed = zipfile.ZipFile(download.value.path())
        stops, routes = (feed.read(f"{name}.txt").decode() for name in ("stops", "routes"))
        assert "onerror" in stops
        assert ",2,Business Park - " in routes
        assert page.is_visible(EXACT)


def test_every_tool_with_undo_a_second_tab_and_a_crash(browser, ashwick):
    with serving(ashwick) as (server, address), tab(browser, address) as page:
        use(page, "1", "Shorten")
        click_stop(page, "Westfield Shops")
        await_step(page, "Shorten 1")
        use(page, "3", "Split")
        click_stop(page, "Park Gate")
        await_step(page, "Split 3")
        use(page, "3B", "Join")
        page.click("#list [data-line='4']")
        await_step(page, "Join 3B and 4")
        use(page, "2", "Reroute")
        for stop in "Market Square", "Church", "Bridge":
            click_stop(page, stop)
        page.click("#hint >> text=Done")
        await_step(page, "Reroute 2")
        page.select_option(".by-band select", "60 min")
        await_step(page, "Change the headway of 2*")
        use(page, "3A", "Remove")
        await_step(page, "Remove 3A")
        page.click("text=Add a line")
        for stop in "Hillside", "Hospital":
            click_stop(page, stop)
        page.click("#hint >> text=Done")
        page.keyboard.type("X\n")
        await_step(page, "Add X")
        plan = saved(ashwick)
        assert list(plan) == ["1*", "2*", "3B+4", "X"]
        assert "Moor End" not in plan["1*"][2]
        assert plan["2*"][0] == "1"
        assert "Bridge|Church|Market Square|Church|Bridge" in plan["2*"][2]
        out = "Hillside|Park Gate|Church|Bridge|College|Hospital"
        assert plan["X"][2] == f"{out}|College|Bridge|Church|Park Gate|Hillside"

        with tab(browser, address) as second:
            second.keyboard.press("Control+z")
            await_step(page, "Remove 3A")
        page.click("#copy")
        page.keyboard.type("Other\n")
        await_step(page, "")
        page.click("#side-by-side")
        page.wait_for_selector("#scenarios[open]")
        assert page.locator("#scenarios th").all_inner_texts() == ["", "Today", "Draft", "Other"]
        with page.expect_popup() as opened:
            page.click("text=Against today")
        assert opened.value.inner_text("h1") == "Today → Draft"
        page.keyboard.press("Escape")
        server.kill()
        page.wait_for_selector("text=The editor does not answer")

    with serving(ashwick) as (_, address), tab(browser, f"{address}") as page:
        page.select_option("#scenario", "Draft")
        await_step(page, "Remove 3A")
        page.click("#redo")
        await_step(page, "Add X")
        assert saved(ashwick) == plan


def test_quick_ticks_all_count_and_an_answer_is_for_the_scenario_asked_about(browser, ashwick):
    with serving(ashwick) as (_, address), tab(browser, address) as page:
        page.eval_on_selector_all("#list input", "boxes => boxes.slice(1).forEach(x => x.click())")
        spec = ashwick.parent / "instance-scenarios/Draft/scenario.lp-spec"
        page.click("#copy")
        page.keyboard.type("Other\n")
        await_step(page, "")
        assert spec.read_text().count("keep") == 3
        page.click("#rename")
        with tab(browser, address) as second:
            second.click("#delete")
            second.click("#question button[value]:not([value=''])")
            await_step(page, "Change the locks")
        page.keyboard.type("Third\n")
        page.wait_for_selector("text=Other was changed elsewhere")
        assert spec.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal")
def test_a_keyboard_and_a_narrow_window_do_for_a_network_without_locations(browser, tmp_path):
    spec, narrow = tmp_path / "trunk.lp-spec", {"width": 390, "height": 800}
    spec.write_bytes((ROOT / "instances/shared-trunk.lp-spec").read_bytes())
    with serving(spec) as (server, address), tab(browser, address, viewport=narrow) as page:
        assert "No line runs yet" in page.inner_text("#controls")
        page.press("[data-tool=add_line]", "Enter")
        for stop in "AD":
            page.fill("#search", stop)
            page.keyboard.press("Enter")
        page.press("#hint >> text=Done", "Enter")
        page.keyboard.type("Main\n")
        await_step(page, "Add Main")
        assert saved(spec)["Main"][2][::2].startswith("A")
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.fill("#seconds", "2")
        page.press("#optimise", "Enter")
        page.press("button:text-is('Reject')", "Enter")
        page.wait_for_selector("#optimise")
        assert list(saved(spec)) == ["Main"]
        server.send_signal(signal.SIGINT)
        assert server.wait() == 0


def test_firefox_edits_scores_and_compares(ashwick, tmp_path):
    with firefox(tmp_path) as browser, serving(ashwick) as (_, address):

        def find(selector):
            return browser.find_element("css selector", selector)

        browser.navigate(address)
        for selector in "#list [data-line='1']", "[data-tool=shorten]":
            find(selector).click()
        dot = find("path.stop[data-id='Westfield Shops']")
        browser.actions.sequence("pointer", "mouse").click(dot).perform()
        find("#undo[title='Shorten 1']")
        find(EXACT)
        assert "Moor End" in find("#broken").text
        browser.navigate(f"{address}compare?after=Draft")
        find(".details .rerouted").click()
        assert "Left without a line: Moor End" in find(".details").text
        assert len(browser.find_elements("css selector", "path.line.chosen")) == 2
