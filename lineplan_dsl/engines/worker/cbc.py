"""Solving a live model's MIP with the `cbc` program."""

import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import highspy
import numpy as np

from lineplan_dsl.engines.interface import EngineError, Solution, Status
from lineplan_dsl.engines.messages import Answer, Refusal, SolveRequest
from lineplan_dsl.engines.worker.context import Context, die_with_parent, in_scratch_folder
from lineplan_dsl.engines.worker.integers import incumbent, integer_copy, start_point
from lineplan_dsl.engines.worker.live_model import LiveModel
from lineplan_dsl.runtime.arrays import Floats

_SOLVING_SHARE = 0.9  # of the time: CBC needs the rest to undo its preprocessing and write
_BOUND = re.compile(r"^Lower bound:\s+(-?[\d.]+)", re.MULTILINE)
_BOUND_ROUNDING = 1e-3  # the log has three decimals


def solve_mip(model: LiveModel, request: SolveRequest, context: Context) -> Answer:
    end = time.monotonic() + request.seconds * _SOLVING_SHARE
    if _has_crossed_bounds(model):  # MPS cannot say so
        return Answer(Solution(Status.INFEASIBLE))
    program = Path(shutil.which("cbc") or "cbc").absolute()
    with in_scratch_folder(context.prefix):
        _write_minimization(model, Path("model.mps"))
        command = [str(program), "model.mps", *_settings(request, end - time.monotonic())]
        if request.start:
            columns, values = start_point(model, request.start)
            rows = (f"{at} c{at} {value:.17g}\n" for at, value in zip(columns, values, strict=True))
            Path("start").write_text("Stopped - objective value 0\n" + "".join(rows))
            command += ["-mipstart", "start"]
        command += ["-solve", "-solution", "verdict", "-saveSolution", "point"]
        log = _run(command, context)
        if Path("point").exists():
            return _read_answer(model, request, log, context)
        if context.stop.is_set():
            return Answer(Solution(Status.STOPPED))
        if "infeasible" in log:
            return Answer(Solution(Status.INFEASIBLE))
        raise EngineError(f"cbc ended without a result:\n{log[-500:]}")


def _has_crossed_bounds(model: LiveModel) -> bool:
    lp = model.highs.getLp()
    lower, upper = [*lp.col_lower_, *lp.row_lower_], [*lp.col_upper_, *lp.row_upper_]
    return bool(np.greater(lower, upper).any())


def _write_minimization(model: LiveModel, file: Path) -> None:
    """Readers of MPS disagree on the sense and the constant, so the file has neither."""
    highs = integer_copy(model)
    highs.changeObjectiveOffset(0.0)
    if model.maximize:
        highs.changeObjectiveSense(highspy.ObjSense.kMinimize)
        count = len(model.costs)
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), -model.costs)
    highs.writeModel(str(file))


def _settings(request: SolveRequest, seconds: float) -> list[str]:
    settings = {
        "timeMode": "elapsed",
        "seconds": f"{min(max(seconds, 0.01), 1e8):.2f}",
        "ratioGap": str(request.gap),
        "randomCbcSeed": str(request.seed % (2**31 - 1) + 1),  # 0 would mean the time of day
    }
    if request.threads > 1:
        settings["threads"] = str(min(request.threads, 99))
    return [word for name, value in settings.items() for word in (f"-{name}", value)]


def _run(command: list[str], context: Context) -> str:
    with Path("log").open("wb") as log:
        try:
            process = subprocess.Popen(
                command,
                stdout=log,
                stderr=log,
                preexec_fn=die_with_parent if sys.platform == "linux" else None,
            )
        except OSError as error:
            raise Refusal(f"`cbc` cannot be run: {error.strerror}") from None
    interrupted = False
    while True:
        try:
            process.wait(0.05)
            return Path("log").read_text(errors="replace")
        except subprocess.TimeoutExpired:
            if context.stop.is_set() and not interrupted and sys.platform != "win32":
                interrupted = True
                process.send_signal(signal.SIGINT)  # CBC then writes its incumbent


def _read_answer(model: LiveModel, request: SolveRequest, log: str, context: Context) -> Answer:
    verdict = Path("verdict").read_text().partition("\n")[0].lower()
    if "unbounded" in verdict:
        raise Refusal("the model is unbounded")
    if "infeasible" in verdict:
        # CBC also calls a model infeasible when time ran out in its preprocessing.
        cut_short = context.stop.is_set() or _seconds_taken(log) >= request.seconds * 0.8
        return Answer(Solution(Status.STOPPED if cut_short else Status.INFEASIBLE))
    sign = -1.0 if model.maximize else 1.0
    logged = _BOUND.search(log)
    bound = sign * (float(logged[1]) - _BOUND_ROUNDING) + model.offset if logged else None
    point = _read_point(Path("point"), len(model.columns))
    fractional = np.abs(point - point.round())[model.integer].max() > 1e-4
    if "no integer solution" in verdict or fractional:
        return Answer(Solution(Status.STOPPED, bound=bound))
    best = incumbent(model, float(model.costs @ point) + model.offset, point)
    context.report(best)
    if not verdict.startswith("optimal"):
        return Answer(Solution(Status.FEASIBLE, best.objective, bound), best.values)
    bound = best.objective if bound is None else bound
    return Answer(Solution(Status.OPTIMAL, best.objective, bound), best.values)


def _seconds_taken(log: str) -> float:
    taken = re.findall(r"Wallclock seconds\):\s+([\d.]+)", log)
    return float(taken[-1]) if taken else 0.0


def _read_point(file: Path, columns: int) -> Floats:
    """The binary file has every digit. It ends with the values, then the reduced costs."""
    return np.frombuffer(file.read_bytes(), np.float64)[-2 * columns : -columns]
