"""Realizations ξ and their distance from the mean μ: the part of (28) that needs no solver."""

import math

import numpy as np

from mesbench.problem.instance import Scenario
from mesbench.problem.network import Array, MeanOutage

TIE = 1e-9  # distances that differ by less are equal


class Realizations:
    """A realization is a boolean array over the buses, then the branches, then the generators.

    It keeps to the support: an element that is never out, or always out, stays so.
    """

    def __init__(self, mean: MeanOutage) -> None:
        self.elements = [(kind, key) for kind, chances in mean._asdict().items() for key in chances]
        self.mu = np.array([chance for chances in mean for chance in chances.values()], dtype=float)
        self.fewest_out = math.ceil(math.fsum(self.mu) - 1e-9)  # (28c)
        self.free = (self.mu > 0) & (self.mu < 1)

    def admits(self, out: Array) -> bool:
        """Whether it keeps to the support and meets (28c)."""
        return bool((self.free | (out == self.mu)).all() and out.sum() >= self.fewest_out)

    def distance(self, out: Array) -> float:
        """(28a): ‖ξ − μ‖₁."""
        return math.fsum(np.abs(out - self.mu))

    def excess(self, out: Array) -> float:
        """The distance beyond that of μ rounded."""
        return self.distance(out) - math.fsum(np.minimum(self.mu, 1 - self.mu))

    def nearest(self) -> Array:
        """The optimum of (28) without (28b): the elements that are mostly out, and the next likeliest up to (28c).

        It is closed: no bus is likelier to be out than its branches and generators, and among equals it comes last.
        """
        is_bus = np.array([kind == "buses" for kind, _ in self.elements])
        out = self.mu > 0.5
        out[np.lexsort((is_bus, -self.mu))[: self.fewest_out]] = True
        return out

    def lower_bound(self) -> float:
        """No valid realization is nearer to μ."""
        return self.distance(self.nearest())

    def settled(self, within: float) -> Array:
        """The elements that are as in `nearest` in every realization that meets (28c) at a distance up to `within`.

        Changing one costs at least its reduced cost, where the multiplier of (28c) is the cost of the last one out.
        """
        out = self.nearest()
        cost = 1 - 2 * self.mu
        multiplier = cost[out].max(initial=0.0)
        return ~self.free | (self.lower_bound() + np.abs(cost - multiplier) > within + TIE)

    def spacing(self, scenarios: int) -> float:
        """A gap that unequal distances keep if μ comes from this many equally likely scenarios; otherwise 0."""
        counts = self.mu * scenarios
        if np.abs(counts - counts.round()).sum() > TIE * scenarios:
            return 0.0
        return int(np.gcd.reduce(scenarios - 2 * counts.round().astype(int))) / scenarios

    def scenario(self, out: Array) -> Scenario:
        listed = [self.elements[position] for position in out.nonzero()[0]]
        by_kind = {kind: sorted(key for of, key in listed if of == kind) for kind in MeanOutage._fields}
        return Scenario.from_dict({"probability": 1.0, **by_kind})

    def of_scenario(self, scenario: Scenario) -> Array:
        """Exactly the elements that the scenario lists: close it first."""
        listed = {(kind, key) for kind in MeanOutage._fields for key in getattr(scenario, kind)}
        return np.array([element in listed for element in self.elements])
