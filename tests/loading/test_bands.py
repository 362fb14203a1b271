"""On the fork, 50 passengers go from A to C in 30 minutes, and A -- B -- C takes one vehicle."""

import pytest

from lineplan_dsl.spec.loader import parse_spec
from tests.specs import FORK, instance_of, refusal_of, spec_of, warnings_of

BANDS = """
bands {
  peak { window = [07:00-09:00, 16:00-17:00], time_factor = 1.2 }
  sunday { window = 10:00-14:00, days = sunday, scale = 0.5 }
}
"""
PEAK, SUNDAY = 3 * 255, 4 * 58
BY_BAND = "stops,frequency.peak,frequency.sunday\n"


def frequencies(result):
    return [tuple(line.frequencies.values()) for line in result.lines]


@pytest.mark.parametrize(
    ("band", "weight"),
    [
        ("window = 07:00-09:30", 2.5 * 255),
        ("window = 7:00–9:00, days = Saturday", 2 * 52),
        ("window = 22:00-01:00, days = sunday", 3 * 58),
        ("window = [23:00-25:00, 6.30-7], days_a_year = 10", 25),
        ("window = 00:00-24:00", 24 * 255),
    ],
)
def test_a_weight_is_the_periods_in_a_year(band, weight):
    text = f"{FORK} bands {{ one {{ {band} }} }}"
    assert instance_of(text).weights == (weight,)
    assert instance_of(text, "lines.period=30 min").weights == (2 * weight,)


def test_the_objective_is_for_a_year_and_the_cost_that_of_the_dearest_band(evaluate):
    result, said = evaluate(BANDS + "demand { waiting = 0.5 }", BY_BAND + "A|B|C,2,0.5")
    peak, sunday = 50 * (36 + 15), 25 * (30 + 60)
    assert [band.objective for band in result.bands] == pytest.approx([peak, sunday])
    assert result.objective == pytest.approx(PEAK * peak + SUNDAY * sunday)
    assert [band.cost for band in result.bands] == pytest.approx([2.4, 0.5])
    assert result.cost == pytest.approx(2.4)
    assert "warning" not in said


def test_an_unserved_passenger_costs_by_the_times_of_the_band(evaluate):
    result, _ = evaluate(BANDS, BY_BAND + "A|B|C,0,1")
    assert result.objective == pytest.approx(PEAK * 50 * 3 * 36 + SUNDAY * 25 * 30)


def test_a_time_factor_stretches_own_times_but_no_dwell_walk_or_given_cost(evaluate):
    spec = """network { dwell = 1 min, walk C -- D { time = 2 min } }
    demand { A -> C = 0, A -> D = 10 }
    lines { line L = A -- B -- C { times = [4 min, 6 min] } }
    lines { line M = B -- C { variable_cost = 0.6666666666666666 } }"""
    result, _ = evaluate(BANDS + spec, "line,frequency\nL,1\nM,3")
    assert [band.objective for band in result.bands] == pytest.approx([10 * 15, 5 * 13])
    assert [band.cost for band in result.bands] == pytest.approx([26 / 60 + 2, 22 / 60 + 2])


def test_a_band_has_its_own_table_or_the_demand_block_times_its_scale(tmp_path):
    (tmp_path / "day.csv").write_text("origin,destination,passengers\nB,D,300")
    (tmp_path / "sunday.csv").write_text("from/to;A;D\nA;-;8\nD;2;-")
    text = f'{FORK} {BANDS} demand {{ table = "day.csv", scale = 0.1, origins = rows }}\n'
    text += 'bands { sunday.table = "sunday.csv" }'
    instance = instance_of(text, "bands.peak.scale=2", base=tmp_path)
    assert [band.demand.passengers.tolist() for band in instance.bands] == [[100, 60], [4, 1]]
    assert instance.demand.passengers.sum() == 160 * PEAK + 5 * SUNDAY
    said = warnings_of(text, base=tmp_path)
    assert "the matrix of the band sunday with the origins in its rows" in said
    assert "no effect" not in said and "does not apply" not in said


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ('bands { a.table = "t.csv" }', "the `demand` block are not used\n  --> <spec>:7"),
        ('demand { table = "t.csv", scale = 0.1 }\nbands { a.table = "t.csv" }', "does not apply"),
        ('bands { a.table = "t.csv", a.scale = 900 }', "set `bands.a.scale` to that period's"),
        ("demand { scale = 2 }", "a band has a `scale` of its own"),
        ("bands { a.budget = 11 }", "`lines.budget` is lower"),
        ("bands { a.budget = 0.1 }", "the budget of 0.1 pays for no line"),
        ("bands { a { window = 16:00-18:00 } }", "replaces the earlier one of the band `a`"),
    ],
)
def test_what_cannot_have_been_meant_is_warned_of(tmp_path, text, warning):
    (tmp_path / "t.csv").write_text("origin,destination,passengers\nA,C,30")
    assert warning in warnings_of(f"{FORK} bands {{ a.window = 7-9 }}\n{text}", base=tmp_path)


