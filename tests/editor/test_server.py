import json
import os
import shutil
import socket
import zipfile
from contextlib import contextmanager
from io import BytesIO

import pytest

from lineplan_dsl.editor import scenario
from lineplan_dsl.editor.server import create_app
from lineplan_dsl.editor.workspace import Workspace
from lineplan_dsl.runtime.diagnostics import InputError
from tests.commands import lpdsl
from tests.release.promises import HERE

SPEC = """
network { A -- B { time = 10 min }, B -- C { time = 10 min }, C -- D { time = 10 min } }
demand { A -> D = 50 }
lines { capacity = 100, budget = 2, detour = 0%, line One = A -- B -- C }
solve { start = "today.csv" }
"""
EXTEND = {"action": "extend", "line": "One", "via": ["D"], "end": ""}


class Tab:
    def __init__(self, workspace):
        self.workspace, self.client = workspace, create_app(workspace, "token").test_client()
        self.look()

    def look(self, name=""):
        self.state = self.client.get("/token/state", query_string={"scenario": name}).json["state"]
        return self.state

    def act(self, code=200, **details):
        own = {"scenario": self.state["name"], "revision": self.state["revision"]}
        answer = self.client.post("/token/act", json=own | details)
        assert answer.status_code == code, answer.text
        self.state = answer.json["state"] if code == 200 else self.state
        return answer.text

    @property
    def lines(self):
        return [line["name"] for line in self.state["plan"]["lines"]]


@contextmanager
def opened(spec, plan=None):
    workspace = Workspace(spec, plan, lambda _: None)
    try:
        yield Tab(workspace)
    finally:
        workspace.close()


@pytest.fixture
def spec(tmp_path):
    (tmp_path / "today.csv").write_text("line,frequency\nOne,1\n")
    (tmp_path / "my.lp-spec").write_text(SPEC)
    return tmp_path / "my.lp-spec"


@pytest.fixture
def tab(spec):
    with opened(spec) as tab:
        yield tab


@pytest.fixture
def draft(spec):
    return spec.parent / "my-scenarios" / "Draft"


def test_only_the_printed_address_is_answered(tab):
    def status(path="/token/state", **headers):
        return tab.client.get(path, headers=headers).status_code

    assert status(Host="127.0.0.1:8350", Origin="http://127.0.0.1:8350") == 200
    for path in "/", "/state", "/tokem/state", "/tokén/", "/static/my.lp-spec":
        assert status(path) == 403
    for host in "example.org", "127.0.0.1.example.org", "a.localhost":
        assert status(Host=host) == 400
    for origin in "http://example.org", "null", "http://localhost:1":
        assert status(Origin=origin) == 403
    assert status("/token/export/my.lp-spec?scenario=Draft") == 404
    assert status("/token/export/plan.xlsx?scenario=../Draft") == 422
    assert tab.client.post("/token/act", data='{"action": "stop"}').status_code == 415
    assert tab.client.post("/token/act", json="x" * 10**6).status_code == 413


def test_a_request_that_makes_no_sense_changes_nothing(tab):
    for changes in {"via": "D"}, {"via": [["N", "1", 2]]}, {"line": None}, {"action": "files"}:
        assert "no such request" in tab.act(422, **EXTEND | changes)
    assert tab.act(422, **EXTEND | {"via": ["Z"]}) == "There is no stop `Z`."
    assert tab.client.post("/token/act", json=[1]).status_code == 422
    assert (tab.look()["undo"], tab.lines) == ("", ["One"])


def test_a_scenario_is_a_folder_beside_the_spec_and_nowhere_else(tab, spec):
    for name in "../up", "a/b", "a\\b", "", ".", "NUL", "con.txt", "dot.", "x" * 61, "draft":
        tab.act(422, action="copy", name=name)
    tab.act(action="copy", name="Väst  2 (+5%)")
    for name in "St Mary's & east", "east", "East":
        tab.act(action="rename_scenario", name=name)
    assert tab.state["scenarios"] == ["Draft", "East"]
    (spec.parent / "my-scenarios/East/notes.txt").write_text("mine")
    tab.act(action="delete")
    assert "the only scenario" in tab.act(422, action="delete")
    found = sorted(x.relative_to(spec.parent).as_posix() for x in spec.parent.rglob("[!.]*.*"))
    assert found == [
        *(f"my-scenarios/Draft/{x}" for x in ("history.json", "plan.csv", "scenario.lp-spec")),
        *("my-scenarios/East/notes.txt", "my.lp-spec", "today.csv"),
    ]
    assert spec.read_text() == SPEC


def test_an_estimate_comes_first_and_then_the_command_lines_figures(tab, draft):
    tab.act(**EXTEND)
    assert not tab.state["isExact"]
    assert "Proposal" not in tab.client.get("/token/compare?after=Draft").text  # waits for it
    state = tab.look()
    ran = lpdsl("evaluate", draft / "scenario.lp-spec", draft / "plan.csv", "--json")
    assert state["isExact"]
    assert float(state["figures"][0]["value"]) == json.loads(ran.stdout)["mean_journey"]
    assert state["answers"]["Gain most"].startswith("A (-")


def test_steps_are_undone_and_redone_after_a_restart(spec):
    with opened(spec) as tab:
        tab.act(**EXTEND)
        tab.act(action="split", line="One*", via=["B"])
        tab.act(action="undo")
    with opened(spec) as tab:
        assert (tab.state["undo"], tab.state["redo"]) == ("Extend One", "Split One*")
        tab.act(action="redo")
        assert tab.lines == ["OneA", "OneB"]
        for _ in range(3):
            tab.act(action="undo")
        tab.act(action="remove", line="One")
        assert (tab.lines, tab.state["redo"]) == ([], "")


