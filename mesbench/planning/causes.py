"""The shed that stays with a unit at every site, and why."""

from typing import NamedTuple

import numpy as np

from mesbench.exact.chunks import in_chunks
from mesbench.exact.decomposition import Decomposition, probabilities, site_positions, survey
from mesbench.exact.dispatch.island_lp import merit_order
from mesbench.exact.pricing import expected
from mesbench.problem.instance import Instance
from mesbench.problem.network import Array, Network, Outages
from mesbench.runtime.deadline import NO_DEADLINE, Deadline


class Unavoidable(NamedTuple):
    """Means over the scenarios. The causes sum to the total."""

    total: float
    bus_out: float
    no_generator: float
    no_site: float  # an island's working generators are all where no unit may go
    too_little_generation: float  # what a lit island would shed with no limit on its branches
    congestion: float  # what ratings and angle limits add to that


def unavoidable(instance: Instance, parts: Decomposition, deadline: Deadline = NO_DEADLINE) -> Unavoidable:
    network = Network.of(instance.grid)
    sites = site_positions(instance.grid, instance.sites)
    weights = probabilities(instance)
    chunks = []
    for outages in in_chunks(instance.grid, instance.scenarios):
        deadline.remaining()
        chunks.append(_without_power_flow(network, sites, outages))
    causes = [expected(by_scenario, weights) for by_scenario in np.hstack(chunks)]
    total = expected(parts.costs(instance.sites), weights)
    congestion = total - sum(causes)
    is_rounding = congestion < 1e-12 * instance.grid.blackout_cost
    return Unavoidable(total, *causes, 0.0 if is_rounding else congestion)  # type: ignore[call-arg]


def _without_power_flow(network: Network, sites: Array, outages: Outages) -> Array:
    """A row for each cause but congestion, and a column for each scenario."""
    found = survey(network, sites, outages)
    islands = found.islands
    lit = found.needed
    failed = np.zeros(islands.count, dtype=bool)
    failed[islands.of_bus[outages.buses]] = True
    capacity = islands.total(islands.of_generator, network.capacity)
    shortage = (islands.total(islands.of_bus, network.load) - capacity).clip(0) * (lit & (capacity > 0))
    if len(values := np.unique(network.voll[network.load > 0])) == 1:
        shortage *= values[0]
    else:
        for island in shortage.nonzero()[0].tolist():
            part = network.part(*islands.members(island))
            shortage[island] = merit_order(part)[0] @ part.voll
    dark = [failed, ~failed & (capacity == 0), ~lit & (capacity > 0)]
    costs = [*(found.dark_cost * which for which in dark), shortage]
    return np.array([np.bincount(islands.scenario, cost, len(outages.buses)) for cost in costs])
