"""The islands of many scenarios at once."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from mesbench.exact.compiled.arrays import INDEX
from mesbench.exact.compiled.kernels import inlined, kernel
from mesbench.problem.network import Array, Network, Outages


class Islands:
    """Labels every element of every scenario with its island. Failed elements get the label `count`.

    A disabled bus is an island of its own, with no generator.
    """

    def __init__(self, network: Network, outages: Outages, compiled: bool = False) -> None:
        outages = outages.closed(network) if outages.buses.any() else outages
        scenarios, size = outages.buses.shape
        label = _labels_by_union_find if compiled else _labels_by_scipy
        failed = np.ascontiguousarray(outages.branches)
        self.count, self.of_bus, self.of_branch = label(network.origin, network.destination, failed, size)
        self.of_generator = np.where(outages.generators, self.count, self.of_bus[:, network.generator_bus])
        self.scenario = np.empty(self.count, dtype=int)
        self.scenario[self.of_bus] = np.arange(scenarios)[:, None]

    def total(self, labels: Array, values: Array) -> Array:
        """The sum of `values` in each island; `labels` is `of_bus`, `of_branch` or `of_generator`."""
        spread = np.broadcast_to(values, labels.shape).ravel()
        return np.bincount(labels.ravel(), spread, self.count + 1)[:-1]

    def key(self, island: int) -> bytes:
        """Equal for the same working elements, in whichever scenario."""
        row = self.scenario[island]
        labels = np.concatenate([self.of_bus[row], self.of_branch[row], self.of_generator[row]])
        return np.packbits(labels == island).tobytes()

    def members(self, island: int) -> tuple[Array, Array, Array]:
        """The positions of the island's buses, working branches and working generators."""
        row = self.scenario[island]
        return (
            (self.of_bus[row] == island).nonzero()[0],
            (self.of_branch[row] == island).nonzero()[0],
            (self.of_generator[row] == island).nonzero()[0],
        )

    def sites(self, sites: Array, generator_bus: Array) -> tuple[Array, Array]:
        """Pairs of an island and one of its sites with a working generator, sorted by island.

        `sites` holds bus positions; the result holds positions in `sites`.
        """
        able = np.zeros(self.of_bus.shape, dtype=bool)
        scenario, generator = np.nonzero(self.of_generator < self.count)
        able[scenario, generator_bus[generator]] = True
        scenario, site = np.nonzero(able[:, sites])
        island = self.of_bus[scenario, sites[site]]
        order = np.argsort(island, kind="stable")
        return island[order], site[order]


@kernel
def _labels_by_union_find(origin: Array, destination: Array, failed: Array, buses: int) -> tuple[int, Array, Array]:
    """The number of islands, and by scenario, the island of each bus and of each branch."""
    of_bus = np.empty((len(failed), buses), np.intp)
    of_branch = np.empty(failed.shape, np.intp)
    lower = np.empty(buses, INDEX)  # by bus: a lower one of its island, or itself
    count = 0
    for scenario in range(len(failed)):
        for bus in range(buses):
            lower[bus] = bus
        for branch in range(len(origin)):
            if not failed[scenario, branch]:
                first = root_of(lower, INDEX(origin[branch]))
                second = root_of(lower, INDEX(destination[branch]))
                lower[max(first, second)] = min(first, second)
        for bus in range(buses):
            of_bus[scenario, bus] = count if lower[bus] == bus else of_bus[scenario, lower[bus]]
            count += lower[bus] == bus
    for scenario in range(len(failed)):
        for branch in range(len(origin)):
            of_branch[scenario, branch] = count if failed[scenario, branch] else of_bus[scenario, INDEX(origin[branch])]
    return count, of_bus, of_branch


@inlined
def root_of(above: Array, bus: int) -> int:
    """In a forest where a root is above itself. Shortens the path."""
    while above[bus] != bus:
        above[bus] = above[above[bus]]
        bus = above[bus]
    return bus


def _labels_by_scipy(origin: Array, destination: Array, failed: Array, buses: int) -> tuple[int, Array, Array]:
    """The same, from one graph of all the scenarios."""
    scenarios = len(failed)
    order = np.argsort(origin, kind="stable")
    # A failed branch becomes a loop at its first bus, so the graph's rows are alike in every scenario.
    near = origin[order].astype(np.int32)
    far = destination[order].astype(np.int32)
    ends = np.where(failed.take(order, axis=1), near, far) + buses * np.arange(scenarios, dtype=np.int32)[:, None]
    starts = np.append(0, np.tile(np.bincount(near, minlength=buses), scenarios).cumsum()).astype(np.int32)
    graph = csr_array((np.ones(ends.size), ends.ravel(), starts), shape=(scenarios * buses, scenarios * buses))
    count, found = connected_components(graph, directed=False)
    of_bus = found.astype(np.intp).reshape(scenarios, buses)  # as an index, any other type is copied each time
    return count, of_bus, np.where(failed, count, of_bus.take(origin, axis=1))
