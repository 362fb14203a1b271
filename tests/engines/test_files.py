import re
from itertools import pairwise
from pathlib import Path

import pytest

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.files import model_files
from lineplan_dsl.engines.incremental.outline import Kind, Outline
from lineplan_dsl.engines.incremental.syntax import tokens
from lineplan_dsl.engines.worker.translator import translate
from tests.engine_models import COVER, triangle

MODELS = sorted((Path(__file__).parents[2] / "models").glob("*.mod"))
RESERVED = re.compile(
    "_.*|all|binary|check|complements|contains|Current|default|dimen|environ|exists|forall|IN"
    "|Initial|INOUT|integer|LOCAL|logical|max|min|option|OUT|setof|shell_exitcode|solve_exitcode"
    "|solve_message|solve_result|solve_result_num|suffix|sum|symbolic|table|until|while"
)
# Built-in names of AMPL: declaring one hides it, or clashes with a command of model.run.
HIDDEN = {"abs", "card", "data", "display", "let", "model", "printf", "prod", "solve"}
MATHPROG_ONLY = {"Irand224", "Uniform01", "gmtime", "str2time", "time2str", "tan", "table", "solve"}


def unportable(text):
    words, statements = tokens(text), Outline(text).statements
    dummies = {word for word, after in pairwise(words) if after == "in"}
    for listed in re.findall(r"\(([\w ,]+)\) in ", " ".join(words)):
        dummies |= set(listed.replace(",", " ").split())
    faults = {name for name in {*statements, *dummies} if RESERVED.fullmatch(name)}
    faults |= statements.keys() & (HIDDEN | dummies)
    faults |= MATHPROG_ONLY & set(words)
    faults |= {word for word in words if not word.isascii()}
    if sum(s.kind in (Kind.MINIMIZE, Kind.MAXIMIZE) for s in statements.values()) != 1:
        faults.add("objectives")
    return faults


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.name)
def test_each_model_is_ampl_as_well_as_mathprog(path):
    assert unportable(path.read_text()) == set()


def test_the_portability_check_finds_faults():
    model = "set S; param max; param k; var _x {(all, j) in S, k in S} >= gmtime();"
    assert MODELS
    assert unportable(model) == {"max", "_x", "all", "k", "gmtime", "objectives"}


def test_labels_stay_comments(tmp_path):
    data = triangle()
    hostile = "Zürich';\nset X := 1;\r\x00\u2028 */ \\"
    data.labels["ITEMS"] = {0: hostile, 2: "x" * 9999}
    files = model_files(COVER, data, "highs")
    assert "  0  # Zürich'; set X := 1; */\n" in files["model.dat"]
    assert len(translate(files["model.mod"], files["model.dat"], tmp_path).rows) == 4


def test_numbers_keep_every_digit(tmp_path):
    values = [0.1 + 0.2, 1e22, 1e-7, 100.0, -3.0]
    data = ModelData({"S": [(0, at) for at in range(5)]}, {}, {"p": {}})
    data.parameters["p"] = dict(zip(data.sets["S"], values, strict=True))
    model = "set S dimen 2; param p {S}; var x; s.t. c {(i, j) in S}: x <= p[i, j];"
    block = translate(model, model_files(model, data, "highs")["model.dat"], tmp_path)
    assert block.row_bounds[1].tolist() == values


def test_translation_works_through_files_on_disk_too(tmp_path, monkeypatch):
    monkeypatch.delattr("os.memfd_create", raising=False)
    data = model_files(COVER, triangle(), "highs")["model.dat"]
    assert len(translate(COVER, data, tmp_path / "scratch").columns) == 6
    assert not list(tmp_path.iterdir())


def test_the_run_script_quotes_the_solver():
    script = model_files(COVER, triangle(), "x'; shell 'ls\n")["model.run"]
    assert "model model.mod;\ndata model.dat;\noption solver 'x''; shell ''ls ';\nsolve;" in script
