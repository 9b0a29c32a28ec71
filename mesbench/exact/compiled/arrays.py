"""Arithmetic and ordering for kernels. NumPy's own take far longer to compile, need BLAS, or sort in full."""

import math
from typing import Any

import numpy as np

from mesbench.exact.compiled.kernels import helper, inlined
from mesbench.problem.network import Array

INDEX: Any = np.uint32  # a signed index is checked for a negative value at each use


def aligned_zeros(*shape: int) -> Array:
    """Rows are lengthened so that each starts a cache line, which halves the time of vector instructions."""
    shape = (*shape[:-1], math.ceil(shape[-1] / 8) * 8)
    room = np.zeros(math.prod(shape) + 8)
    start = -room.ctypes.data // 8 % 8
    return room[start : start + math.prod(shape)].reshape(shape)


@helper
def sum_of(values: Array) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


@helper
def largest_of(values: Array) -> Any:
    largest = values[0]
    for value in values:
        largest = max(largest, value)
    return largest


@inlined
def dot(first: Array, second: Array) -> float:
    """Over the length of the first."""
    total = 0.0
    for place in range(len(first)):
        total += first[place] * second[place]
    return total


@inlined
def add_multiple(total: Array, multiple: float, other: Array) -> None:
    """Over the length of the other."""
    if multiple:
        for place in range(len(other)):
            total[place] += multiple * other[place]


@helper
def joined(first: Array, second: Array) -> Array:
    both = np.empty(len(first) + len(second), first.dtype)
    rest = both[len(first) :]
    for place in range(len(first)):
        both[place] = first[place]
    for place in range(len(second)):
        rest[place] = second[place]
    return both


@helper
def bucketed(keys: Array, buckets: int) -> tuple[Array, Array]:
    """`starts` and `places`: with each item moved to its place, those of key k lie from starts[k] to starts[k + 1]."""
    starts = np.zeros(buckets + 2, INDEX)
    places = np.empty(len(keys), INDEX)
    for key in keys:
        starts[key + 2] += 1
    for key in range(buckets):
        starts[key + 2] += starts[key + 1]
    for item, key in enumerate(keys):
        places[item] = starts[key + 1]
        starts[key + 1] += 1
    return starts[:-1], places


@inlined
def fill(items: Array, keys: Array, sizes: Array, room: float) -> tuple[int, float]:
    """Take the items by rising key, until the next would use up the room. Returns how many fit, and the room left.

    Reorders `items`: those that fit come first, and then the next one. Equal keys go by item. This is quickselect.
    """
    low = 0
    high = len(items)
    while low < high:
        middle = (low + high) // 2
        pivot = items[middle]
        items[middle] = items[high - 1]
        split = low
        size = 0.0
        pivot_key = keys[pivot]
        for place in range(low, high - 1):  # free of branches, which here are as good as random
            item = items[place]
            before = (keys[item] < pivot_key) | ((keys[item] == pivot_key) & (item < pivot))
            items[place] = items[split]
            items[split] = item
            split += before
        for place in range(low, split):
            size += sizes[items[place]]
        items[high - 1] = items[split]
        items[split] = pivot
        if size >= room and split > low:
            high = split
        elif size + sizes[pivot] >= room:
            return split, room - size
        else:
            room = room - size - sizes[pivot]
            low = split + 1
    return low, room
