"""The paper's hazard model (Section IV-A): one centre occurs, and outages decay with distance from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from mesbench.hazard.geometry import Distances
from mesbench.hazard.sampling import Stream
from mesbench.problem.errors import InputError
from mesbench.problem.grid import Grid
from mesbench.problem.instance import MAX_SCENARIOS, Scenario
from mesbench.problem.network import MeanOutage, Network, Outages

MAX_CENTRES = 1_000
MAX_SAMPLED_OUTAGES = 50_000_000


@dataclass(frozen=True, eq=False)
class Hazard:
    """Equally likely centres. Given the centre, elements fail independently."""

    grid: Grid
    given_centre: Outages  # one row of probabilities a centre

    @classmethod
    def around(
        cls,
        grid: Grid,
        centres: Sequence[Distances],
        decay: float,
        scale: float,
        branch_peak: float = 1.0,
        bus_peak: float = 0.0,
        generator_peak: float = 0.0,
    ) -> Self:
        """An element at distance δ fails with probability peak · γ^(δ/Δ), for γ = decay and Δ = scale."""
        near_bus = decay ** (np.array([centre.buses for centre in centres]) / scale)
        near_branch = decay ** (np.array([centre.branches for centre in centres]) / scale)
        near_generator = near_bus[:, Network.of(grid).generator_bus]
        return cls(grid, Outages(bus_peak * near_bus, branch_peak * near_branch, generator_peak * near_generator))

    def mean(self) -> MeanOutage:
        """The exact μ."""
        closed = self.given_centre.closed(Network.of(self.grid))
        return MeanOutage.of_arrays(self.grid, [table.mean(axis=0) for table in closed])

    def sample(self, count: int, *seed: int) -> list[Scenario]:
        """Equally likely scenarios. A longer sample starts with the shorter one of the same seed."""
        chances = np.hstack(self.given_centre)
        require_small_sample(count, count * chances.sum(axis=1).mean())
        ids = {kind: np.array(list(self.grid.positions[kind]), dtype=object) for kind in Outages._fields}
        splits = np.cumsum([0, *map(len, ids.values())])
        stream = Stream(*seed)
        scenarios = []
        for _ in range(count):
            draws = stream.uniform(1 + chances.shape[1])
            failed = draws[1:] < chances[int(draws[0] * len(chances))]
            out = {kind: ids[kind][failed[splits[k] : splits[k + 1]]].tolist() for k, kind in enumerate(ids)}
            scenarios.append(Scenario(probability=1 / count, **out))
        return scenarios


def require_small_sample(count: int, outages: float) -> None:
    if count > MAX_SCENARIOS:
        raise InputError(f"{count:,} scenarios are more than the limit of {MAX_SCENARIOS:,}")
    if outages > MAX_SAMPLED_OUTAGES:
        raise InputError(
            f"the sample would list about {outages:,.0f} outages, more than the limit of {MAX_SAMPLED_OUTAGES:,}"
        )


def random_centres(grid: Grid, count: int, seed: int) -> list[list[int]]:
    """Centres of one branch each, by position, all different."""
    return [[branch] for branch in Stream(seed, 1).permutation(len(grid.branches))[:count]]
