"""`is_optimal` for an ordinary island, as one pass over it. It accepts nothing that the full check would refuse.

Ordinary means that no reactance is stiff or negative, and no rating is zero.
"""

import numpy as np

from mesbench.exact.compiled.kernels import helper, kernel
from mesbench.exact.dispatch.island_lp import Dispatch
from mesbench.exact.dispatch.optimality import ANGLE_TOLERANCE, LARGEST_PRICE, ROUNDING, allowed_gap, negligible_power
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network, NetworkArrays


def is_plainly_optimal(island: Network, dispatch: Dispatch, tolerance: float) -> bool:
    """False only means that the full check is needed."""
    vectors = dispatch.shed, dispatch.output, dispatch.angle, dispatch.price, dispatch.branch_price
    return _passes(island.arrays, *vectors, tolerance)


@kernel
def _passes(
    island: NetworkArrays, shed: Array, output: Array, angle: Array, price: Array, branch_price: Array, tolerance: float
) -> bool:
    for branch, reactance in enumerate(island.reactance):
        if reactance < STIFF_REACTANCE or not island.rating[branch] or not abs(branch_price[branch]) < LARGEST_PRICE:
            return False
    cost = 0.0
    dark_cost = 0.0
    least_voll = np.inf
    load = island.load.sum()
    for bus, voll in enumerate(island.voll):
        if not (abs(price[bus]) < LARGEST_PRICE and abs(angle[bus]) <= island.angle_limit * (1 + ANGLE_TOLERANCE)):
            return False
        cost = cost + voll * shed[bus]
        dark_cost = dark_cost + voll * island.load[bus]
        least_voll = min(least_voll, voll if voll * island.load[bus] > 0 else np.inf)
    is_proved = cost == 0 or cost - _bound(island, price, branch_price) <= allowed_gap(cost, dark_cost, least_voll)
    return is_proved and _error(island, shed, output, angle, tolerance) <= negligible_power(load, len(shed))


@helper
def _bound(island: NetworkArrays, price: Array, branch_price: Array) -> float:
    """On any dispatch's cost, less its rounding."""
    load = island.load.sum()
    reach = island.angle_limit * island.base_mva
    leaving = np.zeros(len(price))
    bound = angle_price = longest = 0.0
    for branch, reactance in enumerate(island.reactance):
        start = island.origin[branch]
        end = island.destination[branch]
        most_flow = min(island.rating[branch], 2 * reach / reactance, load)
        law_price = (branch_price[branch] - (price[start] - price[end])) / reactance
        leaving[start] += law_price
        leaving[end] -= law_price
        bound -= abs(branch_price[branch]) * most_flow
        angle_price = angle_price + ROUNDING * abs(law_price)
        longest = longest + reactance * most_flow
    for bus, voll in enumerate(island.voll):
        bound = bound + min(price[bus], voll) * island.load[bus]
        angle_price = angle_price + abs(leaving[bus])
    for generator, bus in enumerate(island.generator_bus):
        bound -= max(price[bus], 0.0) * min(island.capacity[generator], load)
    return bound - angle_price * min(reach, longest)


@helper
def _error(island: NetworkArrays, shed: Array, output: Array, angle: Array, tolerance: float) -> float:
    """The MW that making the dispatch exactly feasible would shed."""
    flow = np.empty(len(island.origin))
    surplus = np.zeros(len(shed))
    imbalance = served = 0.0
    for generator, bus in enumerate(island.generator_bus):
        surplus[bus] += output[generator]
    for branch, reactance in enumerate(island.reactance):
        start = island.origin[branch]
        end = island.destination[branch]
        flow[branch] = island.base_mva * (angle[start] - angle[end]) / reactance
        surplus[start] -= flow[branch]
        surplus[end] += flow[branch]
        imbalance += ROUNDING * abs(flow[branch])
    lowest = highest = angle[0]
    for bus, load in enumerate(island.load):
        error = abs(surplus[bus] - (load - shed[bus]))
        if not error <= tolerance:
            return np.inf
        imbalance = imbalance + error + ROUNDING * (load - shed[bus])
        served = served + load - shed[bus]
        lowest = min(lowest, angle[bus])
        highest = max(highest, angle[bus])

    span = highest - lowest + imbalance * island.reactance.sum() / island.base_mva
    share = min(1.0, 2 * island.angle_limit / span)  # of the dispatch, which is then within every limit
    for branch, rating in enumerate(island.rating):
        if abs(flow[branch]) - rating > tolerance:
            return np.inf
        if abs(flow[branch]) + imbalance > rating:
            share = min(share, rating / (abs(flow[branch]) + imbalance))
    return imbalance + served * (1 - share)
