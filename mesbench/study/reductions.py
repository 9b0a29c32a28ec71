"""Ways to stand a few scenarios in for many. Each gives an instance with fewer."""

import numpy as np

from mesbench.exact.decomposition import probabilities
from mesbench.hazard.sampling import Stream
from mesbench.problem.instance import Instance
from mesbench.problem.network import MeanOutage, Network, Outages
from mesbench.study.bounds.realizations import Realizations

MOST_COMPARED = 2_000  # scenarios, since forward selection holds the distance between every two


def rounded_mean(instance: Instance) -> Instance:
    """One scenario, in which all is out that is out more often than not."""
    space = Realizations(MeanOutage.of(instance.grid, instance.scenarios))
    return instance.replace(scenarios=[space.scenario(space.mu > 0.5)])


def random_scenarios(instance: Instance, count: int, stream: Stream) -> Instance:
    """Each is taken in proportion to its probability, and of equally likely ones none twice."""
    if len(instance.scenarios) <= count:
        return instance
    order = np.array(stream.permutation(len(instance.scenarios)))
    edges = probabilities(instance)[order].cumsum()
    evenly_spaced = (stream.uniform(1) + np.arange(count)) / count * edges[-1]
    return instance.select(order[np.searchsorted(edges[:-1], evenly_spaced, side="right")], [1] * count)


def forward_selection(instance: Instance, count: int, stream: Stream) -> Instance:
    """Heitsch and Römisch's method, where two scenarios are as far apart as the number of elements that differ.

    It keeps adding the scenario that most lowers the mean distance to the nearest one kept, so the first is the
    medoid. Each scenario then gives its probability to that nearest one.
    """
    instance = random_scenarios(instance, MOST_COMPARED, stream)
    weights = probabilities(instance)
    outages = Outages.of(instance.grid, instance.scenarios).closed(Network.of(instance.grid))
    out = np.hstack(outages).astype(np.float32)  # whose whole numbers are exact up to 16 million
    sizes = out.sum(axis=1)
    distances = sizes[:, None] + sizes - 2 * out @ out.T
    kept: list[int] = []
    nearest = np.full(len(weights), np.inf)
    for _ in range(min(count, int(np.count_nonzero(weights)))):
        mean_if_added = (np.minimum(distances, nearest) * weights).sum(axis=1).round(9)  # a tie goes to the first
        mean_if_added[kept] = np.inf
        mean_if_added[weights == 0] = np.inf
        kept.append(int(mean_if_added.argmin()))
        nearest = np.minimum(nearest, distances[kept[-1]])
    return instance.select(kept, np.bincount(distances[kept].argmin(axis=0), weights, len(kept)))
