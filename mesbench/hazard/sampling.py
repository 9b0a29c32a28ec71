"""Random numbers that stay the same across NumPy versions."""

from typing import Protocol

import numpy as np

from mesbench.problem.instance import Scenario
from mesbench.problem.network import Array

VALIDATION_DRAWS = 2_000
# Under one seed, the scenarios use the stream (seed), centres (seed, 1), and the library's VoLL (seed, 2).
_FRESH = 3
OF_SCENARIO = 4  # followed by its number, where each scenario has a stream of its own
OF_REDUCTION = 5  # for choosing among an instance's scenarios


class Stream:
    """NumPy promises stable raw bits from PCG64, but not stable `Generator` methods: use only the bits."""

    def __init__(self, *seed: int) -> None:
        # SeedSequence pads with zeros, so the length keeps (1,) and (1, 0) apart.
        self._bits = np.random.PCG64([len(seed), *seed])

    def uniform(self, count: int) -> Array:
        return (self._bits.random_raw(count) >> np.uint64(11)) * 2.0**-53

    def choices(self, weights: Array, count: int) -> Array:
        """Positions drawn with replacement, in proportion to `weights`."""
        edges = np.cumsum(weights)
        return np.searchsorted(edges, self.uniform(count) * edges[-1], side="right")

    def permutation(self, count: int) -> list[int]:
        return np.argsort(self.uniform(count), kind="stable").tolist()


class Sampler(Protocol):
    """Any hazard model: it draws equally likely, independent scenarios from `Stream(*seed)`."""

    def sample(self, count: int, *seed: int) -> list[Scenario]: ...


def fresh_sample(hazard: Sampler, count: int, seed: int) -> list[Scenario]:
    """Scenarios that are independent of `hazard.sample(n, s)`, whatever n and s."""
    return hazard.sample(count, seed, _FRESH)
