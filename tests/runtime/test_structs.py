"""What kernels are built on, against plain Python."""

import copy
import random

import numpy as np
import pytest

from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.heap import empty_heap, pop, push
from lineplan_dsl.runtime.structs import Bound, Struct, Variable


class Meter(Struct):
    rates: Floats  # by row and column
    total: Variable[float] = 0.0
    is_used: Variable[bool] = False


class Meters(Struct):
    all: list[Meter]
    charge_first: Bound[[int, int], float]


@lean_kernel
def charge(meter, row, column):
    meter.total += max(meter.rates[row, column], 0, min(row, column))
    meter.rates[row, column], meter.is_used = -1, True
    return meter.total


@lean_kernel
def charge_and_add_up(meters, row, column):
    meters.charge_first(row, column)
    total = 0.0
    for meter in meters.all:
        total += meter.total
    return total


@pytest.mark.parametrize("cell", [(0, 0), (1, 2), (-1, 0), (0, -3), (-2, -1)])
def test_kernels_and_python_share_a_struct(cell):
    rates = np.array([[-4.0, 1.5, 2.5], [3.5, 4.5, 0.5]])
    first, second = Meter(rates.copy()), Meter(rates.copy())
    meters = Meters([first, second], Bound(charge, first, 0, 0))
    first.total, second.total, due = 10, 100, max(rates[cell], 0, min(cell))
    assert charge_and_add_up(meters, *cell) == 110 + due
    rates[cell] = -1
    assert (first.total, first.is_used, second.is_used) == (10 + due, True, False)
    assert (first.rates == rates).all()


def test_a_copy_has_its_own_memory():
    meter = Meter(np.ones((1, 1)))
    assert charge(copy.deepcopy(meter), 0, 0) == 1
    assert (meter.total, meter.rates[0, 0]) == (0, 1)


@pytest.mark.parametrize("seed", range(5))
def test_the_heap_gives_the_least_key_and_then_the_least_item(seed):
    rng, heap, queued = random.Random(seed), empty_heap(20), {}
    for _ in range(500):
        if queued and rng.random() < 0.4:
            key, item = min((key, item) for item, key in queued.items())
            assert pop(heap) == (key, item)
            del queued[item]
        else:
            key, item = float(rng.randrange(8)), rng.randrange(20)
            push(heap, key, item)
            queued[item] = min(key, queued.get(item, key))
        assert heap.size == len(queued)
