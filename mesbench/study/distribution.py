"""True expected costs over a known distribution: an instance's own, or every outage pattern of a small grid."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from mesbench.exact.coverage.choosing import best_choice
from mesbench.exact.coverage.first_stage import Maximiser
from mesbench.exact.coverage.relaxation import maximise_with_highs
from mesbench.exact.decomposition import Decomposition, dear_sites, decompose, decompose_outages, probabilities
from mesbench.exact.pricing import objective
from mesbench.hazard.centres import Hazard
from mesbench.problem.errors import InputError
from mesbench.problem.grid import Grid
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array, Outages
from mesbench.problem.risk import Risk
from mesbench.runtime.workers import ONE_CORE, Workers

MAX_BRANCHES = 22
_CHUNK = 4096


@dataclass(frozen=True, eq=False)
class Distribution:
    """Decomposed scenarios and their probabilities."""

    parts: Decomposition
    weights: Array
    budget: int
    costs: Mapping[int, int] | None = None  # of sites; one left out costs 1
    risk: Risk | None = None

    @classmethod
    def of(cls, instance: Instance, workers: Workers = ONE_CORE) -> Self:
        parts = decompose(instance, workers)
        return cls(parts, probabilities(instance), instance.budget, dear_sites(instance), instance.aversion)

    def cost(self, placement: Placement) -> float:
        return objective(self.parts.costs(placement), self.weights, self.risk)

    def best(self, maximise: Maximiser = maximise_with_highs) -> Placement:
        """The solution of (25)."""
        return best_choice(self.parts.coverage(self.weights, self.budget, self.costs, self.risk), maximise).placement

    def wait_and_see(self) -> float:
        """WS of (26)."""
        return objective(self.parts.wait_and_see(self.budget, self.costs), self.weights, self.risk)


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
