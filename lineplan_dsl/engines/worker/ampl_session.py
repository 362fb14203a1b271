"""The requests that the ampl engine makes of its worker, carried out through amplpy."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from lineplan_dsl.engines.data import Member
from lineplan_dsl.engines.incremental.outline import Kind, Outline, Statement
from lineplan_dsl.engines.interface import DEMO_LIMIT, EngineError, Solution, Status, Values
from lineplan_dsl.engines.messages import Answer, Incumbent, Refusal, SolveRequest
from lineplan_dsl.engines.worker.context import Context, scratch_folder

# An unknown option is an error, so a solver that is not listed gets none and may be killed.
_DRIVER_OPTIONS = {
    "highs": "timelim={seconds} relgaptol={gap} threads={threads} bestbound=1",
    "cbc": "timelim={seconds} ratioGap={gap}",
    **dict.fromkeys(("copt", "cplex", "gurobi", "xpress"), "timelim={seconds} mipgap={gap}"),
}
_SOLVING_SHARE = 0.9  # of the time: AMPL needs the rest to write the problem and read the answer
_SOLVED_BY_PRESOLVE = 99
_DOUBTFUL = range(100, 200)  # "solved? error likely"; 150 to 159 failed the solution check
_ZERO = 1e-11


class AmplSession:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._ampl: Any = None
        self._outline = Outline("")
        self._output: list[str] = []
        self._errors: list[Exception] = []

    def start_ampl(self) -> None:
        try:
            import amplpy
        except ImportError:
            raise Refusal("amplpy is not installed") from None
        try:
            self._ampl = amplpy.AMPL()
        except (RuntimeError, SystemError, OSError) as error:
            licence = re.search("licen[sc]e|lease expired", str(error), re.IGNORECASE)
            cause = "AMPL has no valid licence" if licence else "AMPL's program was not found"
            raise Refusal(cause) from None
        self._install_handlers(amplpy)
        self._ampl.option["_throw_on_warnings"] = 0
        # AMPL's presolve would only guess the duals of the rows it drops, and could turn a MIP
        # into an LP, whose bound the drivers misreport. The solvers have their own.
        self._ampl.option["presolve"] = 0

    def load(self, model: str, data: str, warm: bool) -> None:
        with scratch_folder(self._context.prefix) as folder, self._checked():
            self._ampl.eval("reset;")
            (folder / "model.mod").write_bytes(f"{model}\n".encode(errors="replace"))
            self._ampl.read(str(folder / "model.mod"))
        self._outline = Outline(model)
        self.replace([], data)

    def replace(self, names: list[str], data: str) -> None:
        """Read these sets and parameters again: all at once, since they index each other."""
        with scratch_folder(self._context.prefix) as folder, self._checked():
            if names:
                self._ampl.eval(f"reset data {', '.join(names)};")
            (folder / "model.dat").write_bytes(data.encode())
            self._ampl.read_data(str(folder / "model.dat"))

    def solve(self, request: SolveRequest) -> Answer | None:
        """None for a model without variables, on which AMPL would call no solver."""
        with self._checked():
            integers = [] if request.relax else self._integer_variables()
            self._ampl.option["relax_integrality"] = int(request.relax)
            if not any(self._size(self._ampl.var, s) for s in self._declared(Kind.VARIABLE)):
                return None
            if integers and request.start:
                self._start_from(request.start)
        with self._checked():
            self._ampl.solve(solver=request.solver, **_driver_options(request))
            code = int(self._ampl.solve_result_num)
        status = self._status(code, request, is_mip=bool(integers))
        if status in (Status.INFEASIBLE, Status.STOPPED):
            return Answer(Solution(status))
        with self._checked():
            goals = self._declared(Kind.MINIMIZE, Kind.MAXIMIZE)
            objective = float(self._ampl.obj[goals[0].name].value()) if goals else 0.0
            values = {s.name: self._values(s, s in integers) for s in self._declared(Kind.VARIABLE)}
            if not integers:
                duals = {s.name: self._duals(s) for s in self._declared(Kind.CONSTRAINT)}
                return Answer(Solution(status, objective, objective), values, duals)
            if code in _DOUBTFUL:
                doubt = f"{request.solver} doubts its solution (result {code})"
                return Answer(Solution(Status.STOPPED), values, doubt=doubt)
            bound = self._bound(request.solver, code, goals[0], objective) if goals else objective
        self._context.report(Incumbent(objective, values, frozenset(s.name for s in integers)))
        return Answer(Solution(status, objective, bound), values)

    def vouch(self, candidate: Answer, model: str, data: str, seconds: float) -> Answer:
        """Keep only the integers of a doubtful solution, and only if the model allows them."""
        from lineplan_dsl.engines.worker.second_opinion import complete
        from lineplan_dsl.engines.worker.translator import translate

        found = None
        with suppress(Refusal):  # AMPL that MathProg lacks
            found = complete(
                translate(model, data, self._context.prefix), candidate.values, seconds
            )
        if found is None:
            raise EngineError(f"{candidate.doubt}, and a second check could not confirm it")
        objective, values = found
        integers = frozenset(s.name for s in self._integer_variables())
        self._context.report(Incumbent(objective, values, integers))
        return Answer(Solution(Status.FEASIBLE, objective), values)

    def reset(self) -> bool:
        """Give the licence back. This process is not used again."""
        if self._ampl is not None:
            self._ampl.close()
        return False

    def _size(self, entities: Any, declared: Statement) -> int:
        return int(entities[declared.name].num_instances()) if declared.domain else 1

    def _numbers(self, entities: Any, declared: Statement) -> dict[Any, float]:
        """Of an indexed entity. `to_dict` fails on one with no instances."""
        return entities[declared.name].to_dict() if self._size(entities, declared) else {}

    def _install_handlers(self, amplpy: Any) -> None:
        """They only record: what a handler raises would emerge from some later call."""
        output, errors = self._output, self._errors

        class Output(amplpy.OutputHandler):  # type: ignore[misc]
            def output(self, kind: object, msg: str) -> None:
                output.append(msg)

        class Errors(amplpy.ErrorHandler):  # type: ignore[misc]
            def error(self, exception: Exception) -> None:
                errors.append(exception)

            def warning(self, exception: Exception) -> None:
                output.append(str(exception))

        self._handlers = Output(), Errors()
        self._ampl.set_output_handler(self._handlers[0])
        self._ampl.set_error_handler(self._handlers[1])

    @contextmanager
    def _checked(self) -> Iterator[None]:
        self._output.clear()
        self._errors.clear()
        try:
            yield
        except Exception as error:  # amplpy's exceptions have no common class
            self._errors.append(error)
        if "demo license is limited to" in " ".join([*self._output, *map(str, self._errors)]):
            raise Refusal(
                DEMO_LIMIT,
                fix="get a licence at https://ampl.com/ce, or set `solve.engine` to embedded",
            )
        if self._errors:
            raise _refusal(self._errors[0])

    def _status(self, code: int, request: SolveRequest, *, is_mip: bool) -> Status:
        if 0 <= code < 100:
            return Status.OPTIMAL
        if 200 <= code < 300 or 450 <= code < 470:
            return Status.INFEASIBLE
        if is_mip and (code in _DOUBTFUL or 400 <= code < 450):
            return Status.FEASIBLE
        if 400 <= code < 500:  # the point of an LP that stopped early need not be feasible
            return Status.STOPPED
        if 300 <= code < 400:
            raise Refusal("the model is unbounded")
        said = " ".join("".join(self._output).split())[-300:]
        if code < 0:
            raise Refusal(
                f"AMPL could not run the solver `{request.solver}`: {said}",
                fix=f"python -m amplpy.modules install {request.solver}",
            )
        raise EngineError(f"{request.solver} failed with result {code}: {said}")

    def _bound(self, solver: str, code: int, goal: Statement, objective: float) -> float | None:
        if code == _SOLVED_BY_PRESOLVE:
            return objective
        if solver == "highs":
            bound = float(self._ampl.get_value(f"{goal.name}.bestbound"))
            return bound if math.isfinite(bound) else None
        message = str(self._ampl.get_value("solve_message"))
        if printed := re.search(r"absmipgap\s*=\s*([\d.]+(?:e[-+]?\d+)?)", message):
            gap = float(printed[1]) * (1 + 1e-5)  # it is rounded to six digits
            return objective + gap if goal.kind is Kind.MAXIMIZE else objective - gap
        return objective if code < 100 else None

    def _declared(self, *kinds: Kind) -> list[Statement]:
        return [s for s in self._outline.statements.values() if s.kind in kinds]

    def _integer_variables(self) -> list[Statement]:
        declared = (s for s in self._declared(Kind.VARIABLE) if {"integer", "binary"} & {*s.body})
        return [s for s in declared if self._size(self._ampl.var, s)]

    def _start_from(self, start: Values) -> None:
        """Every variable gets a value, since the CBC driver misaligns a partial start."""
        for variable in self._declared(Kind.VARIABLE):
            given, entity = start.get(variable.name, {}), self._ampl.var[variable.name]
            if not variable.domain:
                entity.set_value(given.get((), 0.0))
            elif keys := self._numbers(self._ampl.var, variable):
                self._ampl.var[variable.name] = {key: given.get(key, 0.0) for key in keys}

    def _values(self, variable: Statement, whole: bool) -> dict[Member, float]:
        var = self._ampl.var
        values = (
            self._numbers(var, variable) if variable.domain else {(): var[variable.name].value()}
        )
        return _nonzeros({key: round(v) for key, v in values.items()} if whole else values)

    def _duals(self, constraint: Statement) -> dict[Member, float]:
        con = self._ampl.con
        return _nonzeros(
            self._numbers(con, constraint)
            if constraint.domain
            else {(): con[constraint.name].dual()}
        )


def _driver_options(request: SolveRequest) -> dict[str, str]:
    if request.solver not in _DRIVER_OPTIONS:
        return {}
    seconds = f"{min(max(request.seconds * _SOLVING_SHARE, 0.01), 1e8):.2f}"
    text = _DRIVER_OPTIONS[request.solver]
    filled = text.format(seconds=seconds, gap=request.gap, threads=request.threads)
    return {f"{request.solver}_options": filled}


def _refusal(error: Any) -> Refusal:
    if not hasattr(error, "get_line_number"):
        return Refusal(f"AMPL reports: {' '.join(str(error).split())}")
    in_model = Path(error.get_source_name() or "").name == "model.mod"
    cause = f"the AMPL model has an error: {' '.join(error.get_message().split())}"
    return Refusal(cause, error.get_line_number() if in_model else None)


def _nonzeros(numbers: dict[Any, float]) -> dict[Member, float]:
    return {_member(key): float(number) for key, number in numbers.items() if abs(number) > _ZERO}


def _member(key: Any) -> Any:
    if isinstance(key, tuple):
        return tuple(map(_member, key))
    return int(key) if isinstance(key, float) and key.is_integer() else key
