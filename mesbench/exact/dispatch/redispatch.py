"""An island's dispatch from a good start, and a small LP that holds only the limits found violated."""

import numpy as np

from mesbench.exact.dispatch.factors import Factors
from mesbench.exact.dispatch.island_lp import Dispatch, merit_order
from mesbench.exact.dispatch.limits import overloaded, select
from mesbench.exact.dispatch.moves import Moves
from mesbench.exact.dispatch.optimality import POWER_TOLERANCE, is_optimal
from mesbench.exact.dispatch.powerflow import PowerFlow
from mesbench.exact.dispatch.simplex import Stuck
from mesbench.problem.network import Array, Network
from mesbench.runtime.deadline import Deadline

# The sparse full LP is faster past this many rows, or past a row for every few buses.
_MAX_ROWS, _BUSES_PER_ROW, _FEW_ROWS = 1000, 4, 60
_MAX_ROUNDS = 100
# Output is free, so the LP has many optima. This cost per MW moved, relative to the mean VoLL,
# picks one near the start, which seldom violates further limits.
_NUDGE = 1e-12
# Shedding gives every generator a reason to move, however slight, and on a congested grid that overloads
# thousands of branches. Larger nudges let them in by degrees.
_GRADUAL_NUDGES = (1e-1, 1e-3, 1e-5, _NUDGE)
_MANY_OVERLOADS, _FEW_OVERLOADS = 100, 10
_ROUGH_NUDGE = 1e-2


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
    grid = PowerFlow(island, rank, factors)
    dispatch = _relieve(island, grid, usual_output, deadline, _MAX_ROUNDS if use_lp else 0, _GRADUAL_NUDGES)
    if not is_optimal(island, dispatch, POWER_TOLERANCE * island.load.max(), grid):
        raise Stuck
    return dispatch


def rough_output(island: Network, rank: Array, deadline: Deadline) -> Array:
    """Outputs that meet the limits with little shed, as a start for `redispatch`. Raises Singular or Stuck."""
    start = np.zeros(len(island.capacity))
    return _relieve(island, PowerFlow(island, rank), start, deadline, _MAX_ROUNDS, (_ROUGH_NUDGE,)).output


def _relieve(
    island: Network, grid: PowerFlow, usual_output: Array, deadline: Deadline, rounds: int, nudges: tuple[float, ...]
) -> Dispatch:
    buses, tolerance = len(island.load), POWER_TOLERANCE * island.load.max()
    shed, price = merit_order(island)
    output = _spread_output(island.capacity, usual_output, (island.load - shed).sum())
    injection = start = np.bincount(island.generator_bus, output, grid.size) + 0.0
    start[:buses] += shed - island.load
    moves = None
    for done in range(rounds + 1):
        unknowns = grid.angles(injection)
        angle, flow = unknowns[:buses], grid.flows(unknowns)
        shift, branches = -(angle.max() + angle.min()) / 2, overloaded(island, flow, tolerance)
        known = moves.limits if moves else branches[:0]
        limits = select(island, branches, angle + shift, known, done)
        if not len(limits) and not moves:
            return Dispatch(shed, output, angle + shift, flow, np.full(buses, price), np.zeros(len(flow)))
        if not len(limits) and moves and len(nudges) == 1:
            output, shed = moves.output_and_shed()
            return Dispatch(shed, output, angle + shift, flow, *moves.prices())
        if done == rounds or len(known) > min(_MAX_ROWS, max(buses / _BUSES_PER_ROW, _FEW_ROWS)):
            break
        if not moves:
            moves = Moves(island, grid, output, shed, price, shift)
            nudges = nudges if len(branches) > _MANY_OVERLOADS else nudges[-1:]
        elif len(branches) <= _FEW_OVERLOADS or not len(limits):
            nudges = nudges[1:] or nudges
        moves.require(limits, flow, angle)
        injection = start + moves.solve(nudges[0], tolerance / 100, deadline)
    raise Stuck


def _spread_output(capacity: Array, usual: Array, demand: float) -> Array:
    """Meet the demand by scaling the usual outputs down, or by sharing the headroom."""
    if usual.sum() > demand:
        return usual * (max(demand, 0.0) / usual.sum())
    headroom, missing = capacity - usual, demand - usual.sum()
    return capacity if missing >= headroom.sum() * (1 - 1e-13) else usual + headroom * (missing / headroom.sum())
