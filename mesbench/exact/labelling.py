"""Finding the islands of many scenarios, as a kernel."""

import numpy as np

from mesbench.exact.compiled.kernels import inlined, kernel
from mesbench.exact.compiled.ordering import INDEX
from mesbench.problem.network import Array


@kernel
def label_islands(origin: Array, destination: Array, failed: Array, buses: int) -> tuple[int, Array, Array]:
    """The number of islands, and by scenario, the island of each bus and of each branch. This is union-find."""
    of_bus = np.empty((len(failed), buses), np.intp)
    of_branch = np.empty(failed.shape, np.intp)
    lower = np.empty(buses, INDEX)
    count = 0  # by bus: a lower one of its island, or itself
    for scenario in range(len(failed)):
        for bus in range(buses):
            lower[bus] = bus
        for branch in range(len(origin)):
            if not failed[scenario, branch]:
                first = _lowest(lower, INDEX(origin[branch]))
                second = _lowest(lower, INDEX(destination[branch]))
                lower[max(first, second)] = min(first, second)
        for bus in range(buses):
            of_bus[scenario, bus] = count if lower[bus] == bus else of_bus[scenario, lower[bus]]
            count += lower[bus] == bus
    for scenario in range(len(failed)):
        for branch in range(len(origin)):
            of_branch[scenario, branch] = count if failed[scenario, branch] else of_bus[scenario, INDEX(origin[branch])]
    return count, of_bus, of_branch


@inlined
def _lowest(lower: Array, bus: int) -> int:
    while lower[bus] != bus:
        lower[bus] = lower[lower[bus]]
        bus = lower[bus]
    return bus
