"""With this folder first on the path, `import amplpy` gives the real package with a stand-in for
its `AMPL` class. The stand-in is as strict as AMPL's documentation, and has its pitfalls.
`AMPL_DOUBLE` in the environment picks a fault: `licence`, `demo` (at most two variables), `hang`,
`doubtful` (a MIP's code is 150, and all but its integers is wrong) or `wrong` (those are too).
With `AMPL_PIDS`, it starts a program in a session of its own, as amplpy does, which starts a
solver; both note their numbers in that file.
"""

import importlib
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import optimize, sparse

from lineplan_dsl.engines.messages import Refusal
from lineplan_dsl.engines.worker.translator import translate

sys.path.remove(str(Path(__file__).parent))
del sys.modules["amplpy"]
real = importlib.import_module("amplpy")

FAULT = os.environ.get("AMPL_DOUBLE")
PROGRAM = """
import os, subprocess, sys, time
solver = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
with open(os.environ["AMPL_PIDS"], "a") as file:
    print(os.getppid(), os.getpid(), solver.pid, file=file)
print(flush=True)
time.sleep(600)
"""
DRIVER_OPTIONS = {
    "highs": {"timelim", "relgaptol", "threads", "bestbound", "outlev"},
    "cbc": {"timelim", "ratioGap", "outlev"},
}


class Entity:
    def __init__(self, numbers):
        self._numbers = numbers

    def to_dict(self):
        if () in self._numbers:
            raise ValueError("cannot convert a scalar to a dictionary")
        if not self._numbers:
            raise RuntimeError("the entity has no instances")
        return dict(self._numbers)

    def num_instances(self):
        return len(self._numbers)

    def value(self):
        return self._numbers[()]

    dual = value

    def set_value(self, value):
        self._numbers[()] = value


class Entities:
    def __init__(self, names):
        self._names = names
        self.numbers = {}

    def __getitem__(self, name):
        keys = [key for entity, key in self._names() if entity == name]
        return Entity({key: self.numbers.get((name, key), 0.0) for key in keys})

    def __setitem__(self, name, values):
        assert values, "an empty dictionary fails an assertion"
        assert values.keys() == self[name].to_dict().keys(), "a partial start is misaligned"
        self.numbers.update({(name, key): value for key, value in values.items()})