def test_a_second_tab_cannot_overwrite_what_it_has_not_seen(tab):
    other = Tab(tab.workspace)
    tab.act(**EXTEND)
    assert "changed elsewhere" in other.act(409, action="remove", line="One")
    other.look()
    assert other.lines == ["One*"]


def test_a_second_editor_is_refused(tab, spec):
    with pytest.raises(InputError, match="another `lpdsl serve`"):
        Workspace(spec, None, print)


def test_a_crash_between_the_files_is_mended(spec, draft, monkeypatch):
    def write_only_history(path, text, write=scenario.write_atomically):
        if path.name != "history.json":
            raise OSError(28, "No space left on device", str(path))
        write(path, text)

    with opened(spec) as tab, monkeypatch.context() as patch:
        patch.setattr(scenario, "write_atomically", write_only_history)
        assert "No space left" in tab.act(500, **EXTEND)
    with opened(spec) as tab:
        assert tab.lines == ["One*"]
    assert "A|B|C|D" in (draft / "plan.csv").read_text()


def test_a_file_that_was_changed_by_hand_stays(spec, draft):
    plan = draft / "plan.csv"
    with opened(spec) as tab:
        plan.write_bytes(plan.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
        tab.act(action="lock", lines=["One"])
        plan.write_text("line,frequency\nOne,2\n")
        assert "changed outside the editor" in tab.act(422, **EXTEND)
    with opened(spec) as tab:
        assert tab.state["alerts"] == ["plan.csv was changed outside the editor."]
        tab.act(422, action="optimise", seconds=1)
        tab.act(action="copy", name="Copy")
        tab.act(**EXTEND)
        tab.look("Draft")
        tab.act(422, action="delete")
    assert plan.read_text() == "line,frequency\nOne,2\n"


def test_a_history_that_cannot_be_read_stays_and_is_named(spec, draft):
    with opened(spec) as tab:
        tab.act(**EXTEND)
    whole = (draft / "history.json").read_text()
    for text, cause in {
        whole[:99]: "damaged",
        whole.replace('"at":1', '"at":7'): "damaged",
        whole.replace('"format_version":1', '"format_version":2'): "a later release",
        whole.replace('"D"', '"Z"'): "lost the stop `Z`",
    }.items():
        (draft / "history.json").write_text(text)
        with opened(spec) as tab:
            assert cause in tab.state["alerts"][0]
            assert tab.state["scenarios"] == ["Draft-2"]
        assert (draft / "history.json").read_text() == text


def test_undo_ends_at_a_step_that_no_longer_fits(spec):
    with opened(spec) as tab:
        tab.act(**EXTEND)
        tab.act(action="shorten", line="One*", via=["B"], end="D")
        tab.act(action="lock", lines=["One*"])
    spec.write_text(SPEC.replace("D", "Z"))
    with opened(spec) as tab:
        assert (tab.state["name"], tab.state["alerts"]) == ("Draft", [])
        tab.act(action="undo")
        assert (tab.lines, tab.state["locked"], tab.state["undo"]) == (["One*"], [], "")


def test_it_follows_the_spec(tab, spec):
    def rewrite(text):
        spec.write_text(text)
        os.utime(spec, ns=(0, spec.stat().st_mtime_ns + 10**9 * len(text)))

    tab.act(**EXTEND)
    rewrite(SPEC + "lines { budgt = 1 }")
    assert "the spec as it was" in tab.look()["alerts"][0]
    rewrite(SPEC + "lines { budget = 0.5 }")
    assert "the budget is 0.5" in tab.look()["broken"][0]
    assert (tab.lines, tab.state["alerts"]) == (["One*"], [])
    assert "the budget is 0.5" in tab.client.get("/token/export/report.html?scenario=Draft").text


def test_a_given_plan_begins_one_scenario(spec):
    (spec.parent / "other.csv").write_text("line,frequency,stops\nMine,1,C|D\n")
    for plan in None, spec.parent / "other.csv", spec.parent / "other.csv":
        with opened(spec, plan) as tab:
            assert tab.lines == ["Mine" if plan else "One"]
    assert tab.state["scenarios"] == ["Draft", "Draft-2"]


def test_a_proposal_waits_to_be_accepted_even_over_a_restart(spec, draft):
    with opened(spec) as tab:
        tab.act(action="optimise", seconds=1)
        if job := tab.workspace.job:
            job.ended.wait()
    assert "D" not in (draft / "plan.csv").read_text()
    with opened(spec) as tab:
        assert tab.state["proposal"]["changes"]
        assert "A proposal is waiting" in tab.act(422, **EXTEND)
        tab.act(action="accept")
        assert "A|B|C|D" in (draft / "plan.csv").read_text()
        tab.act(action="undo")
        assert tab.lines == ["One"]


def test_a_port_that_is_taken_is_named(spec):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        ran = lpdsl("serve", spec, "--no-open", "--port", taken.getsockname()[1], code=2)
    assert "another program has it" in ran.output


def test_the_scenarios_of_release_0_3_open_whole(tmp_path):
    folder = shutil.copytree(HERE / "stored-0.3.0", tmp_path / "stored")
    files = {x: x.read_bytes() for x in folder.glob("*/*/Draft/*") if x.suffix != ".json"}
    with opened(folder / "ashwick/instance.lp-spec") as tab:
        assert (tab.lines, tab.state["locked"]) == (["1", "2*", "3", "4"], ["2*"])
        assert tab.state["trips"]
        feed = tab.client.get("/token/export/gtfs.zip?scenario=Draft").data
        assert b"Eastgate" in zipfile.ZipFile(BytesIO(feed)).read("stops.txt")
        assert {x: x.read_bytes() for x in files} == files != {}
        for _ in range(3):
            tab.act(action="undo")
        assert tab.lines == ["1", "2", "3", "4"]
