"""The check that a dispatch from our own simplex must pass."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mesbench.exact.dispatch.island_lp import Dispatch
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network

_ANGLE_TOLERANCE = 1e-10  # relative to the angle limit
_GAP_TOLERANCE = 1e-10  # relative to the cost of serving nothing
_LARGEST_PRICE = 1e9  # of a flow law, relative to the VoLL; past it, a certificate would prove nothing


def is_optimal(island: Network, dispatch: Dispatch, tolerance: float) -> bool:
    """Whether it is feasible, within `tolerance` MW, and the Lagrangian bound of its prices meets its cost."""
    cost = island.voll @ dispatch.shed
    allowed = 1e-9 * cost + _GAP_TOLERANCE * (island.voll @ island.load)
    proved = any(cost - bound <= allowed for bound in _bounds(island, dispatch))
    return proved and _is_feasible(island, dispatch, tolerance)


def _is_feasible(island: Network, dispatch: Dispatch, tolerance: float) -> bool:
    flow, angle = dispatch.flow, dispatch.angle
    supply = np.bincount(island.generator_bus, dispatch.output, len(angle)) + dispatch.shed - island.load
    slip = angle[island.origin] - angle[island.destination] - flow * island.reactance / island.base_mva
    power = np.concatenate([np.abs(supply - _leaving(island, flow)), np.abs(flow) - island.rating])
    radians = np.concatenate([np.abs(slip), np.abs(angle) - island.angle_limit])
    return bool(power.max() <= tolerance and radians.max() <= _ANGLE_TOLERANCE * island.angle_limit)


def _bounds(island: Network, dispatch: Dispatch) -> Iterator[float]:
    """Lower bounds on any dispatch's cost, the quickest first."""
    yield 0.0
    price, given, total = dispatch.price, dispatch.branch_price, island.load.sum()
    stiff, across = np.abs(island.reactance) < STIFF_REACTANCE, price[island.origin] - price[island.destination]
    law_price = np.divide(given - across, island.reactance, out=given.copy(), where=~stiff)
    if np.abs(law_price).max(initial=0.0) > _LARGEST_PRICE * island.voll.max():
        return
    rating_price = np.where(stiff, across + island.reactance * given, given)  # only rounding, if there is no rating
    most_flow, most_angle = np.where(island.rating < np.inf, island.rating, total), island.angle_limit * island.base_mva
    but_for_angles = (
        np.minimum(price, island.voll) @ island.load
        - np.maximum(price[island.generator_bus], 0) @ np.minimum(island.capacity, total)
        - np.abs(rating_price) @ most_flow
    )
    angle_price = np.abs(_leaving(island, law_price)).sum()
    yield but_for_angles - angle_price * most_angle
    # A rating that binds in a loop of tiny reactances has huge prices. Their rounding hardly counts,
    # since the buses that stiff branches join have almost one angle.
    links = coo_array((np.ones(stiff.sum()), (island.origin[stiff], island.destination[stiff])), (len(price),) * 2)
    joint_price = np.bincount(connected_components(links, directed=False)[1], _leaving(island, law_price * ~stiff))
    most_drop = np.abs(island.reactance[stiff]) @ most_flow[stiff]
    yield but_for_angles - np.abs(joint_price).sum() * most_angle - angle_price * most_drop


def _leaving(island: Network, values: Array) -> Array:
    buses = len(island.load)
    return np.bincount(island.origin, values, buses) - np.bincount(island.destination, values, buses)
