"""Real browsers, and a real `lpdsl serve` for them."""

import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
WINDOW = {"width": 1400, "height": 900}


def installed(*names):
    if not (executable := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip(f"no {names[0]} on PATH")
    return executable


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    executable = installed("chromium", "chromium-browser", "google-chrome")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable, args=FLAGS)
        yield browser
        browser.close()


@contextmanager
def firefox(folder):
    """By Mozilla's own driver, since playwright needs a Firefox of its own making."""
    marionette = pytest.importorskip("marionette_driver.marionette")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    executable, log = installed("firefox-esr", "firefox"), str(folder / "gecko.log")
    browser = marionette.Marionette(
        bin=executable, headless=True, port=port, gecko_log=log, workspace=str(folder)
    )
    try:
        browser.start_session()
        browser.set_window_rect(**WINDOW)
        browser.timeout.implicit = 120
        yield browser
    finally:
        browser.cleanup()


@contextmanager
def serving(spec, *options):
    """The process and its address."""
    command = [sys.executable, "-m", "lineplan_dsl", "serve", spec, "--port=0", "--no-open"]
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()


def centre(page, selector):
    """In one step, since the map may be drawn again at any time."""
    found = "x => document.querySelector(x)?.getBoundingClientRect().toJSON()"
    box = page.wait_for_function(found, arg=selector).json_value()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
