"""The DC load-shed problem of one lit island, (16)-(22) with everything energized, and its full LP on HiGHS."""

from dataclasses import dataclass

import numpy as np

from mesbench.exact.highs import Highs
from mesbench.problem.errors import SolverError
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network
from mesbench.runtime.deadline import NO_DEADLINE, Deadline

_IPM_ITERATIONS = 300  # it can stall on extreme numbers


class Singular(Exception):
    """Injections do not determine the flows: negative reactances cancel."""


@dataclass(frozen=True, eq=False)
class Dispatch:
    """An optimal second stage, and the multipliers that prove it optimal."""

    shed: Array
    output: Array
    angle: Array
    flow: Array
    price: Array  # by bus: the multiplier of (22)
    branch_price: Array  # by branch: the multiplier of (18), or of (16)-(17) for a stiff branch
    precise: "Dispatch | None" = None  # the same in decimals, where floats cannot hold it


def merit_order(island: Network) -> tuple[Array, float]:
    """The best shed if the network is no obstacle, and the VoLL of the last MW shed."""
    shortage = island.load.sum() - island.capacity.sum()
    if shortage <= 0:
        return np.zeros(len(island.load)), 0.0
    loaded = island.load.nonzero()[0]
    order = loaded[np.argsort(island.voll[loaded], kind="stable")]
    last = min(int(np.searchsorted(island.load[order].cumsum(), shortage)), len(order) - 1)
    price = island.voll[order[last]]
    shed = np.where(island.voll < price, island.load, 0.0)
    marginal = np.where(island.voll == price, island.load, 0.0)
    return shed + marginal * min((shortage - shed.sum()) / marginal.sum(), 1.0), float(price)


def useful_limits(island: Network) -> tuple[Array, float]:
    """Sizes that some optimum keeps to: of each flow, and of the angles times base_mva.

    Only a negative reactance drives a flow in a circle, and the angles need no more room than the flows can use.
    """
    size = np.abs(island.reactance)
    most_angle = island.angle_limit * island.base_mva
    by_angles = np.divide(2 * most_angle, size, out=np.full(len(size), np.inf), where=size > 0)
    most_flow = np.minimum(island.rating, by_angles)
    most_flow = np.minimum(most_flow, island.load.sum() + most_flow[island.reactance < 0].sum())
    return most_flow, min(most_angle, float(size @ most_flow))


def solve_full_lp(island: Network, highs: Highs, deadline: Deadline = NO_DEADLINE) -> Dispatch:
    """Every variable and every row, from a cold start. HiGHS's tolerances can be worth much, so check the result."""
    buses = len(island.load)
    branches = len(island.origin)
    generators = len(island.capacity)
    sizes = [buses, generators, buses, branches]
    shed, output, angle, flow = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    law = buses + np.arange(branches)
    # Angles are in MW · pu here, and each flow law in MW, so that one tolerance suits all rows.
    limit = np.full(buses, useful_limits(island)[1])
    tied = np.abs(island.reactance) < STIFF_REACTANCE
    stiffness = 1 / np.where(tied, 1.0, island.reactance)
    ones = np.ones(branches)
    entries = [
        (np.arange(buses), shed, np.ones(buses)),
        (island.generator_bus, output, np.ones(generators)),
        (island.origin, flow, -ones),
        (island.destination, flow, ones),
        (law, flow, np.where(tied, island.reactance, 1.0)),
        (law, angle[island.origin], -stiffness),
        (law, angle[island.destination], stiffness),
    ]
    rows, columns, values = map(np.concatenate, zip(*entries, strict=True))
    order = np.argsort(rows, kind="stable")
    target = np.concatenate([island.load, np.zeros(branches)])
    unit = cost_unit(island)
    cost = np.concatenate([island.voll / unit, np.zeros(sum(sizes) - buses)])
    lower = np.concatenate([np.zeros(buses + generators), -limit, -island.rating])
    upper = np.concatenate([island.load, island.capacity, limit, island.rating])
    # The LP is always feasible and bounded, so any other status is numerical trouble: try another way.
    first = "on" if buses > 50 else "off"
    for solver, presolve in (("simplex", first), ("ipm", "on"), ("simplex", "off"), ("ipm", "off")):
        highs.configure(solver=solver, presolve=presolve, ipm_iteration_limit=_IPM_ITERATIONS)
        highs.start(cost, lower, upper)
        highs.add_rows(target, target, rows[order], columns[order], values[order])
        if highs.solved(deadline):
            break
    else:
        raise SolverError(f"HiGHS could not solve an island of {buses} buses: {highs.api.getModelStatus()}")
    solution = highs.api.getSolution()
    value = np.array(solution.col_value).clip(lower, upper)
    row_dual = unit * np.array(solution.row_dual)
    reduced_cost = unit * np.array(solution.col_dual)
    return Dispatch(
        shed=value[shed],
        output=value[output],
        angle=value[angle] / island.base_mva,
        flow=value[flow],
        price=row_dual[:buses],
        branch_price=np.where(tied, -row_dual[law], reduced_cost[flow]),
    )


def cost_unit(island: Network) -> float:
    """The VoLL to count as 1, so that the cheapest load stays clear of the solver's tolerance."""
    values = island.voll[(island.voll > 0) & (island.load > 0)]
    return float(max(values.min(), 1e-9 * values.max())) if len(values) else 1.0
