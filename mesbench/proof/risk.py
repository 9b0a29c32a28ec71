"""The certificate check under risk aversion: the tail's cost, and a linear bound on what a placement saves of it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mesbench.problem.instance import Instance
from mesbench.proof.rules import Vector, entries, require

_ROOM = 1e-12  # by which a leaf's weights may overstep their limits; they are shrunk by twice this


class ScenarioCosts:
    def __init__(self, instance: Instance, alpha: float, weight: float) -> None:
        self.weight = weight
        self._alpha = alpha
        self._chance = np.array([scenario.probability for scenario in instance.scenarios])
        self._caps = self._chance / (1 - alpha) if alpha < 1 else np.sign(self._chance)
        self._fixed = np.zeros(len(self._chance))
        self._least_without_units = np.zeros(len(self._chance))
        self._groups: dict[frozenset[int], int] = {}
        self._islands: list[tuple[int, int, float, float, float]] = []

    def add_fixed(self, scenario: int, cost: float, bound: float) -> None:
        self._fixed[scenario] += cost
        self._least_without_units[scenario] += bound

    def add_dark(self, scenario: int, sites: frozenset[int], dark: float, cost: float, bound: float) -> None:
        self._least_without_units[scenario] += dark
        group = self._groups.setdefault(sites, len(self._groups))
        self._islands.append((scenario, group, dark, cost, max(0.0, dark - bound)))

    @cached_property
    def _columns(self) -> tuple[Vector, ...]:
        scenario, group, dark, lit, saving = np.array(self._islands).reshape(-1, 5).T
        return scenario.astype(int), group.astype(int), dark, lit, saving

    def tail(self, placement: Iterable[int]) -> float:
        """CVaR by its definition, at the value at risk. Any other t would only overstate it."""
        units = set(placement)
        scenario, group, dark, lit, _ = self._columns
        started = np.array([not units.isdisjoint(sites) for sites in self._groups], dtype=bool)
        costs = self._fixed + np.bincount(scenario, np.where(started[group], lit, dark), len(self._fixed))
        if self._alpha == 1:
            return float(costs[self._chance > 0].max())
        order = np.argsort(costs)[::-1]
        reached = np.flatnonzero(self._caps[order].cumsum() >= 1)
        at_risk = float(costs[order[reached[0]]]) if len(reached) else 0.0
        return at_risk + math.fsum((self._caps * np.maximum(costs - at_risk, 0)).tolist())

    @cached_property
    def ceiling(self) -> float:
        """The weighted tail with no unit. Savings count from it, so it cancels from the bound."""
        return self.weight * self.tail(())

    def savings(self, groups: list[frozenset[int]]) -> "TailSavings":
        """With the groups in this order."""
        scenario, group, *_, saving = self._columns
        position = np.argsort([self._groups[sites] for sites in groups])
        ends = np.searchsorted(scenario, np.arange(1, len(self._caps)))  # islands come in order of scenario
        by_scenario = np.split(position[group], ends), np.split(saving, ends)
        return TailSavings(self.weight, self.ceiling, self._caps, self._least_without_units, len(groups), *by_scenario)


@dataclass(frozen=True)
class TailSavings:
    weight: float
    ceiling: float
    caps: Vector
    least_without_units: Vector
    group_count: int
    groups: list[Vector]  # of each scenario's dark islands
    savings: list[Vector]  # likewise

    def bound(self, given: Any) -> tuple[float, Vector | float]:
        """A placement lowers the weighted tail by at most this number, plus these for the groups it starts.

        That is because CVaR is at least Σ q · Z for any q with 0 ≤ q ≤ probability / (1 − alpha) and Σ q ≤ 1.
        """
        scenarios, weights = entries(given, len(self.caps), "weights")
        require((weights >= 0).all(), "weights: one is negative")
        require((weights <= self.caps[scenarios] * (1 + _ROOM)).all(), "weights: one is above its scenario's limit")
        require(math.fsum(weights.tolist()) <= 1 + _ROOM, "weights: they sum to more than 1")
        weights = self.weight * (1 - 2 * _ROOM) * weights
        left_out = max(0.0, self.ceiling - math.fsum((weights * self.least_without_units[scenarios]).tolist()))
        if not (rows := scenarios.tolist()):
            return left_out, 0.0
        groups = [self.groups[row] for row in rows]
        savings = np.concatenate([self.savings[row] for row in rows]) * weights.repeat(list(map(len, groups)))
        return left_out, np.bincount(np.concatenate(groups), savings, self.group_count)