def test_a_table_that_bands_share_is_warned_of_once(tmp_path):
    (tmp_path / "t.csv").write_text("origin,destination,passengers,remark\nA,C,30,x")
    text = FORK + BANDS + 'bands { peak.table = "t.csv", sunday.table = "t.csv" }'
    assert warnings_of(text, base=tmp_path).count("ignored the column") == 1


def test_one_draft_of_aliases_has_the_names_of_all_bands(evaluate, tmp_path):
    spec = BANDS + 'bands { peak.table = "peak.csv", sunday.table = "sunday.csv" }'
    tables = {"peak": "from,to,trips\nA,Cee,5", "sunday": "from,to,trips\nA,B,1\nDee,A,5"}
    _, said = evaluate(spec, "stops,frequency\nA|B,1", code=2, **tables)
    assert "`Cee` --> peak.csv:2" in said and "`Dee` --> sunday.csv:3" in said
    (draft,) = tmp_path.glob("aliases-to-check*")
    assert [row.split(",")[0] for row in draft.read_text().splitlines()[1:]] == ["Cee", "Dee"]


@pytest.mark.parametrize(
    ("bands", "message"),
    [
        ("a { scale = 2 }", "the band `a` has no `window`"),
        ("peak { window = 7-9 }, peek.scale = 2", "did you mean `peak`?"),
        ("a { }", "`a` is no band"),
        ("window = 7-9", "`window` is no band"),
        ("morning peak { window = 7-9 }", "put it in quotes"),
        ("a { window = 07:00 - 09:00 }", "without spaces"),
        ("a { window = 7am-9am }", "write it as `07:00-09:00`"),
        ("a { window = 07:00-07:00 }", "write it as `07:00-09:00`"),
        ("a { window = 07:00-09:00, 16:00-18:00 }", "lists like"),
        ("a { windows = 7-9 }", "did you mean `window`?"),
        ("a { window = 7-9, demand.scale = 2 }", "a band has no setting `demand.scale`"),
        ("a { window = 7-9, budget.ferry = 2 }", "a band has no setting `budget.ferry`"),
        ("a { window = 7-9, days = weekdays }", "did you mean `weekday`?"),
        ("a { window = 7-9, days = weekend }", "set `days_a_year`"),
        ("a { window = 7-9, days = [saturday, sunday] }", "set `days_a_year`"),
        ("a { window = 7-9, scale = 0 }", "above 0"),
        ('a { window = 7-9, table = "lost.csv" }', "there is no file"),
        ("a { window = [7-9, 8-10] }", "07:00-09:00 and 08:00-10:00 overlap"),
        ("a { window = 7-9 }, b { window = 8-10 }", "overlap on each weekday"),
        ("a { window = 22-06 }, b { window = 5-9 }", "overlap on each weekday"),
        ("a-m { window = 7-9 }, AM { window = 9-10 }", "tells it apart"),
        (f"{'a' * 41} {{ window = 7-9 }}", "40 characters"),
        (",".join(f"b{n} {{ window = 7-9, days_a_year = 1 }}" for n in range(49)), "more than 48"),
    ],
    ids=lambda text: text[:50],
)
def test_a_mistake_in_a_band_is_told_once_and_in_place(bands, message):
    (mistake,) = refusal_of(f"bands {{ {bands} }}\n{FORK}").diagnostics
    assert message in f"{mistake.cause} {mistake.fix}"
    assert mistake.place.line == 1


def test_a_mistake_in_the_spec_does_not_hide_those_in_a_bands_table(evaluate):
    spec = BANDS + 'bands { peak.table = "peak.csv", sunday.scale = half }'
    _, said = evaluate(spec, "stops,frequency\nA|B,1", code=2, peak="from,to,trips\nA,Cee,5")
    assert "found `half`" in said and "`Cee` --> peak.csv:2" in said


def test_bands_may_share_hours_on_other_days():
    bands = "a { window = 7-9 }, b { window = 7-9, days_a_year = 60 }, c.window = 9-10"
    assert instance_of(f"{FORK} bands {{ {bands} }}").weights == (510, 120, 255)


def test_a_band_is_set_and_swept_by_its_full_name(tmp_path):
    text = 'bands { "a.m. peak" { window = 7-9 } }\nsweep { "bands.a.m. peak.scale" = [1, 2] }'
    assert spec_of(text).sweep == {"bands.a.m. peak.scale": ("1", "2")}
    spec = parse_spec(text, tmp_path, ["bands.a.m. peak.window=6-7,8-9"], fragment=True)
    assert spec["bands.a.m. peak.window"] == ((360, 420), (480, 540))


