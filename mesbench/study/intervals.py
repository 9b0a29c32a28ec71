"""Confidence bounds that hold for every sample size and every distribution of costs from 0 to a known `most`.

Each rests on a bet against a claimed mean. If the claim is true the bet is fair, so by Markov's inequality
it multiplies its money by 40 in at most one sample of 40. The claims against which it wins that much are ruled out.

`counts` says for how much of a draw each value counts: 1, or less where the probabilities are unequal.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtrit

from mesbench.problem.network import Array

# As logarithms, since a bound for each of many placements takes odds beyond any float.
ODDS_OF_ONE_END = math.log(40)  # an interval may miss 2.5% of the time at each end
_ODDS_OF_A_GAP = math.log(20)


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
