"""`lpdsl compare` with bands. The first result's figures are in the comments of `WEEK`."""

import json
import re

import pytest

from tests.commands import lpdsl
from tests.stored_results import VERSION_1, VERSION_2, WEEK

# The spur also runs on Sundays, hourly, which saves 5 * (200 - 70) minutes in each of 580 hours.
PLAN = "line,frequency,headway.sunday\nMain,4,90\nSpur,2,60\n"


@pytest.fixture
def second(tmp_path):
    def scored(*settings, spec=WEEK, plan=PLAN):
        (tmp_path / "p.csv").write_text(plan)
        overrides = (f"--set={each}" for each in settings)
        lpdsl("evaluate", spec, tmp_path / "p.csv", "--out", tmp_path / "after", *overrides)
        return tmp_path / "after"

    return scored


def compared(after, *options):
    found = json.loads(lpdsl("compare", VERSION_2, after, "--json", *options).stdout)
    return found, {name: band["verdict"] for name, band in found["bands"].items()}


def test_the_year_and_each_band_have_a_verdict(second):
    found, bands = compared(after := second())
    assert (found["verdict"], bands) == ("better", {"peak": "equal", "sunday": "better"})
    assert found["after"]["objective"] == pytest.approx(3_591_400 - 580 * 650)
    changes = [(x["change"], x["after"]["frequency.sunday"]) for x in found["lines"]]
    assert changes == [("changed", 1), ("kept", 2 / 3)]
    assert [x["change"] for x in found["bands"]["sunday"]["lines"]] == ["added", "kept"]

    printed = re.sub(" +", " ", lpdsl("compare", VERSION_2, after).stdout)
    assert "better for passengers over the year, by 10.50%" in printed
    assert "sunday better 135.50 -> 103.00 1 -> 2 1 -> 2" in printed
    assert "(peak 30 min, sunday off) (peak 30 min, sunday 60 min)" in printed
    assert "gain 377,000 minutes a year" in printed


@pytest.mark.parametrize(
    ("setting", "caveat", "sunday"),
    [
        ("bands.night.window=22:00-24:00", "only the second result has: night", "better"),
        ("bands.sunday.days_a_year=52", "other hours in a year: sunday", "better"),
        ("bands.sunday.scale=0.5", "other demand: sunday", "not comparable"),
    ],
)
def test_with_other_bands_those_that_are_alike_still_compare(second, setting, caveat, sunday):
    found, bands = compared(second(setting))
    assert (found["verdict"], bands) == ("not comparable", {"peak": "equal", "sunday": sunday})
    [given] = found["caveats"]
    assert caveat in given


def test_with_another_weight_nothing_compares(second):
    found, bands = compared(second("demand.wait_weight=1.5"))
    assert {found["verdict"], *bands.values()} == {"not comparable"}
    assert "demand.wait_weight (2, then 1.5)" in found["caveats"][0]


def test_a_year_is_not_set_against_a_period_but_a_band_is(second, tmp_path):
    (spec := tmp_path / "hour.lp-spec").write_text(
        re.sub(r"(?s)bands \{.*?\n\}", "", WEEK.read_text())
    )
    hour = second(spec=spec, plan="line,frequency\nMain,4\nSpur,2\n")
    whole = lpdsl("compare", VERSION_2, hour, "--out", tmp_path)
    assert "Only the first result has bands" in whole.stderr
    assert "Objective" not in whole.stdout
    found, _ = compared(hour, "--band", "peak")
    assert (found["verdict"], found["caveats"]) == ("better", [])
    assert found["before"]["objective"] - found["after"]["objective"] == 60 * 12 + 20 * 5


def test_a_band_that_is_not_there_is_refused():
    refused = lpdsl("compare", VERSION_2, VERSION_2, "--band", "night", code=2)
    assert "choose one of peak, sunday" in refused.stderr
    refused = lpdsl("compare", VERSION_1, VERSION_1, "--band", "peak", code=2)
    assert "neither result has bands" in refused.stderr
