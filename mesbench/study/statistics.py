"""Expected costs over a known distribution, and estimates of them from a validation sample."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mesbench.exact.coverage import Maximiser, best_choice, maximise_with_highs
from mesbench.exact.decomposition import Decomposition
from mesbench.exact.method import expected
from mesbench.problem.instance import Placement
from mesbench.problem.network import Array

REPLICATIONS = 20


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


@dataclass(frozen=True, eq=False)
class Distribution:
    """Decomposed scenarios and their probabilities."""

    parts: Decomposition
    weights: Array
    budget: int

    def cost(self, placement: Placement) -> float:
        return expected(self.parts.costs(placement), self.weights)

    def best(self, maximise: Maximiser = maximise_with_highs) -> Placement:
        """The solution of (25)."""
        return best_choice(self.parts.coverage(self.weights, self.budget), maximise).placement

    def wait_and_see(self) -> float:
        """WS of (26)."""
        return expected(self.parts.wait_and_see(self.budget), self.weights)


@dataclass(frozen=True, eq=False)
class Validation:
    """Independent, equally likely draws: `rows` are scenarios of `parts`."""

    parts: Decomposition
    rows: Array
    budget: int

    def cost(self, placement: Placement) -> Interval:
        return interval(self.parts.costs(placement)[self.rows])

    def wait_and_see(self) -> Interval:
        return interval(self.parts.wait_and_see(self.budget)[self.rows])

    def gap(self, placement: Placement) -> Interval:
        """The multiple replication procedure of Mak, Morton and Wood: how far from optimal a placement is.

        Each batch is solved as an SAA problem, whose optimum is biased low; so the interval errs wide.
        """
        gaps = []
        for rows in np.array_split(self.rows, min(REPLICATIONS, len(self.rows))):
            weights = np.bincount(rows, minlength=len(self.parts.fixed)) / len(rows)
            batch = Distribution(self.parts, weights, self.budget)
            gaps.append(max(0.0, batch.cost(placement) - batch.cost(batch.best())))
        return interval(np.array(gaps), one_sided=True)
