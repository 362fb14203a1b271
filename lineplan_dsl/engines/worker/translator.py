"""From a model and its data to a matrix, through GLPK's MathProg translator."""

import ctypes
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, cast

import numpy as np
import swiglpk as glpk

from lineplan_dsl.engines.data import Member
from lineplan_dsl.engines.matrix import Block, Indices, Name
from lineplan_dsl.engines.messages import Refusal
from lineplan_dsl.engines.worker.context import in_scratch_folder
from lineplan_dsl.runtime.arrays import Floats

_COMPLAINT = re.compile(r"^(.+?):(\d+): (?!warning)(.*)", re.MULTILINE)
_DESCRIPTORS = Path("/proc/self/fd")


def translate(model: str, data: str, scratch_prefix: Path) -> Block:
    problem = glpk.glp_create_prob()
    try:
        with _as_files({"model.mod": model, "model.dat": data}, scratch_prefix) as files:
            _generate(problem, *files)
        return _read_block(problem)
    finally:
        glpk.glp_delete_prob(problem)


@contextmanager
def _as_files(texts: dict[str, str], scratch_prefix: Path) -> Iterator[list[str]]:
    """GLPK reads only files. One on disk would cost more than translating a small change."""
    with ExitStack() as stack:
        if sys.platform == "linux" and hasattr(os, "memfd_create") and _DESCRIPTORS.is_dir():
            files = (stack.enter_context(os.fdopen(os.memfd_create(name))) for name in texts)
            paths = [_DESCRIPTORS / str(file.fileno()) for file in files]
        else:
            stack.enter_context(in_scratch_folder(scratch_prefix))
            paths = list(map(Path, texts))
        for path, text in zip(paths, texts.values(), strict=True):
            path.write_bytes(f"{text}\n".encode(errors="replace"))
        yield list(map(str, paths))


def _generate(problem: Any, model_file: str, data_file: str) -> None:
    log: list[str] = []

    def record(text: str) -> None:
        log.append(text)

    glpk.glp_term_hook(record)
    workspace = glpk.glp_mpl_alloc_wksp()
    try:
        if (
            glpk.glp_mpl_read_model(workspace, model_file, 1)
            or glpk.glp_mpl_read_data(workspace, data_file)
            or glpk.glp_mpl_generate(workspace, None)
        ):
            raise _refusal("".join(log), model_file)
        glpk.glp_mpl_build_prob(workspace, problem)
    finally:
        glpk.glp_mpl_free_wksp(workspace)
        glpk.glp_term_hook(None)  # GLPK holds no reference, and would call a freed function


def _refusal(log: str, model_file: str) -> Refusal:
    if not (complaint := _COMPLAINT.search(log)):
        return Refusal(f"the model cannot be translated: {log.strip()[-300:]}")
    file, line, cause = complaint.groups()
    if file != model_file:
        return Refusal(f"the model does not fit its data: {cause}", -int(line))
    fix = "the embedded engine reads the part of AMPL that GNU MathProg shares"
    return Refusal(f"the AMPL model has an error: {cause}", int(line), fix)


def _read_block(problem: Any) -> Block:
    columns = range(1, glpk.glp_get_num_cols(problem) + 1)
    rows = range(1, glpk.glp_get_num_rows(problem) + 1)

    def bounds(lower: Callable[..., float], upper: Callable[..., float], numbers: range) -> Floats:
        both = np.array([[get(problem, n) for n in numbers] for get in (lower, upper)], float)
        return np.where(np.abs(both) > 1e300, np.copysign(np.inf, both), both)

    kinds = np.array([glpk.glp_get_col_kind(problem, n) for n in columns], int)
    return Block(
        [_parse_name(glpk.glp_get_col_name(problem, n)) for n in columns],
        bounds(glpk.glp_get_col_lb, glpk.glp_get_col_ub, columns),
        kinds != glpk.GLP_CV,
        [_parse_name(glpk.glp_get_row_name(problem, n)) for n in rows],
        bounds(glpk.glp_get_row_lb, glpk.glp_get_row_ub, rows),
        *_read_entries(problem, len(rows), len(columns)),
        glpk.glp_get_obj_name(problem),
        glpk.glp_get_obj_coef(problem, 0),
        glpk.glp_get_obj_dir(problem) == glpk.GLP_MAX,
    )


def _read_entries(problem: Any, rows: int, columns: int) -> tuple[Indices, Indices, Floats]:
    """Copy each row out of GLPK's buffers as bytes, so that no nonzero passes through Python."""
    numbers, values = glpk.intArray(columns + 1), glpk.doubleArray(columns + 1)
    number_pointer, value_pointer = numbers.cast(), values.cast()
    number_bytes = _bytes_at(int(number_pointer) + 4, 4 * columns)  # GLPK counts from 1
    value_bytes = _bytes_at(int(value_pointer) + 8, 8 * columns)
    all_numbers, all_values, lengths = bytearray(), bytearray(), []
    for row in range(1, rows + 1):
        length = glpk.glp_get_mat_row(problem, row, number_pointer, value_pointer)
        all_numbers += number_bytes[: 4 * length]
        all_values += value_bytes[: 8 * length]
        lengths.append(length)
    return (
        np.repeat(np.arange(rows, dtype=np.int32), np.array(lengths, int)),
        np.frombuffer(all_numbers, np.int32) - np.int32(1),
        np.frombuffer(all_values, np.float64),
    )


def _bytes_at(address: int, size: int) -> memoryview:
    return memoryview((ctypes.c_char * size).from_address(address))


def _parse_name(text: str) -> Name:
    entity, _, index = text.partition("[")
    try:
        if "," in index:
            return entity, tuple(map(int, index[:-1].split(",")))
        return entity, int(index[:-1]) if index else ()
    except ValueError:  # a user's own AMPL may index over text
        return entity, cast(Member, index[:-1])
