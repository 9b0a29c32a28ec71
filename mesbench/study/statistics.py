"""Expected costs over a known distribution, and estimates of them from a validation sample."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from mesbench.exact.coverage.choosing import best_choice
from mesbench.exact.coverage.first_stage import Maximiser
from mesbench.exact.coverage.relaxation import maximise_with_highs
from mesbench.exact.decomposition import Decomposition, dear_sites, decompose, probabilities
from mesbench.exact.pricing import objective
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array
from mesbench.problem.risk import Risk
from mesbench.runtime.workers import ONE_CORE, Workers
from mesbench.study.intervals import ODDS_OF_ONE_END, Interval, gap_bound, lower_bound, upper_bound

FOLDS = 10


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


@dataclass(frozen=True, eq=False)
class Validation:
    """Independent draws for an instance: `rows` are scenarios of `parts`, and `counts` are as in `intervals`."""

    instance: Instance
    parts: Decomposition
    rows: Array
    counts: Array

    def cost(self, placement: Placement) -> Interval:
        """Of a placement that was chosen without these draws."""
        return self._interval(self._costs(placement))

    def cost_of_chosen(self, placement: Placement) -> Interval:
        """Of a placement that may have been chosen on these draws: the interval holds for all placements at once.

        Half of each end's chance to miss is shared among the placements. The other half goes to a bound that
        serves them all: none costs less than WS, or more than having no unit.
        """
        sites = len(self.instance.sites)
        placements = sum(math.comb(sites, units) for units in range(min(sites, self.instance.budget) + 1))
        for_all = ODDS_OF_ONE_END + math.log(2)
        for_each = for_all + math.log(placements)
        costs = self._costs(placement)
        counts = self.counts
        most = self._most
        low = max(lower_bound(costs, counts, for_each), lower_bound(self._least_costs, counts, for_all))
        high = min(upper_bound(costs, counts, most, for_each), upper_bound(self._costs(()), counts, most, for_all))
        return Interval(self._mean(costs), low, high)

    def wait_and_see(self) -> Interval:
        return self._interval(self._least_costs)

    def held_out(self) -> float:
        """Cross-validation: each draw is priced under the SAA placement of the folds that it is not in."""
        costs = np.zeros(len(self.rows))
        folds = np.arange(len(self.rows)) % FOLDS
        for fold in np.unique(folds):
            costs[folds == fold] = self._costs(self._best(self.counts * (folds != fold)))[folds == fold]
        return self._mean(costs)

    def gap(self, placement: Placement) -> Interval:
        """How much more than the true optimum a placement costs that was chosen without these draws.

        The optimal placement is unknown. But on these draws it does no better than their own optimum,
        and in each it costs between WS and the cost with no unit.
        """
        costs = self._costs(placement)
        mean = max(0.0, self._mean(costs - self._costs(self._best(self.counts))))
        sizes = np.maximum(costs - self._least_costs, self._costs(()) - costs)
        return Interval(mean, 0.0, gap_bound(mean, sizes, self.counts, self._most))

    @property
    def _most(self) -> float:
        return self.instance.grid.blackout_cost

    @property
    def _least_costs(self) -> Array:
        return self.parts.wait_and_see(self.instance.budget)[self.rows]

    def _costs(self, placement: Placement) -> Array:
        return self.parts.costs(placement)[self.rows]

    def _best(self, counts: Array) -> Placement:
        weights = np.bincount(self.rows, counts / counts.sum(), len(self.parts.fixed))
        return Distribution(self.parts, weights, self.instance.budget).best()

    def _mean(self, values: Array) -> float:
        return float(np.average(values, weights=self.counts))

    def _interval(self, values: Array) -> Interval:
        low = lower_bound(values, self.counts)
        return Interval(self._mean(values), low, upper_bound(values, self.counts, self._most))
