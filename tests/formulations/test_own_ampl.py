"""The user's own AMPL has an effect in every command, or a warning."""

import warnings
from pathlib import Path

import pytest

import lineplan_dsl
from lineplan_dsl.formulations import cgn_wait, render
from lineplan_dsl.formulations.own_ampl import review_templates
from lineplan_dsl.paper.mip.master import Master
from lineplan_dsl.runtime.deadline import OutOfTime
from tests.commands import lpdsl
from tests.import_sources import write
from tests.specs import instance_of, spec_of

SPEC = """
network { A -- B { time = 10 min }, B -- C { time = 10 min } }
demand { A -> C = 150 }
lines {
  capacity = 100, budget = 50
  line Through = A -- B -- C { variable_cost = 2 }
  line West = A -- B { variable_cost = 1 }
}
solve { method = ptn }
"""
CONSTRAINTS, TEMPLATES = "--set=solve.constraints=own.mod", "--set=solve.templates=own"
CHILD = '{% extends "bundled/ptn.mod.j2" %}\n'


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    plan = "frequency,stops\n2,A|B|C\n"
    monkeypatch.chdir(write(tmp_path, {"s.lp-spec": SPEC, "p.csv": plan, "own/notes.txt": ""}))


def own(files):
    write(Path(), files)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("pnt.mod.j2", CHILD, "did you mean `ptn.mod.j2`"),
        ("ptn.mod.j2.txt", CHILD, "did you mean `ptn.mod.j2`"),
        ("dptn.mod.j2", "", "method ptn does not use"),
        ("readme.md", "", "has no template"),
        ("ptn.mod.j2", CHILD + "{% block constraint %}{% endblock %}", "mean `constraints`"),
        ("ptn.mod.j2", CHILD + "# fine\nsubject to x: active[0] = 0;", "ptn.mod.j2:3"),
    ],
)
def test_what_has_no_effect_in_a_template_folder_is_named(name, text, words):
    own({f"own/{name}": text})
    for command in (["check"], ["run"], ["generate", "--out", "ampl"]):
        assert words in lpdsl(*command, "s.lp-spec", TEMPLATES).stderr
    with pytest.warns(UserWarning, match=words):
        lineplan_dsl.load("s.lp-spec").solve({"solve.templates": "own"})


def test_templates_in_use_get_no_warning():
    text = CHILD + '{% block sets %}{{ super() }}{% include "part.j2" %}{% endblock %}\n'
    own({"own/ptn.mod.j2": text, "own/part.j2": "# part\n", "own/ptn.mod.j2.bak": ""})
    assert "warning" not in lpdsl("check", "s.lp-spec", TEMPLATES).stderr
    assert "evaluate does not use" in lpdsl("evaluate", "s.lp-spec", "p.csv", TEMPLATES).stderr


@pytest.mark.parametrize(
    "settings",
    [
        ("solve.method=ptn-fdc", "rules.min_lines=1"),
        ("solve.method=dptn-bpc",),
        ("solve.method=cgn-wait", "demand.waiting=0.5"),
        ("solve.objective=cost", "rules.min_lines=1"),
    ],
)
def test_the_templates_called_unused_are_those_that_a_run_does_not_read(monkeypatch, settings):
    names = {file.name for file in render.bundled("templates").glob("*.mod.j2")}
    own({f"own/{name}": render.template_path(name, None).read_text() for name in names})
    settings, found, read = (*settings, "solve.templates=own"), [], set()
    instance = instance_of(SPEC, *settings)
    review_templates(instance, spec_of(SPEC, *settings).options, found.append)
    path_of = render.template_path
    monkeypatch.setattr(render, "template_path", lambda n, f: read.add(n) or path_of(n, f))
    lpdsl("run", "s.lp-spec", *(f"--set={setting}" for setting in settings))
    assert f"{'strategies' if instance.demand.counts_waiting else 'routing'}.mod.j2" in read
    assert {Path(each.place.file).name for each in found} == names - read


def test_constraints_that_a_template_leaves_out_are_named():
    lpdsl("generate", "s.lp-spec", "--out", "ampl")
    own({"own/ptn.mod.j2": Path("ampl/model.mod").read_text(), "own.mod": ""})
    assert "is not added" in lpdsl("check", "s.lp-spec", TEMPLATES, CONSTRAINTS).stderr