class AMPL:
    def __init__(self):
        if FAULT == "licence":
            raise SystemError("License not valid")
        if "AMPL_PIDS" in os.environ:
            command = [sys.executable, "-c", PROGRAM]
            self._program = subprocess.Popen(
                command, stdout=subprocess.PIPE, start_new_session=True
            )
            self._program.stdout.readline()
        self.option = {"presolve": 10, "relax_integrality": 0, "_throw_on_warnings": 1}
        self.solve_result_num = -1
        self.var = Entities(lambda: self._generated().columns)
        self.con = Entities(lambda: self._generated().rows)
        self.obj = self.con
        self._model, self._data, self._block, self._suffixes = "", {}, None, {}

    def set_output_handler(self, handler):
        assert isinstance(handler, real.OutputHandler)
        self._output = handler

    def set_error_handler(self, handler):
        assert isinstance(handler, real.ErrorHandler)
        self._errors = handler

    def eval(self, text):
        self._block = None
        if text == "reset;":
            self._model, self._data = "", {}
            return
        for name in re.fullmatch(r"reset data (.+);", text)[1].split(", "):
            self._data.pop(name, None)

    def read(self, path):
        self._model, self._block = self._model + Path(path).read_text(), None
        try:
            self._translate("data;\nend;\n")
        except Refusal as refusal:
            if not refusal.cause.partition("error: ")[2].startswith("no value for"):
                self._errors.error(real.AMPLException(path, refusal.line, 0, refusal.cause))

    def read_data(self, path):
        earlier, self._block = set(self._data), None
        for statement in re.finditer(r"(?:set|param) (\w+)[^;]*;", Path(path).read_text()):
            if statement[1] in earlier:
                self._errors.error(real.AMPLException(path, 1, 0, "data was already read"))
            self._data.setdefault(statement[1], []).append(statement[0])

    def solve(self, solver, **keywords):
        self.solve_result_num, self._suffixes = -1, {"solve_message": ""}
        if not (size := len(self._generated().columns)):
            return self._output.output(0, "No variables declared.")
        if FAULT == "hang" and size > 2:
            time.sleep(600)
        if FAULT == "demo" and size > 2:
            return self._output.output(0, "Sorry, a demo license is limited to 2000 variables")
        if solver not in DRIVER_OPTIONS:
            return self._output.output(0, f"Cannot invoke {solver}: No such file or directory")
        settings = dict(word.split("=") for word in keywords[f"{solver}_options"].split())
        assert settings.keys() <= DRIVER_OPTIONS[solver], "an unknown option is an error"
        return self._solve(self._generated(), solver, settings)

    def get_value(self, expression):
        return self._suffixes[expression]

    def close(self):
        self._model = None

    def _generated(self):
        if self._block is None:
            statements = [text for texts in self._data.values() for text in texts]
            self._block = self._translate("\n".join(["data;", *statements, "end;\n"]))
        return self._block

    def _translate(self, data):
        with tempfile.TemporaryDirectory() as folder:
            return translate(self._model, data, Path(folder))

    def _solve(self, block, solver, settings):
        cells = block.entry_values, (block.entry_rows, block.entry_columns)
        matrix = sparse.csr_array(cells, (len(block.rows), len(block.columns)))
        sign = -1 if block.maximize else 1
        costs = sign * matrix[[block.rows.index((block.objective, ()))]].toarray()[0]
        limit = {"time_limit": float(settings["timelim"])}
        is_mip = block.integer.any() and not self.option["relax_integrality"]
        result, duals = (_mip if is_mip else _lp)(block, matrix, costs, limit)
        at_limit = (472, 402) if solver == "highs" else (470, 400)
        codes = {0: 0, 1: at_limit[result.x is not None], 2: 200, 3: 300}
        self.solve_result_num = codes.get(result.status, 500)
        if result.x is None:
            return
        self.var.numbers = dict(zip(block.columns, result.x, strict=True))
        wiped = self.option["presolve"] != 0
        self.con.numbers = {} if wiped else dict(zip(block.rows, sign * duals, strict=True))
        self.con.numbers[block.objective, ()] = sign * result.fun + block.offset
        if "bestbound" in settings:
            bound = sign * result.mip_dual_bound + block.offset if is_mip else 0
            self._suffixes[f"{block.objective}.bestbound"] = bound
        if is_mip and FAULT in ("doubtful", "wrong"):
            self.solve_result_num = 150
            point = result.x * block.integer * (FAULT == "doubtful")
            self.var.numbers = dict(zip(block.columns, point, strict=True))
            self.con.numbers[block.objective, ()] = 0.0
            self._suffixes[f"{block.objective}.bestbound"] = 1e9
        if is_mip and (gap := result.fun - result.mip_dual_bound) > 0:
            self._suffixes["solve_message"] = f"objective {result.fun}\nabsmipgap={gap:g}"


def _mip(block, matrix, costs, limit):
    rows = optimize.LinearConstraint(matrix, *block.row_bounds)
    bounds = optimize.Bounds(*block.column_bounds)
    result = optimize.milp(
        costs, integrality=block.integer, bounds=bounds, constraints=rows, options=limit
    )
    return result, np.zeros(len(block.rows))


def _lp(block, matrix, costs, limit):
    lower, upper = block.row_bounds
    low, high = np.isfinite(lower), np.isfinite(upper)
    stacked = sparse.vstack([matrix[high], -matrix[low]]), np.r_[upper[high], -lower[low]]
    result = optimize.linprog(costs, *stacked, bounds=block.column_bounds.T, options=limit)
    duals = np.zeros(len(block.rows))
    if result.status == 0:
        duals[high] += result.ineqlin.marginals[: high.sum()]
        duals[low] -= result.ineqlin.marginals[high.sum() :]
    return result, duals


real.AMPL = AMPL
