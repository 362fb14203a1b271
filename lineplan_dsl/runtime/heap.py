"""A priority queue for kernels that allocate nothing."""

import numpy as np

from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.structs import Struct, Variable


class Heap(Struct):
    """Binary, with its root at place 1. Of equal keys, the least item comes first."""

    key: Floats  # by place, like the next
    item: Ints
    place: Ints  # by item; 0 if it is not queued
    size: Variable[int] = 0


def empty_heap(items: int) -> Heap:
    return Heap(np.zeros(items + 2), np.zeros(items + 2, np.int64), np.zeros(items, np.int64))


@lean_kernel
def push(heap: Heap, key: float, item: int) -> None:
    """An item that is queued already keeps the lower key."""
    if not heap.place[item]:
        heap.size += 1
        _rise(heap, heap.size, key, item)
    elif key < heap.key[heap.place[item]]:
        _rise(heap, heap.place[item], key, item)


@lean_kernel
def pop(heap: Heap) -> tuple[float, int]:
    """The gap sinks to a leaf, and the last entry rises from there."""
    keys, items, last, place = heap.key, heap.item, heap.size, 1
    key, item = keys[1], items[1]
    while 2 * place < last:
        child = 2 * place
        left, right = keys[child], keys[child + 1]
        child += (right < left) | ((right == left) & (items[child + 1] < items[child]))
        keys[place], items[place], heap.place[items[child]] = keys[child], items[child], place
        place = child
    if place < last:
        _rise(heap, place, keys[last], items[last])
    heap.size, heap.place[item] = last - 1, 0
    return key, item


@lean_kernel
def clear(heap: Heap) -> None:
    for place in range(heap.size):
        heap.place[heap.item[place + 1]] = 0
    heap.size = 0


@lean_kernel
def _rise(heap: Heap, place: int, key: float, item: int) -> None:
    keys, items = heap.key, heap.item
    while place > 1:
        parent = place >> 1
        if (keys[parent] < key) | ((keys[parent] == key) & (items[parent] < item)):
            break
        keys[place], items[place], heap.place[items[parent]] = keys[parent], items[parent], place
        place = parent
    keys[place], items[place], heap.place[item] = key, item, place
