"""An island's dispatch by the compiled method of `relief.py`, held to a deadline and checked."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from mesbench.exact.dispatch.factors import Factors
from mesbench.exact.dispatch.island_lp import Dispatch, merit_order
from mesbench.exact.dispatch.optimality import POWER_TOLERANCE, is_optimal
from mesbench.exact.dispatch.powerflow import PowerFlow
from mesbench.exact.dispatch.quick_check import is_plainly_optimal
from mesbench.exact.dispatch.relief import Plan, relieve
from mesbench.exact.dispatch.simplex import OPTIMAL, Stuck, stoppably
from mesbench.problem.network import Array, Network
from mesbench.runtime.deadline import Deadline

# The sparse full LP is faster past this many rows, or past a row for every few buses.
_MAX_ROWS = 1000
_BUSES_PER_ROW = 4
_FEW_ROWS = 60
_MAX_ROUNDS = 100
# Output is free, so the LP has many optima. This cost per MW moved, relative to the mean VoLL,
# picks one near the start, which seldom violates further limits.
_NUDGE = 1e-12
# Shedding gives every generator a reason to move, however slight, and on a congested grid that overloads
# thousands of branches. Larger nudges let them in by degrees.
_GRADUAL_NUDGES = np.array([1e-1, 1e-3, 1e-5, _NUDGE])
_ROUGH_NUDGE = np.array([1e-2])


def redispatch(
    island: Network,
    rank: Array,
    usual_output: Array,
    deadline: Deadline,
    use_lp: bool = True,
    factors: Factors | None = None,
) -> Dispatch:
    """Returns a dispatch that has passed `is_optimal`, or raises Singular or Stuck.

    Without `use_lp`, only the start is tried.
    """
    tolerance = POWER_TOLERANCE * island.load.max()
    rounds = _MAX_ROUNDS if use_lp else 0
    for grid in _factorizations(island, rank, factors):
        with suppress(Stuck):
            dispatch = _relieved(island, grid, usual_output, deadline, rounds, _GRADUAL_NUDGES, tolerance)
            if is_plainly_optimal(island, dispatch, tolerance) or is_optimal(island, dispatch, tolerance, grid):
                return dispatch
    raise Stuck


def _factorizations(island: Network, rank: Array, factors: Factors | None) -> Iterator[PowerFlow]:
    """A negative reactance can cancel a pivot. Its buses then go last, where the whole grid adds to their pivots."""
    yield PowerFlow(island, rank, factors)
    if (is_negative := island.reactance < 0).any():
        is_late = np.zeros(len(rank), dtype=bool)
        is_late[island.origin[is_negative]] = is_late[island.destination[is_negative]] = True
        yield PowerFlow(island, np.where(is_late, 2 * rank.max() + 1 - rank, rank))


def rough_output(island: Network, rank: Array, deadline: Deadline) -> Array:
    """Outputs that meet the limits with little shed, as a start for `redispatch`. Raises Singular or Stuck."""
    start = np.zeros(len(island.capacity))
    tolerance = POWER_TOLERANCE * island.load.max()
    output = _relieved(island, PowerFlow(island, rank), start, deadline, _MAX_ROUNDS, _ROUGH_NUDGE, tolerance).output
    if not np.isfinite(output).all():
        raise Stuck
    return output


def _relieved(
    island: Network, grid: PowerFlow, usual: Array, deadline: Deadline, rounds: int, nudges: Array, tolerance: float
) -> Dispatch:
    rows = min(_MAX_ROWS, max(len(island.load) // _BUSES_PER_ROW, _FEW_ROWS))
    run = partial(relieve, island.arrays, grid.equations, *merit_order(island), np.asarray(usual, float))
    status, vectors = stoppably(lambda allowance: run(Plan(rounds, rows, tolerance, nudges, allowance)), deadline)
    if status != OPTIMAL:
        raise Stuck
    return Dispatch(*vectors)
