"""Island costs that need no LP, for all the islands of a chunk at once."""

import numpy as np

from mesbench.exact.islands import Islands
from mesbench.problem.grid import STIFF_REACTANCE
from mesbench.problem.network import Array, Network

_BATCH_BUSES = 24  # larger islands are better off with a sparse factorization each
_WEAKEST = 1e4  # reactance; beside a stiff branch, a larger one could make the matrix singular


@np.errstate(all="ignore")  # extreme numbers may overflow; such an island is not settled here
def closed_form(network: Network, islands: Islands, wanted: Array) -> Array:
    """The cost of each wanted island when lit, if only its generation limits it; NaN otherwise.

    With no negative reactance, power flows downhill in angle, so no branch carries more than the
    total served, and no two angles differ by more than that total times the sum of the reactances.
    Small islands that this does not settle get a trial power flow.
    """
    load = islands.total(islands.of_bus, network.load)
    capacity = islands.total(islands.of_generator, network.capacity)
    served = np.minimum(load, capacity)
    values = np.unique(network.voll[network.load > 0])
    cost = (load - served) * values[0] if len(values) == 1 else np.where(served < load, np.nan, 0.0)

    # Most branches lie in a few large islands with a weak one, so those are ruled out before any sum is formed.
    is_small = np.bincount(islands.of_bus.ravel(), minlength=islands.count) <= _BATCH_BUSES
    is_strong = np.ones(islands.count + 1, dtype=bool)
    is_strong[islands.of_branch[network.rating < np.append(served, 0).take(islands.of_branch)]] = False
    [counted] = np.append(is_small | is_strong[:-1], False).take(islands.of_branch).ravel().nonzero()
    reactance = np.where(network.reactance < 0, np.nan, network.reactance)[counted % max(len(network.reactance), 1)]
    length = np.bincount(islands.of_branch.ravel()[counted], reactance, islands.count)
    free = is_strong[:-1] & (served * length <= 2 * network.angle_limit * network.base_mva)

    trial = wanted & is_small & ~free & (served > 0) & ~np.isnan(cost) & ~np.isnan(length)
    if (awkward := _unevenly_stiff(network) | (network.reactance > _WEAKEST)).any():
        trial &= islands.total(islands.of_branch, awkward) == 0
    if trial.any():
        free[trial] = _fits(network, islands, trial, served[trial] / load[trial], served[trial] / capacity[trial])
    return np.where(free, cost, np.nan)


def _unevenly_stiff(network: Network) -> Array:
    """The stiff branches that touch a stiffer one. In a loop, `_fits` would share the flow wrongly between them."""
    stiff = network.reactance < STIFF_REACTANCE
    least = np.full(len(network.load), np.inf)
    for end in (network.origin, network.destination):
        np.minimum.at(least, end[stiff], network.reactance[stiff])
    return stiff & (network.reactance > np.minimum(least[network.origin], least[network.destination]))


def _fits(network: Network, islands: Islands, chosen: Array, load_share: Array, output_share: Array) -> Array:
    """Whether each chosen island keeps within its limits when loads and outputs run at these shares."""
    count = int(chosen.sum())
    number = np.append(np.where(chosen, chosen.cumsum() - 1, -1), -1)

    def members(labels: Array) -> tuple[Array, Array, Array]:
        scenario, element = np.nonzero(number[labels] >= 0)
        return number[labels[scenario, element]], scenario, element

    # Give each bus a slot in a stack of equally sized matrices.
    island, scenario, bus = members(islands.of_bus)
    order = np.argsort(island, kind="stable")
    island = island[order]
    scenario = scenario[order]
    bus = bus[order]
    place = np.arange(len(island)) - np.searchsorted(island, island)
    size = int(place.max()) + 1
    slot = np.empty(islands.of_bus.shape, dtype=int)
    slot[scenario, bus] = island * size + place
    injection = np.bincount(slot[scenario, bus], -network.load[bus] * load_share[island], count * size)
    island, scenario, generator = members(islands.of_generator)
    hosts = slot[scenario, network.generator_bus[generator]]
    injection += np.bincount(hosts, network.capacity[generator] * output_share[island], count * size)

    island, scenario, branch = members(islands.of_branch)
    origin = slot[scenario, network.origin[branch]]
    destination = slot[scenario, network.destination[branch]]
    stiff = network.reactance[branch] < STIFF_REACTANCE
    susceptance = 1 / np.maximum(network.reactance[branch], STIFF_REACTANCE)  # angles are multiplied by base_mva
    cells = np.concatenate([origin * size + destination % size, destination * size + origin % size])
    matrix = np.bincount(cells, np.tile(-susceptance, 2), count * size * size).reshape(count, size, size)
    diagonal = -matrix.sum(axis=2)
    diagonal[:, 0] *= 2  # ties the first bus to ground; unused slots, set to 1 below, stay at its angle
    matrix[:, np.arange(size), np.arange(size)] = np.where(diagonal > 0, diagonal, 1.0)
    angle = np.linalg.solve(matrix, injection.reshape(count, size, 1))[..., 0]

    # Stiff branches were given more reactance than they have. No angle difference is off by more than
    # the drops across them, and so no flow by more than that would drive through all the other branches.
    drop = angle.ravel()[origin] - angle.ravel()[destination]
    flow = susceptance * drop
    angle_error = np.bincount(island, np.abs(drop) * stiff, count)
    flow_error = angle_error * np.bincount(island, susceptance * ~stiff, count)
    # Nor does curing what rounding left of the balances move a flow by more than their sum.
    leaving = np.bincount(origin, flow, count * size) - np.bincount(destination, flow, count * size)
    imbalance = (np.abs(injection - leaving) + 1e-15 * np.abs(injection)).reshape(count, size).sum(axis=1)
    angle_error += imbalance * np.bincount(island, 1 / susceptance, count)
    fits = np.abs(flow) + (flow_error + imbalance)[island] <= network.rating[branch]
    reach = 2 * network.angle_limit * network.base_mva
    return (np.bincount(island, ~fits, count) == 0) & (np.ptp(angle, axis=1) + angle_error <= reach)
