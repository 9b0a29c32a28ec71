"""Confidence bounds that hold for every sample size and every distribution of costs from 0 to a known `most`.

Each rests on a bet against a claimed mean. If the claim is true the bet is fair, so by Markov's inequality
it multiplies its money by 40 in at most one sample of 40. The claims against which it wins that much are ruled out.

`counts` says for how much of a draw each value counts: 1, or less where the probabilities are unequal.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from mesbench.exact.decomposition import Decomposition
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array
from mesbench.study.distribution import Distribution

# As logarithms, since a bound for each of many placements takes odds beyond any float.
ODDS_OF_ONE_END = math.log(40)  # an interval may miss 2.5% of the time at each end
_ODDS_OF_A_GAP = math.log(20)
FOLDS = 10


class Interval(NamedTuple):
    """A sample mean and its 95% confidence interval."""

    mean: float
    low: float
    high: float


def student_interval(values: Array) -> Interval:
    """The paper's interval, whose bottom (28b) takes. On skewed costs it holds far less often than 95%."""
    mean = float(values.mean())
    margin = float(stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / np.sqrt(len(values)))
    return Interval(mean, mean - margin, mean + margin)


def lower_bound(values: Array, counts: Array, log_odds: float = ODDS_OF_ONE_END) -> float:
    """On the mean of values that cannot be negative. Each draw pays value / claim for each 1 that is staked."""
    mean = float(np.average(values, weights=counts))
    if mean <= 0:
        return 0.0
    stakes = _stakes(counts)
    relative = values.clip(0) / mean

    def winnings_over_odds(claim: float) -> float:
        return _pooled(np.log1p(stakes[:, None] * (relative / claim - 1)) @ counts) - log_odds

    least = 1e-12  # of the mean, as the claims are
    return mean * float(brentq(winnings_over_odds, least, 1)) if winnings_over_odds(least) > 0 else 0.0


def upper_bound(values: Array, counts: Array, most: float, log_odds: float = ODDS_OF_ONE_END) -> float:
    """On the mean of values that cannot exceed `most`."""
    return most - lower_bound(most - values, counts, log_odds)


def gap_bound(mean: float, sizes: Array, counts: Array, most: float) -> float:
    """At 95%, on the mean of unseen differences: their sample mean is at most `mean`, and each is within ± its size.

    A stake s against a difference d, as a share of `most`, leaves 1 − s d ≥ exp(−s d + (s + log(1 − s)) d²).
    """
    if most <= 0:
        return 0.0
    stakes = _stakes(counts)
    lost_to_spread = (stakes + np.log1p(-stakes)) * (counts @ (sizes / most) ** 2)

    def winnings_over_odds(claim: float) -> float:
        return _pooled(stakes * counts.sum() * (claim - mean / most) + lost_to_spread) - _ODDS_OF_A_GAP

    return most * float(brentq(winnings_over_odds, 0, 1)) if winnings_over_odds(1) > 0 else most


def _stakes(counts: Array) -> Array:
    """The share of its money that each bettor stakes on every draw. Any shares are valid; the best is among these."""
    return 0.95 / 2.0 ** np.arange(1 + int(math.log2(counts.sum()) / 2))


def _pooled(log_winnings: Array) -> float:
    """The bettors start with equal parts of the money."""
    return float(np.logaddexp.reduce(log_winnings)) - math.log(len(log_winnings))


@dataclass(frozen=True, eq=False)
class Validation:
    """Independent draws for an instance: `rows` are scenarios of `parts`, and each has its count."""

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
