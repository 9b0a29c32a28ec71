"""Pricing placements, once the islands are solved."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mesbench.exact.coverage.first_stage import Choice, Coverage
from mesbench.exact.decomposition import Decomposition, probabilities
from mesbench.problem.answer import Answer
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.network import Array
from mesbench.problem.risk import Risk


def expected(values: Array, weights: Array) -> float:
    """Not a BLAS product, whose rounding would depend on the number of cores."""
    return float((values * weights).sum())


def objective(costs: Array, weights: Array, risk: Risk | None) -> float:
    """From the cost of each scenario."""
    mean = expected(costs, weights)
    return mean if risk is None else (1 - risk.weight) * mean + risk.weight * risk.tail(costs, weights)


def priced(choice: Choice, parts: Decomposition, weights: Array, risk: Risk | None = None) -> Answer:
    """A choice with its true cost, and the bound that its most saving gives."""
    cost = objective(parts.costs(choice.placement), weights, risk)
    bound = cost if choice.proved else max(0.0, objective(parts.costs(()), weights, risk) - choice.most_saving)
    status = "optimal" if choice.proved else "time_limit"
    return Answer(placement=choice.placement, objective=cost, bound=min(bound, cost), status=status)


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
