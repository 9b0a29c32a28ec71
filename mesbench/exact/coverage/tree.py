"""What a search tree must do, and the best placement so far, which all the trees share."""

from collections.abc import Generator
from typing import Protocol, TypeVar

import numpy as np

from mesbench.exact.coverage.first_stage import Coverage
from mesbench.exact.coverage.table import Table, saving_of
from mesbench.problem.network import Array

_Result = TypeVar("_Result")

# A search pauses often, and yields what its latest work has cost in patience. Work is counted, and not timed, so that
# a run can be repeated; a unit of it takes roughly a microsecond.
Steps = Generator[float, None, _Result]


class Best:
    """The best placement so far, as whether each site has a unit."""

    def __init__(self, coverage: Coverage, table: Table) -> None:
        self._margin = coverage.margin
        self._table = table
        self.units = np.zeros(len(table.prices), dtype=bool)
        self.saving = 0.0

    def saving_of(self, units: Array) -> float:
        return saving_of(self._table, units.astype(float))

    def offer(self, units: Array) -> float:
        """Keep an allowed placement if it is better. Returns what it saves."""
        if (saving := self.saving_of(units)) > self.saving:
            self.units = units
            self.saving = saving
        return saving

    @property
    def tied(self) -> float:
        """The least saving that ties."""
        return self.saving - self._margin(self.saving)

    @property
    def unbeaten(self) -> float:
        """Up to here, a saving is larger only by rounding."""
        return self.saving + self._margin(self.saving) / 10


class Tree(Protocol):
    def improve(self) -> Steps[None]:
        """Raise the best placement until none beats it."""

    def find_tie(self, state: Array, most_units: int) -> Steps[Array | None]:
        """After `improve`: a tied placement of at most so many units that keeps to the sites decided in `state`."""
