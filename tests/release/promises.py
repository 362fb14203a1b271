"""What users of a release may rely on, read from whichever `lineplan_dsl` is imported.

`stored-0.2.0/` and `expected/valley.json` hold what 0.2.0 gave; `stored/` and the rest of
`expected/`, what 0.1.0 gave; `stored-format-2/` and `stored-weighted/`, results of format 2.
They are never made again with later code: a test here that fails has found a change that would
break somebody's script, spec or folder.
"""

import inspect
import json
import warnings
from enum import EnumType
from pathlib import Path
from typing import get_type_hints

import typer.main
from typer.testing import CliRunner

import lineplan_dsl
from lineplan_dsl.cli.main import app
from lineplan_dsl.spec.settings import SETTINGS

HERE = Path(__file__).parent
SPECS = ("one-seat", "shared-trunk", "two-transfers", "every-statement")
OWN_AMPL_METHODS = ("ptn", "cgn-bp")
BARE_SPEC = """
network { A -- B { time = 10 min } }
demand { A -> B = 1 }
lines { capacity = 1, budget = 1 }
"""


def expected(name):
    return json.loads((HERE / "expected" / f"{name}.json").read_text(encoding="utf-8"))


def broken(promised, found, path=""):
    """Where `found` lacks or changes something. A dictionary may gain keys, at any depth."""
    if isinstance(promised, dict) and isinstance(found, dict):
        for key, value in promised.items():
            if key in found:
                yield from broken(value, found[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(promised, list) and isinstance(found, list) and len(promised) == len(found):
        for index, pair in enumerate(zip(promised, found, strict=True)):
            yield from broken(*pair, f"{path}/{index}")
    elif isinstance(promised, float) and isinstance(found, int | float):
        if not abs(found - promised) <= 1e-6 * max(1, abs(promised)):
            yield f"{path} was {promised}, and is {found}"
    elif promised != found:
        yield f"{path} was {promised!r}, and is {found!r}"


def in_order(promised, found):
    """Whether all promised columns are there, in their order, among any others."""
    return [name for name in found if name in promised] == list(promised)


def lpdsl(*arguments):
    ran = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert ran.exit_code == 0, ran.output
    return ran


def load(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return lineplan_dsl.load(HERE / "specs" / f"{name}.lp-spec")


def evaluated(name):
    return load(name).evaluate(HERE / "stored" / "plans" / f"{name}.csv")


def api():
    found = {name: _member(getattr(lineplan_dsl, name)) for name in lineplan_dsl.__all__}
    return found | {"__version__": type(lineplan_dsl.__version__).__name__}


def _member(member):
    if isinstance(member, type) and issubclass(member, Exception):
        return "exception"
    if isinstance(member, type):
        names = [name for name in dir(member) if name[0] != "_" or name == "_repr_svg_"]
        return {name: _member(getattr(member, name)) for name in names}
    if not callable(member):
        return "attribute"
    parameters = inspect.signature(member).parameters.values()
    return {
        "required": [each.name for each in parameters if each.default is each.empty],
        "parameters": {each.name: _parameter(at, each) for at, each in enumerate(parameters)},
    }


def _parameter(position, parameter):
    by_keyword = parameter.kind is parameter.KEYWORD_ONLY
    place = "keyword" if by_keyword else f"{parameter.kind.description} {position}"
    return place if parameter.default is parameter.empty else f"{place} = {parameter.default!r}"


def columns():
    solution = evaluated("one-seat")
    return {name: list(getattr(solution, name).columns) for name in ("lines", "loads", "journeys")}


def commands():
    group = typer.main.get_command(app)
    return {name: _command(each) for name, each in {"lpdsl": group, **group.commands}.items()}


def _command(command):
    """Arguments go by their position, since nobody types their names."""
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    options = [each for each in command.params if each not in arguments]
    named = {f"argument {position}": each for position, each in enumerate(arguments, 1)}
    named |= {flag: each for each in options for flag in (*each.opts, *each.secondary_opts)}
    # An option counts once, so that it may gain a second flag.
    required = {each.opts[0] for each in options if each.required}
    required |= {name for name, each in named.items() if each.required and each in arguments}
    types = get_type_hints(inspect.unwrap(command.callback))
    usages = {name: _usage(each, types[each.name]) for name, each in named.items()}
    return {"required": sorted(required), **usages}


def _usage(parameter, kind):
    many = parameter.multiple or parameter.nargs == -1
    takes = "nothing" if getattr(parameter, "is_flag", False) else "many" if many else "one"
    usage = {"takes": takes, "default": parameter.default}
    if isinstance(kind, EnumType):
        usage["choices"] = {choice.value: True for choice in kind}
    return usage


def settings():
    """Only the table of settings is not public: no command lists those without a default."""
    return {
        "required": [name for name, setting in SETTINGS.items() if setting.required],
        "defaults": {name: setting.default for name, setting in SETTINGS.items()},
        "choices": {
            name: dict.fromkeys(setting.kind.words, True)
            for name, setting in SETTINGS.items()
            if hasattr(setting.kind, "words")
        },
    }


def defaults_in_effect(folder):
    (folder / "bare.lp-spec").write_text(BARE_SPEC)
    (folder / "plan.csv").write_text("frequency,stops\n1,A|B\n")
    printed = lpdsl("evaluate", folder / "bare.lp-spec", folder / "plan.csv", "--json").stdout
    return json.loads(printed)["settings"]


def meaning(name):
    solution = evaluated(name)
    figures = {key: getattr(solution, key) for key in ("objective", "cost")}
    return {"sizes": load(name).sizes, "reasons": list(solution.reasons), **figures}


def solved_with_own_ampl(method):
    problem = lineplan_dsl.load(HERE / "own_ampl" / "corridor.lp-spec")
    return problem.solve({"solve.method": method})


def outcome(solution):
    frequencies = solution.lines.sort_values("line")[["line", "frequency"]].to_numpy().tolist()
    estimate = solution.to_dict()["estimate"]
    return {"objective": solution.objective, "estimate": estimate, "lines": frequencies}
