"""The risk part of the certificate check: each scenario's costs, and a leaf's weights on them."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from mesbench.problem.instance import Instance
from mesbench.proof.rules import Vector, require, vector

_ROOM = 1e-12  # by which a leaf's weights may overstep their limits; they are shrunk by twice this


class ScenarioCosts:
    def __init__(self, instance: Instance, alpha: float, weight: float) -> None:
        self.weight = weight
        self._alpha = alpha
        self._chance = np.array([scenario.probability for scenario in instance.scenarios])
        self._caps = self._chance / (1 - alpha) if alpha < 1 else np.sign(self._chance)
        self._fixed, self._least_without_units = np.zeros((2, len(self._chance)))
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

    def positions(self, groups: list[frozenset[int]]) -> Vector:
        return np.array([self._groups[sites] for sites in groups], dtype=int)

    def bound(self, given: Any, what: str) -> tuple[float, Vector]:
        """A placement lowers the weighted tail by at most this number, plus these for the groups it starts.

        That is because CVaR is at least Σ q · Z for any q with 0 ≤ q ≤ probability / (1 − alpha) and Σ q ≤ 1.
        """
        weights = vector(given, len(self._caps), what)
        require((weights >= 0).all(), f"{what}: one is negative")
        require((weights <= self._caps * (1 + _ROOM)).all(), f"{what}: one is above its scenario's limit")
        require(math.fsum(weights.tolist()) <= 1 + _ROOM, f"{what}: they sum to more than 1")
        weights = self.weight * (1 - 2 * _ROOM) * weights
        scenario, group, *_, saving = self._columns
        left_out = self.ceiling - math.fsum((weights * self._least_without_units).tolist())
        return left_out, np.bincount(group, weights[scenario] * saving, len(self._groups))
