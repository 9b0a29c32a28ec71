"""The share of the optimal saving that a placement achieves on a sample, as it is or filled up at random."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from mesbench.exact.coverage.choosing import best_choice
from mesbench.exact.coverage.first_stage import Maximiser
from mesbench.exact.decomposition import Lit, decompose, probabilities
from mesbench.exact.pricing import expected
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array
from mesbench.runtime.workers import Workers
from mesbench.study.intervals import Interval


class Shares:
    """On the scenarios of `sample`, an instance of the paper's model. There is no share unless `most_saving` > 0."""

    def __init__(self, sample: Instance, maximise: Maximiser, workers: Workers) -> None:
        self._sample = sample
        self._weights = probabilities(sample)
        self._parts = decompose(sample, workers, which=Lit.BY_UNIT)
        self._coverage = self._parts.first_stage(sample)
        self._group_sizes = np.array([len(group) for group in self._parts.groups])
        optimal = best_choice(self._coverage, maximise).placement
        self._optimal_savings = self._savings(self._coverage.started(optimal))
        self.most_saving = expected(self._optimal_savings, self._weights)

    def as_returned(self, placements: Sequence[Placement]) -> Interval:
        return self._share([self._coverage.started(placement) for placement in placements])

    def filled(self, placements: Sequence[Placement]) -> Interval:
        """The exact mean over all ways to put the units that are left on free sites."""
        return self._share([self._chance_of_starting(placement) for placement in placements])

    def _chance_of_starting(self, placement: Placement) -> Array:
        """By group. One that the placement does not start has only free sites, which each new unit must miss."""
        free = len(self._sample.sites) - len(placement)
        missed = 1.0 - self._coverage.started(placement)
        for added in range(min(self._sample.budget - len(placement), free)):
            missed *= (1 - self._group_sizes / (free - added)).clip(0)
        return 1 - missed

    def _savings(self, started: Array) -> Array:
        """By scenario, given the chance that each group is started."""
        parts = self._parts
        return np.bincount(parts.scenario, started[parts.group] * (parts.dark - parts.lit), len(self._weights))

    def _share(self, started_by_draw: list[Array]) -> Interval:
        """The mean over a method's draws. The interval is the delta method's for a ratio, widened for those draws."""
        savings = np.array([self._savings(started) for started in started_by_draw])
        by_draw = np.array([expected(row, self._weights) for row in savings]) / self.most_saving
        share = round(float(by_draw.mean()), 12)  # a tie with the optimum is exactly 1
        count = np.count_nonzero(self._weights)
        if count == 1:
            return Interval(share, 0.0, 1.0)
        residuals = self._weights * (savings.mean(axis=0) - share * self._optimal_savings) / self.most_saving
        margin = stdtrit(count - 1, 0.975) * math.sqrt((residuals**2).sum() * count / (count - 1))
        if (draws := len(by_draw)) > 1:
            margin = math.hypot(margin, stdtrit(draws - 1, 0.975) * by_draw.std(ddof=1) / math.sqrt(draws))
        margin = max(margin, 3 / count)  # the rule of three: so many scenarios may differ from all that were drawn
        return Interval(share, max(0.0, share - float(margin)), min(1.0, share + float(margin)))
