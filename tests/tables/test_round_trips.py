"""A plan that is imported and exported again equals the file that it came from."""

from typer.testing import CliRunner

from lineplan_dsl.cli.main import app
from lineplan_dsl.exports.benchmark import solution_file
from lineplan_dsl.exports.lintim import lintim_files
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.loading.plans import read_plan
from lineplan_dsl.methods.job import Outcome
from lineplan_dsl.results.assemble import assemble
from lineplan_dsl.results.store import plan_text
from lineplan_dsl.spec.loader import load_spec, parse_spec


def imported_plan(folder, *arguments):
    run = CliRunner().invoke(app, ["import", *map(str, arguments), "--out", str(folder)])
    assert run.exit_code == 0, run.output
    spec = load_spec(folder / "instance.lp-spec")
    instance = build_instance(spec)
    plan = read_plan(folder / "plan.csv", spec, instance)
    return assemble("instance", "evaluate", instance, Outcome(plan))


def test_athens_line_concept(shared, tmp_path):
    lintim = shared / "formats" / "lintim"
    published, warnings = lintim / "Line-Concept.lin", []
    plan = imported_plan(tmp_path, "lintim", lintim / "athens", "--plan", published)
    pool = lintim / "athens" / "basis" / "Pool.giv"
    (exported,) = lintim_files(plan, tmp_path / "out.lin", pool, warnings.append).values()
    assert exported.splitlines() == published.read_text().splitlines()
    assert not warnings


def test_dutch_solution_file(shared, tmp_path):
    native = shared / "formats" / "native"
    only = "dense-bmedium-tmedium-lsmall-fmedium"
    plan = imported_plan(tmp_path, "benchmark", native / "Netherlands-IC", "--instance", only)
    table = (native / "Netherlands-IC" / "connections.txt").read_text().splitlines()
    reverse = {fields[0]: fields[7] for fields in map(str.split, table)}

    def lines(text):
        rows = map(str.split, text.partition("# LinePlan\n")[2].strip().splitlines())
        return sorted((f, min(path, [reverse[c] for c in path[::-1]])) for f, *path in rows)

    published = next(native.glob("*.txt")).read_text()
    exported = solution_file(plan, print)
    assert len(lines(published)) == 25
    assert lines(exported) == lines(published)
    assert "Cost: 194.9969" in exported


def test_awkward_ids_survive_plan_csv(tmp_path):
    (tmp_path / "c.csv").write_text('from,to,time\n=1+1,"a|b;c",5\n"a|b;c","<i>""x""\\",6\n')
    (tmp_path / "plan.csv").write_text('frequency,stops\n1,"=1+1|a\\|b;c|<i>""x""\\\\"\n')
    spec = parse_spec(
        'network { connections = "c.csv" }\ndemand { "=1+1" -> "a|b;c" = 1 }\n'
        "lines { capacity = 1, budget = 9 }",
        tmp_path,
    )
    instance = build_instance(spec)
    plan = read_plan(tmp_path / "plan.csv", spec, instance)
    result = assemble("odd", "evaluate", instance, Outcome(plan))
    assert set(result.lines[0].stops) == {"=1+1", "a|b;c", '<i>"x"\\'}
    (tmp_path / "again.csv").write_text(plan_text(result.lines))
    assert read_plan(tmp_path / "again.csv", spec, instance) == plan
