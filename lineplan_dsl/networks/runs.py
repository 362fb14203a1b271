"""A plan's lines as passengers ride them, so that no router knows of rings or directions.

A *run* goes along one line in one direction. A ring has a second, on which nobody boards: it takes
those who stay aboard at the ring's end. Slots and legs are numbered as in `plan_graph`.
"""

import numpy as np

from lineplan_dsl.problem.line_table import LineTable
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import inline_kernel, lean_kernel
from lineplan_dsl.runtime.structs import Struct

_MOST_RUNS = 4  # of a line


class Runs(Struct):
    first: Ints  # by line of the plan: its first run; with one more at the end
    start: Ints  # by run, like the rest: a slot
    end: Ints
    step: Ints  # from a slot to the next: 1 or -1
    shift: Ints  # from a slot to the leg that leaves it
    frequency: Floats  # for those who would board
    stay: Floats  # minutes for coming aboard from the run before; infinite where nobody can


def empty_runs(lines: int) -> Runs:
    slots, amounts = np.zeros((4, _MOST_RUNS * lines), np.int64), np.zeros((2, _MOST_RUNS * lines))
    return Runs(np.zeros(lines + 1, np.int64), *slots, *amounts)


@inline_kernel
def add_runs(
    runs: Runs, position: int, first: int, last: int, back: int, turnaround: float, frequency: float
) -> None:
    """Of the next line, by its slots. `back` is negative for a directed one."""
    run, start, end, step, shift = runs.first[position], first, last, 1, 0
    for _ in range(1 if back < 0 else 2):
        for lap in range(1 if turnaround < 0 else 2):
            runs.start[run], runs.end[run], runs.step[run], runs.shift[run] = (
                start,
                end,
                step,
                shift,
            )
            runs.frequency[run] = 0.0 if lap else frequency
            runs.stay[run] = turnaround if lap else np.inf
            run += 1
        start, end, step, shift = last, first, -1, back - 1
    runs.first[position + 1] = run


@inline_kernel
def may_board(call: int, step: int) -> bool:
    """At a slot with this `LineTable.call`, on a run with this step."""
    return call != -step


@inline_kernel
def may_alight(call: int, step: int) -> bool:
    return call != step


@lean_kernel
def add_all_runs(runs: Runs, lines: LineTable, frequency: Floats, back: int) -> None:
    for line in range(len(frequency)):
        first, last = lines.first[line], lines.last[line]
        add_runs(runs, line, first, last, back, lines.turnaround[line], frequency[line])


@inline_kernel
def copy_runs(source: Runs, target: Runs, lines: int) -> None:
    for position in range(lines + 1):
        target.first[position] = source.first[position]
    for run in range(source.first[lines]):
        target.start[run], target.end[run] = source.start[run], source.end[run]
        target.step[run], target.shift[run] = source.step[run], source.shift[run]
        target.frequency[run], target.stay[run] = source.frequency[run], source.stay[run]
