"""Finding the ratings and angle limits that a power flow violates.

Limits are numbered with the branches first, and then the buses.
"""

import numpy as np

from mesbench.exact.compiled.kernels import helper, inlined
from mesbench.exact.compiled.ordering import INDEX
from mesbench.problem.network import Array, NetworkArrays

_BRANCHES_PER_ROUND = 8  # in the first round; twice as many in the second, and so on up to eight times
_BRANCHES_PER_BUS = 6  # in a selection
_ROUNDS_APART = 6  # after these, the branches of a hub would take a round each
_ROUNDS_BRANCHES_FIRST = 2  # relieving the worst overloads often brings the angles within their limit


@helper
def overloads(island: NetworkArrays, flow: Array, tolerance: float) -> tuple[Array, Array]:
    """The branches over their rating, and the share of its flow that each can carry."""
    branches = np.empty(len(flow), INDEX)
    shares = np.empty(len(flow))
    count = 0
    for branch, rating in enumerate(island.rating):
        if abs(flow[branch]) > rating + tolerance:
            branches[count] = branch
            shares[count] = rating / abs(flow[branch])
            count += 1
    return branches[:count], shares[:count]


@helper
def worst_limits(island: NetworkArrays, branches: Array, shares: Array, angle: Array, known: Array, done: int) -> Array:
    """A few of the overloads, and of the buses with too large an angle, that are not `known`. Spoils `shares`.

    Neighbours are mostly relieved together, so until several rounds are `done` only the worst of them is taken.
    """
    most = min(done + 1, 8) * _BRANCHES_PER_ROUND
    first_bus = len(island.rating)
    is_known = np.zeros(first_bus + len(angle), np.bool_)
    is_touched = np.zeros(len(angle), np.bool_)
    for limit in known:
        is_known[limit] = True
    chosen = np.empty(2 * most, INDEX)
    count = 0
    for _ in range(len(branches)):
        branch = branches[_take_least(shares)]
        start = island.origin[branch]
        end = island.destination[branch]
        if not (is_known[branch] or is_touched[start] or is_touched[end]):
            is_touched[start] = is_touched[end] = done < _ROUNDS_APART
            chosen[count] = branch
            count = count + 1
        if count == most:
            break
    if done >= _ROUNDS_BRANCHES_FIRST or not count:
        for direction in (1.0, -1.0):
            buses, depths = _peaks(island, angle, direction, is_known[first_bus:])
            for _ in range(min(len(buses), most // _BRANCHES_PER_BUS)):
                chosen[count] = first_bus + buses[_take_least(depths)]
                count = count + 1
    return chosen[:count]


@helper
def _peaks(island: NetworkArrays, angle: Array, direction: float, is_known: Array) -> tuple[Array, Array]:
    """The new buses past the angle limit on one side that no neighbour exceeds, and their negated angles."""
    buses = np.empty(len(angle), INDEX)
    depths = np.empty(len(angle))
    is_peak = is_known.copy()
    count = 0
    for bus, value in enumerate(angle):
        is_peak[bus] = direction * value > island.angle_limit * (1 + 1e-11)
        count += is_peak[bus]
    if not count:
        return buses[:0], depths[:0]
    for branch in range(len(island.rating)):
        start = island.origin[branch]
        end = island.destination[branch]
        is_peak[start] &= direction * angle[start] >= direction * angle[end]
        is_peak[end] &= direction * angle[end] >= direction * angle[start]
    count = 0
    for bus, value in enumerate(angle):
        buses[count] = bus
        depths[count] = -direction * value
        count += is_peak[bus] and not is_known[bus]
    return buses[:count], depths[:count]


@inlined
def _take_least(values: Array) -> int:
    """Its position. It then counts as infinite."""
    least = 0
    smallest = values[0]
    for place, value in enumerate(values):
        if value < smallest:
            least = place
            smallest = value
    values[least] = np.inf
    return least
