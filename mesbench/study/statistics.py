"""Expected costs over a known distribution, and estimates of them from a validation sample."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import stdtrit

from mesbench.exact.coverage.choosing import best_choice
from mesbench.exact.coverage.first_stage import Maximiser
from mesbench.exact.coverage.relaxation import maximise_with_highs
from mesbench.exact.decomposition import Decomposition, dear_sites, decompose, probabilities
from mesbench.exact.pricing import expected, objective
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array
from mesbench.problem.risk import Risk
from mesbench.runtime.workers import ONE_CORE, Workers

REPLICATIONS = 20
FOLDS = 10
_NO_SPREAD = 1e-12  # of the cost of shedding everything


class Interval(NamedTuple):
    """A sample mean and its 95% confidence interval."""

    mean: float
    low: float
    high: float


def interval(values: Array, one_sided: bool = False) -> Interval:
    """Student's t interval. One-sided, it runs from zero: it is for a gap, which cannot be negative."""
    mean, error = float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))
    margin = float(stdtrit(len(values) - 1, 0.95 if one_sided else 0.975)) * error
    return Interval(mean, 0.0 if one_sided else mean - margin, mean + margin)


def effective_size(weights: Array) -> float:
    """Kish's: the number of equally likely draws whose mean varies as much as the weighted one."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def bounded_interval(values: Array, weights: Array, most: float, one_sided: bool = False) -> Interval:
    """Student's t interval on the effective size, for values that lie from 0 to `most`. The weights sum to 1."""
    mean, size = expected(values, weights), effective_size(weights)
    tail = 0.05 if one_sided else 0.025
    if np.ptp(values) <= _NO_SPREAD * most:
        # Equal draws do not prove a constant: this much probability may have gone unseen, at either extreme.
        unseen = 1 - tail ** (1 / size)
        low, high = mean * (1 - unseen), mean + unseen * (most - mean)
    else:
        freedom = max(size - 1, 0.1)  # t is over 1e12 there already
        margin = float(stdtrit(freedom, 1 - tail) * np.sqrt(expected((values - mean) ** 2, weights) / freedom))
        low, high = mean - margin, mean + margin
    return Interval(mean, 0.0 if one_sided else max(0.0, low), max(mean, min(most, high)))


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
    """Independent draws, equally likely unless they have `weights`: `rows` are scenarios of `parts`."""

    parts: Decomposition
    rows: Array
    budget: int
    weights: Array | None = None
    most: float | None = None  # the cost of shedding everything; without it, intervals are plain Student's t

    def cost(self, placement: Placement) -> Interval:
        return self._interval(self.parts.costs(placement))

    def wait_and_see(self) -> Interval:
        return self._interval(self.parts.wait_and_see(self.budget))

    def _interval(self, by_scenario: Array, one_sided: bool = False) -> Interval:
        values = by_scenario[self.rows]
        if self.most is None:
            return interval(values, one_sided)
        return bounded_interval(values, self._shares, self.most, one_sided)

    @property
    def _shares(self) -> Array:
        return np.full(len(self.rows), 1 / len(self.rows)) if self.weights is None else self.weights

    def held_out(self) -> Interval:
        """Cross-validation: each draw is priced under the SAA placement of the folds that it is not in."""
        costs, folds = np.zeros(len(self.parts.fixed)), np.arange(len(self.rows)) % FOLDS
        for fold in np.unique(folds):
            weights = np.bincount(self.rows, self._shares * (folds != fold), len(costs))
            rows = self.rows[folds == fold]
            costs[rows] = self.parts.costs(Distribution(self.parts, weights, self.budget).best())[rows]
        return self._interval(costs)

    def gap(self, placement: Placement) -> Interval:
        """The multiple replication procedure of Mak, Morton and Wood: how far from optimal a placement is.

        Each batch is solved as an SAA problem, whose optimum is biased low; so the interval errs wide.
        Weighted draws cannot be pooled without another bias, so each is a batch of its own.
        """
        if self.weights is not None or len(self.rows) == 1:
            return self._interval(self.parts.costs(placement) - self.parts.wait_and_see(self.budget), one_sided=True)
        gaps = []
        for rows in np.array_split(self.rows, min(REPLICATIONS, len(self.rows))):
            weights = np.bincount(rows, minlength=len(self.parts.fixed)) / len(rows)
            batch = Distribution(self.parts, weights, self.budget)
            gaps.append(max(0.0, batch.cost(placement) - batch.cost(batch.best())))
        if self.most is not None and np.ptp(gaps) <= _NO_SPREAD * self.most:  # Student's t would have no width
            return self._interval(np.full(len(self.parts.fixed), gaps[0]), one_sided=True)
        return interval(np.array(gaps), one_sided=True)
