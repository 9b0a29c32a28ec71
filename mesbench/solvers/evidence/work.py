"""A limit that counts work and not the clock, so that one seed gives one report on any machine."""

import math

from mesbench.solvers.backend import Claimed
from mesbench.solvers.matrix.model import Matrix

SHRINKING = 2000.0  # what one finding gets
# So many nonzeros, or nodes of a search, take about as long as a run on a small model.
_NONZEROS = 500
_NODES = 50
_LIMITED_RUN = 100


class OutOfWork(Exception):
    pass


class Work:
    """The unit is a solver's run on a small model, which takes some milliseconds."""

    def __init__(self, units: float = math.inf) -> None:
        self.left = units

    def spend(self, units: float) -> None:
        """Raises OutOfWork if nothing was left."""
        if self.left <= 0:
            raise OutOfWork
        self.left -= units

    def before_run(self, matrix: Matrix) -> None:
        self.spend(1 + len(matrix.value) / _NONZEROS)

    def after_run(self, claimed: Claimed) -> None:
        self.left -= _LIMITED_RUN if claimed.status in ("stopped", "hung") else (claimed.nodes or 0) / _NODES