def test_a_station_may_be_called_bands():
    text = "network { station bands { terminal = yes }, station B { terminal = yes }\n"
    instance = instance_of(text + "bands -- B { time = 1 min } }\ndemand { bands -> B = 1 }")
    assert (instance.bands, len(instance.pool)) == ((), 1)


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        ("stops,frequency\nA|B|C,2", (2, 2)),
        ("1 route\n1\nA-B-C", (1, 1)),
        ("stops,headway.peak,headway.sunday\nA|B|C,15,120", (4, 0.5)),
        ("stops;Peak headway (min);Frequency (Sunday)\nA|B|C;7,5;0,5", (8, 0.5)),
        (BY_BAND + "A|B|C,2,", (2, 0)),
        ("stops,frequency,frequency.peak\nA|B|C,1,2", (2, 1)),
        ("stops,frequency,frequency.peak\nA|B|C,,2", (2, 0)),
        ("stops,headway,headway.sunday\nA|B|C,30,", (2, 2)),
        ("stops,headway,headway.sunday\nA|B|C,30,-", (2, 0)),
        ("stops,headway,headway.sunday\nA|B|C,30,0", (2, 0)),
        (BY_BAND + "A|B|C,2,0\nC|B|A,0,1", (2, 1)),
    ],
)
def test_the_ways_in_which_a_plan_gives_each_band(evaluate, plan, expected):
    result, said = evaluate(BANDS, plan)
    assert frequencies(result) == [expected]
    assert "warning" not in said


@pytest.mark.parametrize(
    ("spec", "plan", "code", "message"),
    [
        (BANDS, "stops,frequency.peak\nA|B,1", 2, '"frequency.sunday" is missing --> plan.csv:1'),
        (BANDS, "stops,frequency.peek,frequency.sunday\nA|B,1,1", 2, "rename it to frequency.peak"),
        (BANDS, BY_BAND + "A|B,1,1\nB|C,,", 2, "no frequency or headway --> plan.csv:3"),
        (BANDS, "stops,frequency,frequency.night\nA|B,1,1", 0, 'ignored the column "frequency.n'),
        (BANDS, "stops,frequency.peak,frequency (night)\nA|B,1,1", 0, 'whatever "night" means'),
        ("", BY_BAND + "A|B,1,1", 2, "the spec has no bands"),
    ],
)
def test_a_plan_that_does_not_fit_the_bands(evaluate, spec, plan, code, message):
    assert message in evaluate(spec, plan, code=code)[1]


@pytest.mark.parametrize(
    ("spec", "reasons"),
    [
        ("lines { budget = 2.5 }", ["costs 2.6 in the band peak"]),
        ("bands { sunday.budget = 0.3 }", ["`budget = 0.3` is broken in the band sunday"]),
        ("lines { budget.default = 1 }", ["in the band peak: the plan's cost is 2.6"]),
        ("network { A -- B { max_frequency = 1 } }", ["frequency 2 in the band peak"]),
        ("network { B -- C { min_frequency = 1 } }", ["in the band sunday"]),
        ("rules { keep A -- B -- C }", ["in the band sunday"]),
        ("rules { keep B -- D { frequency = 1 } }", []),
        ("rules { forbid A -- B }", ["in the band sunday"]),
        ("rules { direct A -- C }", ["in the band sunday"]),
        ("rules { station B { max_frequency = 2 } }", ["band peak: the plan's frequency is 3"]),
        ("rules { serve_all = yes }", ["station C` is broken in the band sunday", "band sunday"]),
        ("rules { min_lines = 3, max_lines = 3 }", []),
        ("rules { max_lines = 2 }", ["is broken: the plan's number of lines is 3"]),
        ('rules { max_changes = 2 }\nsolve { start = "today.csv" }', []),
        ('rules { max_changes = 1 }\nsolve { start = "today.csv" }', ["number of changes is 2"]),
        ("rules { headways = [1 h] }", ["frequency 2 in the band peak"]),
    ],
)
def test_rules_hold_in_each_band_and_lines_count_once(evaluate, spec, reasons):
    plan, today = BY_BAND + "A|B|C,2,0\nA|B,0,1\nB|D,1,1", BY_BAND + "A|B|C,0,1"
    result, _ = evaluate(BANDS + spec, plan, code=int(bool(reasons)), today=today)
    assert len(result.reasons) == len(reasons), result.reasons
    assert all(part in reason for part, reason in zip(reasons, result.reasons, strict=True))


def test_each_band_is_balanced_by_itself(evaluate):
    spec = BANDS + "lines { directed = yes }\nrules { balanced = yes }"
    evaluate(spec, BY_BAND + "A|B|C,2,1\nC|B|A,2,1")
    result, _ = evaluate(spec, BY_BAND + "A|B|C,2,1\nC|B|A,1,2", code=1)
    assert len(result.reasons) == 4  # two stations in two bands


def test_the_cheapest_plan_needs_no_demand_in_bands_either():
    text = "network { A -- B { time = 5 min, min_frequency = 1 } }\nsolve { objective = cost }"
    assert [rule.band for rule in instance_of(text + BANDS).rules] == [0, 1]
