"""L D Lᵀ factors of a sparse symmetric matrix, without pivoting.

That suits a grid's matrix, which is positive definite unless a reactance is negative. A bad pivot gives a result that
fails its check. L is found a row at a time, along the elimination tree (Davis, 2005).
"""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.arrays import INDEX, bucketed, joined, largest_of
from mesbench.exact.compiled.kernels import helper, inlined, kernel
from mesbench.problem.network import Array

SIDES = 8


class Ldl(NamedTuple):
    place: Array  # of each unknown, in the order of elimination; all else is by place
    starts: Array  # of each column of L, below its diagonal of ones
    rows: Array
    columns: Array
    values: Array
    pivots: Array  # 1 / D


class Shape(NamedTuple):
    """What the factors owe only to where the matrix has entries."""

    place: Array
    row_starts: Array  # of the matrix's entries, by the later of their two places
    earlier: Array  # the other place of each
    entries: Array  # the number of each, as given
    pattern_starts: Array  # of each row of L
    pattern: Array  # its columns
    slots: Array  # where each of those entries is stored
    starts: Array  # as in `Ldl`
    rows: Array
    columns: Array


@helper
def shape_of(first: Array, second: Array, rank: Array) -> Shape:
    """For a matrix with entries at (first, second) and (second, first). Unknowns are eliminated by rising `rank`."""
    place = bucketed(rank, largest_of(rank) + 1)[1]
    later = np.empty(len(first), INDEX)
    for entry in range(len(first)):
        later[entry] = max(place[first[entry]], place[second[entry]])
    row_starts, moved = bucketed(later, len(rank))
    earlier = np.empty(len(first), INDEX)
    entries = np.empty(len(first), INDEX)
    for entry, to in enumerate(moved):
        earlier[to] = min(place[first[entry]], place[second[entry]])
        entries[to] = entry
    pattern_starts, pattern = _pattern(row_starts, earlier)
    starts, slots = bucketed(pattern, len(rank))
    rows = np.empty(len(pattern), INDEX)
    columns = np.empty(len(pattern), INDEX)
    for row in range(len(rank)):
        for entry in range(pattern_starts[row], pattern_starts[row + 1]):
            rows[slots[entry]] = row
            columns[slots[entry]] = pattern[entry]
    return Shape(place, row_starts, earlier, entries, pattern_starts, pattern, slots, starts, rows, columns)


@helper
def factors(shape: Shape, given: Array, place: Array) -> Ldl:
    """Entries in one cell are added up. `place` is that of the unknowns that the caller will use."""
    values = np.empty(len(shape.rows))
    pivots = np.empty(len(shape.place))
    line = np.zeros(len(shape.place))
    for row in range(len(line)):
        for entry in range(shape.row_starts[row], shape.row_starts[row + 1]):
            line[shape.earlier[entry]] += given[shape.entries[entry]]
        pivot = line[row]
        line[row] = 0.0
        for entry in range(shape.pattern_starts[row], shape.pattern_starts[row + 1]):
            column = shape.pattern[entry]
            slot = shape.slots[entry]
            value = line[column]
            line[column] = 0.0
            for above in range(shape.starts[column], slot):
                line[shape.rows[above]] -= values[above] * value
            values[slot] = value * pivots[column]
            pivot -= values[slot] * value
        pivots[row] = 1 / pivot
    return Ldl(place, shape.starts, shape.rows, shape.columns, values, pivots)


@helper
def _pattern(row_starts: Array, earlier: Array) -> tuple[Array, Array]:
    """The columns of each row of L, every one before its parent: the first later row that it has an entry in."""
    size = len(row_starts) - 1
    parent = np.zeros(size, INDEX)
    seen_in = np.zeros(size, INDEX)
    stack = np.empty(size, INDEX)
    starts = np.zeros(size + 1, INDEX)
    pattern = np.empty(4 * len(earlier), INDEX)
    for row in range(size):
        if starts[row] + row > len(pattern):
            pattern = joined(pattern, pattern)
        seen_in[row] = row
        top = size
        for entry in range(row_starts[row], row_starts[row + 1]):
            column = earlier[entry]
            length = 0
            while seen_in[column] != row:
                seen_in[column] = row
                stack[length] = column
                parent[column] = parent[column] or row
                column = parent[column]
                length += 1
            while length:  # this path goes before the earlier ones, which it may lead into
                top -= 1
                length -= 1
                stack[top] = stack[length]
        starts[row + 1] = starts[row] + size - top
        for step in range(size - top):
            pattern[starts[row] + step] = stack[top + step]
    return starts, pattern[: starts[size]]


@kernel
def solution(ldl: Ldl, right: Array) -> Array:
    unknowns = np.zeros(len(ldl.pivots))
    result = np.empty(len(right))
    for unknown, place in enumerate(ldl.place):
        unknowns[place] = right[unknown]
    for entry in range(len(ldl.values)):
        unknowns[ldl.rows[entry]] -= ldl.values[entry] * unknowns[ldl.columns[entry]]
    for place, pivot in enumerate(ldl.pivots):
        unknowns[place] *= pivot
    for entry in range(len(ldl.values) - 1, -1, -1):
        unknowns[ldl.columns[entry]] -= ldl.values[entry] * unknowns[ldl.rows[entry]]
    for unknown, place in enumerate(ldl.place):
        result[unknown] = unknowns[place]
    return result


@inlined
def solve_together(ldl: Ldl, block: Array, is_used: Array) -> None:
    """In place, for a sparse right-hand side in each of `SIDES` columns. Rows are by place; unused ones are zero."""
    for column in range(len(is_used)):
        if is_used[column]:
            for entry in range(ldl.starts[column], ldl.starts[column + 1]):
                is_used[ldl.rows[entry]] = True
                _subtract(block, ldl.rows[entry], ldl.values[entry], INDEX(column))
            for side in range(SIDES):
                block[column, side] *= ldl.pivots[column]
    for entry in range(len(ldl.values) - 1, -1, -1):
        _subtract(block, ldl.columns[entry], ldl.values[entry], ldl.rows[entry])


@inlined
def _subtract(block: Array, row: int, multiple: float, other: int) -> None:
    for side in range(block.shape[1]):
        block[row, side] -= multiple * block[other, side]
