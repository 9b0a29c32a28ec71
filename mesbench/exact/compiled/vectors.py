"""Arithmetic on vectors for kernels. NumPy's own takes far longer to compile, or needs BLAS."""

import numpy as np

from mesbench.exact.compiled.kernels import helper, inlined
from mesbench.problem.network import Array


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
