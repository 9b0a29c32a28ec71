"""The first stage as plain arrays for kernels, with only the scenarios that have been seen to matter.

The cost is made of rows. A row costs its `least`, plus a term for each of its groups that no unit starts. The first
rows are parts of the mean. The others are scenarios, which count as far as they pass the tail's threshold. Rows are
gathered in blocks, and the LP has a variable for each block. Leaving out a scenario can only lower the cost.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from mesbench.exact.compiled.arrays import INDEX
from mesbench.exact.coverage.first_stage import Coverage
from mesbench.problem.network import Array
from mesbench.problem.risk import tail_weights

_LARGEST_GAIN = 100.0  # about what one site can save, in the table's unit of cost
_MEAN_BLOCKS = 3  # for each unit that the budget buys
_MOST_MEAN_BLOCKS = 128
_TAIL_BLOCKS = 32  # at most, for as many scenarios as fill the tail
_TOLL = 1e-2  # of the least saving
_SPARE_SCENARIOS = 8  # the next dearest, which join with those that are needed


class Lists(NamedTuple):
    """List k is `items[starts[k] : starts[k + 1]]`."""

    starts: Array
    items: Array

    @classmethod
    def of(cls, matrix: csr_array) -> "Lists":
        return cls(matrix.indptr.astype(INDEX), matrix.indices.astype(INDEX))


class Table(NamedTuple):
    budget: float
    toll: float  # added to the cost for each unit
    prices: Array  # by site, as in `coverage.sites`
    lone_savings: Array  # by site: in the mean, of the groups that no other site is in
    groups_of: Lists  # by site; only those that are in a row
    sites_of: Lists  # by group
    terms: Lists  # by row: the group of each
    term_costs: Array
    rows_of: Lists  # by group
    row_costs: Array  # the same terms, in that order
    sure_costs: Array  # by group: no placement that leaves it dark costs less
    least: Array  # by row
    dark: Array  # its cost with no unit
    caps: Array  # 1 for a part of the mean
    mean_rows: int  # each is a block
    block_starts: Array  # the first row of each
    block_caps: Array


class Tabulator:
    """Makes the table again as scenarios join it. Rows and blocks keep their numbers."""

    def __init__(self, coverage: Coverage) -> None:
        self._coverage = coverage
        self._sites_of = coverage.incidence.T.tocsr()
        self._caps = coverage.tail.caps if coverage.tail else np.zeros(0)
        self._is_missing = self._caps > 0
        self.scenarios = np.zeros(0, dtype=int)  # by row, after those of the mean
        self.tail_length = 1 + int(np.searchsorted(np.sort(self._caps)[::-1].cumsum(), 1 - 1e-9))
        self.block_rows = math.ceil(self.tail_length / _TAIL_BLOCKS)
        self.unit = self._unit_of_cost()
        self._toll = 0.0
        self.lone_savings = coverage.savings * (np.diff(self._sites_of.indptr) == 1)  # by group
        self._mean = self._mean_rows()
        self._block_starts = list(range(self._mean.shape[0] + 1))
        if not self.include(np.zeros(len(coverage.sites))):
            self.table = self._tabulated()

    @property
    def most_terms(self) -> int:
        """In any block, now or later."""
        tail = self._coverage.tail
        in_a_scenario = np.diff(tail.savings.indptr).max() if tail else 0
        return int(np.diff(self._mean.indptr).max(initial=self.block_rows * in_a_scenario))

    def include(self, units: Array) -> bool:
        """Add the scenarios without which these fractional units would seem cheaper. Returns whether there were any."""
        tail = self._coverage.tail
        if tail is None or not self._is_missing.any():
            return False
        costs = tail.least + tail.savings @ (1.0 - self._sites_of @ units).clip(0, 1)
        weights = tail_weights(costs, self._caps)
        seeming = tail_weights(costs, self._caps * ~self._is_missing) @ costs
        if len(self.scenarios) and seeming >= (1 - 1e-14) * (weights @ costs):
            return False
        missing = self._is_missing.nonzero()[0]
        count = np.count_nonzero(weights[missing]) + _SPARE_SCENARIOS
        joining = missing[np.argsort(-costs[missing], kind="stable")[:count]]
        self._is_missing[joining] = False
        self.scenarios = np.append(self.scenarios, joining)
        first = self._block_starts.pop()
        self._block_starts += [*range(first, first + len(joining), self.block_rows), first + len(joining)]
        self.table = self._tabulated()
        return True

    def charge_for_units(self) -> float:
        """Among tied placements the cost is flat, so a toll leads the LP to those with few units. Returns the toll.

        It is far less than any island is worth.
        """
        coverage = self._coverage
        worth = coverage.savings
        if tail := coverage.tail:
            worth = np.append(worth, tail.savings.data * np.repeat(self._caps, np.diff(tail.savings.indptr)))
        self._toll = _TOLL * float(worth[worth > 0].min(initial=self.unit))
        self.table = self.table._replace(toll=self._toll / self.unit)
        return self._toll

    def _unit_of_cost(self) -> float:
        """A power of two, so that dividing by it is exact."""
        coverage = self._coverage
        largest = float((coverage.incidence @ coverage.savings).max())
        if tail := coverage.tail:  # a huge saving counts for little in a very unlikely scenario
            in_all_scenarios = coverage.incidence @ (self._caps.clip(max=1) @ tail.savings)
            largest += min(tail.savings.data.max(initial=0.0), in_all_scenarios.max())
        return 2.0 ** math.frexp(max(largest, 1e-290) / _LARGEST_GAIN)[1]

    def _mean_rows(self) -> csr_array:
        """Groups with the same strongest site share a row, so that few cuts describe it."""
        coverage = self._coverage
        groups = (coverage.savings > self.lone_savings).nonzero()[0]
        if not len(groups):
            return csr_array((0, len(coverage.groups)))
        members = self._sites_of[groups]
        rank = np.argsort(np.argsort(-(coverage.incidence @ coverage.savings) / coverage.prices, kind="stable"))
        strongest = np.minimum.reduceat(rank[members.indices], members.indptr[:-1])
        groups = groups[np.lexsort((np.diff(members.indptr), strongest))]
        rows = math.ceil(
            min(len(groups), _MOST_MEAN_BLOCKS, _MEAN_BLOCKS * coverage.spendable / coverage.prices.mean())
        )
        starts = np.arange(rows + 1) * len(groups) // rows
        return csr_array((coverage.savings[groups], groups, starts), (rows, len(coverage.groups)))

    def _tabulated(self) -> Table:
        coverage = self._coverage
        tail = coverage.tail
        incidence = coverage.incidence
        mean_rows = self._mean.shape[0]
        terms = vstack([self._mean, tail.savings[self.scenarios]], format="csr") if tail else self._mean
        by_group = terms.T.tocsr()
        least = np.append(np.zeros(mean_rows), tail.least[self.scenarios] if tail else [])
        caps = np.append(np.ones(mean_rows), self._caps[self.scenarios])
        is_used = (np.diff(by_group.indptr) > 0)[incidence.indices]
        used_before = np.append(0, is_used.cumsum())
        starts = np.array(self._block_starts)
        sure_costs = np.zeros(len(coverage.groups))
        row_of = np.repeat(np.arange(len(least)), np.diff(terms.indptr))
        np.maximum.at(sure_costs, terms.indices, caps.clip(max=1)[row_of] * (least[row_of] + terms.data))
        return Table(
            budget=float(coverage.spendable),
            toll=self._toll / self.unit,
            prices=coverage.prices,
            lone_savings=incidence @ self.lone_savings / self.unit,
            groups_of=Lists(used_before[incidence.indptr].astype(INDEX), incidence.indices[is_used].astype(INDEX)),
            sites_of=Lists.of(self._sites_of),
            terms=Lists.of(terms),
            term_costs=terms.data / self.unit,
            rows_of=Lists.of(by_group),
            row_costs=by_group.data / self.unit,
            sure_costs=sure_costs / self.unit,
            least=least / self.unit,
            dark=(least + terms @ np.ones(len(coverage.groups))) / self.unit,
            caps=caps,
            mean_rows=mean_rows,
            block_starts=starts,
            block_caps=np.add.reduceat(caps, starts[:-1]) if len(caps) else caps,
        )
