"""On a first run, other cores compile what the search will need later.

Numba compiles on one thread, and only a call tells the types. So helper processes make those
calls on the same instance, and leave the kernels in the cache.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from typing import IO

from lineplan_dsl.assignment.flat_plan import empty_plan, fill_legs
from lineplan_dsl.assignment.route_choice import route_choice
from lineplan_dsl.assignment.routing import RouteGeneration
from lineplan_dsl.assignment.tolls import ascend, new_ascent
from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.engines.messages import receive, send
from lineplan_dsl.methods.job import Job
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.line_table import tabulate_lines
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.compilation import on_compiling
from lineplan_dsl.runtime.cores import available_cores
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.kernel_cache import cache_folder
from lineplan_dsl.runtime.processes import (
    kill_with_descendants,
    running,
    start_helper,
    wait_for_parent_to_end,
)
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search.neighbourhood.reach import new_reach, stranded_origins


@contextmanager
def compiling_ahead(job: Job) -> Iterator[None]:
    """The helpers start when a kernel is first found missing."""
    helpers = min(job.options.threads, available_cores(), len(_PARTS) + 1) - 1
    shares = [f"{index} {helpers}" for index in range(helpers if cache_folder() else 0)]
    with ExitStack() as cleanup:

        def start() -> None:
            while shares:
                with suppress(OSError):
                    helper = cleanup.enter_context(start_helper(__name__, shares.pop()))
                    cleanup.callback(kill_with_descendants, running([helper.pid]))
                    threading.Thread(
                        target=_send, args=(helper.stdin, replace(job.instance))
                    ).start()

        with on_compiling(start):
            yield


def main(share: str) -> None:
    instance = receive(os.fdopen(0, "rb", buffering=0, closefd=False))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    index, helpers = map(int, share.split())
    for part in _PARTS[index::helpers]:
        part(instance)


def _end_with_parent() -> None:
    wait_for_parent_to_end()
    os._exit(0)


def _send(pipe: IO[bytes], instance: Instance) -> None:
    with suppress(OSError, ValueError):  # the helper has been ended
        send(pipe, instance)


def _routers(instance: Instance) -> None:
    choice, plan = route_choice(instance.by_band[0]), empty_plan(0, 0)
    ascent = new_ascent(choice.router(plan), plan, instance.network.arc_count, 1)
    ascend(ascent, plan, 0, 0.0, ascent.no_rise)
    fill_legs(plan, table := tabulate_lines(instance.network, ()), choice.scale)
    stranded_origins(plan, table, new_reach(instance))


def _bound(instance: Instance) -> None:
    LowerBound(instance, Progress()).raise_bound(Deadline(), 3)


def _scoring(instance: Instance) -> None:
    instance = instance.by_band[0]
    choice, plan = route_choice(instance), Plan(instance.pool[:1], (1,))
    graph = PlanGraph.of(instance.network, choice.demand, plan, folded=choice.folded)
    RouteGeneration(choice, graph)


_PARTS = _routers, _bound, _scoring  # in the order in which the search needs them
