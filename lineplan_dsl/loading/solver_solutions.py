"""A plan from what a solver wrote for `model.mps` or `model.lp`."""

import re
from pathlib import Path

from lineplan_dsl.formulations.names import line_tag
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.text.decoding import read_text

_LARGEST_FILE = 500_000_000  # bytes
# Between a name and its value there may be `=`, GLPK's `*`, or other attributes in CPLEX's XML.
_VALUE = re.compile(
    r"""\bfrequency_\w*_([0-9a-f]{8})\b(?:"[^<>]*?\bvalue="|[\s=*]+)([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)"""
)
_NO_PLAN = re.compile(
    r"^(?:Status: *|Integer )?(?:infeasible|undefined|integer empty)", re.I | re.M
)
_WITHIN = 1e-3  # of a level


def read_solver_solution(path: Path, instance: Instance) -> Plan | None:
    """None if the file is not one."""
    if (
        path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
        or not path.is_file()
    ):
        return None
    text = read_text(path, _LARGEST_FILE)
    if _NO_PLAN.search(text[:500]):
        raise InputError.of("the solver found no plan, says this file", Place(str(path)))
    if not re.search(r"\bfrequency_\d+_\w*[0-9a-f]{8}\b", text):
        return None
    if re.search(r"Index +Status +Lower", text):
        fix = "let HiGHS write its solution in the default style"
        raise InputError.of("this solution has its names after their values", Place(str(path)), fix)
    by_code = {line_tag(instance, index)[-8:]: index for index in range(len(instance.pool))}
    first = {match[1]: match for match in reversed(list(_VALUE.finditer(text)))}  # duals follow
    frequencies = []
    for code, match in first.items():
        value, cause = float(match[2]), None
        if abs(value) > _WITHIN and code not in by_code:
            cause, fix = (
                "this line is not in the pool",
                "give the spec and settings that `generate` had",
            )
        elif value < -_WITHIN or abs(value - instance.levels.nearest(value)) > _WITHIN:
            cause, fix = (
                f"no line can have the frequency {value:g}",
                "solve the MIP, not its relaxation",
            )
        if cause:
            raise InputError.of(
                cause, Place(str(path), text.count("\n", 0, match.start()) + 1), fix
            )
        frequencies += [(by_code[code], value)] if value > _WITHIN else []
    return instance.plan_from(frequencies)
