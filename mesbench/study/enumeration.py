"""Every pattern of branch outages: on a small grid, true values in place of estimates."""

import numpy as np

from mesbench.exact.decomposition import Decomposition, decompose_outages
from mesbench.hazard.centres import Hazard
from mesbench.problem.errors import InputError
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Placement
from mesbench.problem.network import Array, Outages
from mesbench.runtime.workers import ONE_CORE, Workers

MAX_BRANCHES = 22
_CHUNK = 4096


def decompose_all_patterns(grid: Grid, sites: Placement, workers: Workers = ONE_CORE) -> Decomposition:
    """In scenario n, the branch at position k is out if bit k of n is set."""
    count = len(grid.branches)
    if count > MAX_BRANCHES:
        raise InputError(f"{count} branches are more than the {MAX_BRANCHES} whose patterns can be listed")

    def chunk(start: int) -> Outages:
        numbers = np.arange(start, min(start + _CHUNK, 2**count))
        buses, generators = (np.zeros((len(numbers), len(kind)), bool) for kind in (grid.buses, grid.generators))
        return Outages(buses, (numbers[:, None] >> np.arange(count) & 1).astype(bool), generators)

    return decompose_outages(grid, sites, map(chunk, range(0, 2**count, _CHUNK)), 2**count, workers)


def pattern_probabilities(hazard: Hazard) -> Array:
    """For a hazard that disables branches only."""
    total = np.zeros(2 ** len(hazard.grid.branches))
    for chances in hazard.given_centre.branches:
        given_centre = np.ones(1)
        for chance in chances:
            given_centre = np.concatenate([given_centre * (1 - chance), given_centre * chance])
        total += given_centre
    return total / len(hazard.given_centre.branches)
