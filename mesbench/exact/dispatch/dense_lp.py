"""A dense LP with its basis, and how it gains and loses rows."""

from typing import NamedTuple

import numpy as np

from mesbench.exact.compiled.arrays import INDEX, add_multiple, joined
from mesbench.exact.compiled.kernels import helper, inlined
from mesbench.problem.network import Array


class Lp(NamedTuple):
    """min cost · z with matrix · u + slacks = limits, where column j adds sign[j] · z[j] to u[source[j]].

    Columns share their coefficients in this way. Each lies from 0 to its `room`. The slacks are the last columns, and
    their sources are numbered on from the matrix's. The first row is a balance, whose slack has no room.
    """

    matrix: Array
    limits: Array
    labels: Array  # by row: the caller's number for it
    source: Array  # by column
    sign: Array
    cost: Array
    room: Array
    side: Array  # 1 at zero, -1 at `room`, 0 if basic or fixed
    basis: Array  # a column for each row
    inverse: Array  # of the basis
    age: Array  # one number: the pivots since it was inverted afresh
    scale: float  # the size of the largest cost


@inlined
def entry_of(lp: Lp, row: int, column: int) -> float:
    source = lp.source[column]
    sources = lp.matrix.shape[1]
    return lp.sign[column] * lp.matrix[row, source] if source < sources else 1.0 * (source - sources == row)


@helper
def first_lp(cost: Array, room: Array, balance: Array, source: Array, sign: Array) -> Lp:
    """With the one row balance · u = 0."""
    scale = 0.0
    zero = np.zeros(1)
    nothing = np.zeros(0, INDEX)
    row = np.zeros((1, len(balance)))
    for value in cost:
        scale = max(scale, abs(value))
    add_multiple(row[0], 1.0, balance)
    side = np.full(len(cost), 1.0)
    age = np.zeros(1)
    label = np.zeros(1, INDEX)
    empty = Lp(row[:0], zero[:0], nothing, source, sign, cost, room, side, nothing, row[:0], age, scale)
    return with_rows(empty, row, zero, zero, label)


@helper
def with_rows(lp: Lp, rows: Array, limits: Array, widths: Array, labels: Array) -> Lp:
    """Require limits − widths ≤ rows · u ≤ limits. The new slacks join the basis, which changes no price."""
    old, sources = lp.matrix.shape
    more = len(limits)
    matrix = np.empty((old + more, sources))
    inverse = np.zeros((old + more, old + more))
    source = np.empty(more, INDEX)
    basis = np.empty(more, INDEX)
    zeros = np.zeros(more)
    for row in range(old + more):
        copied = lp.matrix[row] if row < old else rows[row - old]
        for place in range(sources):
            matrix[row, place] = copied[place]
    for number in range(more):
        source[number] = sources + old + number
        basis[number] = len(lp.side) + number
        inverse[old + number, old + number] = 1.0
    grown = Lp(
        matrix,
        joined(lp.limits, limits),
        joined(lp.labels, labels),
        joined(lp.source, source),
        joined(lp.sign, np.full(more, 1.0)),
        joined(lp.cost, zeros),
        joined(lp.room, widths),
        joined(lp.side, zeros),
        joined(lp.basis, basis),
        inverse,
        lp.age,
        lp.scale,
    )
    for place, column in enumerate(lp.basis):
        add_multiple(inverse[place], 1.0, lp.inverse[place])
        for row in range(old, old + more):
            add_multiple(inverse[row], -entry_of(grown, row, column), lp.inverse[place])
    return grown


@helper
def without_idle_rows(lp: Lp) -> Lp:
    """Forget the rows whose slack is in the basis, but not the balance. Spoils `lp`."""
    rows = len(lp.basis)
    first_slack = len(lp.side) - rows
    is_idle = np.zeros(rows, np.bool_)
    kept = np.empty(rows, INDEX)
    places = np.empty(rows, INDEX)
    count = 0
    for place, column in enumerate(lp.basis):
        if column > first_slack:
            is_idle[column - first_slack] = True
        else:
            places[count] = place
            count += 1
    count = 0
    for row in range(rows):
        kept[count] = row
        count += not is_idle[row]
    inverse = np.empty((count, count))
    for new in range(count):
        row = kept[new]
        place = places[new]
        for entry in range(lp.matrix.shape[1]):
            lp.matrix[new, entry] = lp.matrix[row, entry]
        for other in range(count):
            inverse[new, other] = lp.inverse[place, kept[other]]
        lp.limits[new] = lp.limits[row]
        lp.labels[new] = lp.labels[row]
        lp.basis[new] = lp.basis[place]
        lp.room[first_slack + new] = lp.room[first_slack + row]
        lp.side[first_slack + new] = lp.side[first_slack + row]
    end = first_slack + count
    return Lp(
        lp.matrix[:count],
        lp.limits[:count],
        lp.labels[:count],
        lp.source[:end],
        lp.sign[:end],
        lp.cost[:end],
        lp.room[:end],
        lp.side[:end],
        lp.basis[:count],
        inverse,
        lp.age,
        lp.scale,
    )
