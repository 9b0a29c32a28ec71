"""Pricing many placements of one instance."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mesbench.exact.coverage.first_stage import Coverage
from mesbench.exact.decomposition import Decomposition, probabilities
from mesbench.exact.pricing import objective
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array


class Island(NamedTuple):
    """One that stays dark unless one of its sites has a unit. Its costs are not weighted by any probability."""

    scenario: int  # its place in `instance.scenarios`
    sites: Placement
    dark_cost: float
    lit_cost: float


class IslandTable:
    """An instance whose islands are solved."""

    def __init__(self, instance: Instance, parts: Decomposition) -> None:
        self.instance = instance
        self._parts = parts
        self._weights = probabilities(instance)
        self._started = Coverage(parts.groups, np.zeros(len(parts.groups)), instance.budget).started

    def objective(self, placement: Iterable[int]) -> float:
        """What `mesbench.evaluate` gives. Raises InputError if the placement is not allowed.

        Args:
            placement: The ids of the buses that get a unit, in any order.
        """
        return objective(self.by_scenario(placement), self._weights, self.instance.aversion)

    def by_scenario(self, placement: Iterable[int]) -> Array:
        """Each scenario's cost, in the instance's order. Raises InputError if the placement is not allowed.

        Args:
            placement: The ids of the buses that get a unit, in any order.
        """
        return self._parts.costs_when(self._started(self.instance.allowed(placement)))

    @cached_property
    def islands(self) -> tuple[Island, ...]:
        """In order of scenario."""
        parts = self._parts
        sites = [parts.groups[group] for group in parts.group.tolist()]
        return tuple(sorted(map(Island, parts.scenario.tolist(), sites, parts.dark.tolist(), parts.lit.tolist())))

    @property
    def fixed_costs(self) -> Array:
        """By scenario, the cost of all that is not in `islands`."""
        return self._parts.fixed.copy()
