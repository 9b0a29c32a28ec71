"""Random numbers that stay the same across NumPy versions."""

import numpy as np

from mesbench.problem.network import Array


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
