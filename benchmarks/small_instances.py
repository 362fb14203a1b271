"""Short runs on the random networks of the tests, one on each of two cores."""

import math
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice

from lineplan_dsl.solve import solve

_INSTANCES, _SEEDS, _SECONDS, _SECONDS_FOR_THE_MIP = 100, range(1, 6), 2.0, 4.0


def small_runs() -> list[tuple[float, list[float]]]:
    """For each of the first instances that have a plan: its objective by `dptn`, and by `auto`."""
    with ProcessPoolExecutor(2) as workers:
        return list(workers.map(_objectives, islice(filter(_has_plan, count()), _INSTANCES)))


def _has_plan(number: int) -> bool:
    return _objective(number, iteration_limit=100) < math.inf  # which also loads the kernels


def _objectives(number: int) -> tuple[float, list[float]]:
    by_mip = _objective(number, method="dptn", time_limit=_SECONDS_FOR_THE_MIP)
    return by_mip, [_objective(number, time_limit=_SECONDS, seed=seed) for seed in _SEEDS]


def _objective(number: int, **options: object) -> float:
    from tests.random_instances import job_for
    from tests.random_specs import varied_instance

    score = solve(job_for(varied_instance(number), **options)).score
    return score.value if score else math.inf