def test_check_translates_constraints_or_says_why_not():
    def said(*settings, code=0):
        options = (f"--set={setting}" for setting in settings)
        return lpdsl("check", "s.lp-spec", CONSTRAINTS, *options, code=code).stderr

    own({"own.mod": "subject to all_go: unserved[0] = 0;"})
    assert "warning" not in said()
    assert "it speaks of passengers" in said("solve.method=auto")
    assert "cannot honour" in said("solve.method=cgn-bp", code=2)
    assert "not checked" in said("solve.time_limit=0.000001 s")
    own({"own.mod": "\nsubject to floor: frequncy[0] >= 1;"})
    assert "own.mod:2" in said(code=2)


@pytest.mark.parametrize(
    ("constraint", "rows", "is_broken"),
    [
        ("subject to c: frequency[1] >= 4;", "2,A|B|C", True),
        ("subject to c: frequency[1] >= 4;", "30,A|B", False),  # far above what seats everybody
        ("subject to c: frequency[1] >= 4;", "99,A|B", False),  # and over the budget
        ("subject to c: active[0] + active[1] <= 1;", "1,A|B\n1,A|B|C", True),
        ("subject to c: sum {l in LINES} active[l] <= 1;", "1,A|B\n1,B|C", True),  # off the pool
        ("var half integer; subject to c: frequency[0] = 2 * half;", "3,A|B|C", True),
        ("var half integer; subject to c: frequency[0] = 2 * half;", "4,A|B|C", False),
    ],
)
def test_evaluate_holds_a_plan_to_own_constraints(constraint, rows, is_broken):
    own({"own.mod": constraint, "p.csv": f"frequency,stops\n{rows}\n"})
    with warnings.catch_warnings(action="error"):
        found = lineplan_dsl.load("s.lp-spec").evaluate("p.csv", {"solve.constraints": "own.mod"})
    assert any("own.mod" in reason for reason in found.reasons) == is_broken
    lpdsl("evaluate", "s.lp-spec", "p.csv", CONSTRAINTS, code=int(bool(found.reasons)))


def test_evaluate_warns_of_constraints_on_passengers():
    own({"own.mod": "subject to all_go: unserved[0] = 0;"})
    assert "not held to" in lpdsl("evaluate", "s.lp-spec", "p.csv", CONSTRAINTS).stderr
    with pytest.warns(UserWarning, match="not held to"):
        lineplan_dsl.load("s.lp-spec").evaluate("p.csv", {"solve.constraints": "own.mod"})


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize("method", ["ptn", "cgn-bp", "cgn-wait"])
def test_a_run_out_of_time_is_not_sent_to_a_method_that_refuses_it(monkeypatch, method):
    monkeypatch.setattr(Master, "load", raising(OutOfTime))
    monkeypatch.setattr("lineplan_dsl.paper.branch_price.driver.MasterData", raising(OutOfTime))
    own({"own.mod": ""})
    said = lpdsl("run", "s.lp-spec", CONSTRAINTS, f"--set=solve.method={method}", code=1).stderr
    assert "raise solve.time_limit" in said
    assert "auto" not in said


@pytest.mark.parametrize(("method", "code"), [("ptn", 1), ("cgn-wait", 2)])
def test_a_model_too_large_advises_auto_only_where_it_would_run(monkeypatch, method, code):
    monkeypatch.setattr(cgn_wait, "MAX_BOARDINGS", 0)
    monkeypatch.setattr("lineplan_dsl.formulations.enumerated.MAX_ENTRIES", 0)
    own({"own.mod": ""})
    run = "run", "s.lp-spec", f"--set=solve.method={method}"
    assert "method = auto" in lpdsl(*run, code=code).stderr
    assert "auto" not in lpdsl(*run, CONSTRAINTS, code=code).stderr


def test_out_of_memory_does_not_advise_auto_to_auto(monkeypatch):
    monkeypatch.setattr("lineplan_dsl.run.solve", raising(MemoryError))
    said = lpdsl("run", "s.lp-spec", "--set=solve.method=auto", code=2).stderr
    assert "out of memory" in said
    assert "auto" not in said
