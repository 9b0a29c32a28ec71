"""The values that answers are judged against."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Protocol

from mesbench.library.known import certified
from mesbench.problem.instance import Instance, Placement
from mesbench.reference.oracle import Oracle
from mesbench.verify.sizes import exceeded
from mesbench.verify.trials import Solved, Trial

_ORACLE_LIMITS = {"buses": 60, "branches": 120, "generators": 60, "sites": 12, "scenarios": 250}
_ORDINARY = 1e-4, 1e4


class Reference(Protocol):
    @property
    def optimum(self) -> float: ...

    @property
    def placement(self) -> Placement: ...

    def cost(self, placement: Iterable[int]) -> float: ...


class BestKnown:
    """Where no optimum is known, the first cheapest of some placements stands in for it. One must be allowed."""

    def __init__(
        self, instance: Instance, cost: Callable[[Iterable[int]], float], placements: Iterable[Placement]
    ) -> None:
        self.instance, self._cost = instance, cost
        self.placement = min((each for each in placements if not instance.placement_fault(each)), key=cost)
        self.optimum = cost(self.placement)

    def cost(self, placement: Iterable[int]) -> float:
        return self._cost(placement)


def reference_for(instance: Instance) -> Reference:
    """The oracle where it can be trusted, and a checked certificate elsewhere."""
    return Oracle(instance) if suits_oracle(instance) else certified(instance)


def suits_oracle(instance: Instance) -> bool:
    """Small enough for brute force, and with no number so extreme that its LPs' tolerances are worth much power."""
    grid = instance.grid
    ratings = [branch.capacity for branch in grid.branches if branch.capacity is not None]
    reactances = [branch.reactance for branch in grid.branches]
    ordinary = all(
        _ORDINARY[0] <= size <= _ORDINARY[1] for size in [*reactances, *ratings, grid.angle_limit, grid.base_mva]
    )
    return ordinary and not exceeded(instance, _ORACLE_LIMITS)


class Derived:
    """A trial's own optimum. The instance is solved only if more than that is asked for."""

    def __init__(self, trial: Trial, solve: Callable[[Instance], Reference] = reference_for) -> None:
        self._trial, self._solve = trial, solve

    @cached_property
    def _solved(self) -> Reference:
        return self._solve(self._trial.instance)

    @property
    def optimum(self) -> float:
        return self._solved.optimum if self._trial.optimum is None else self._trial.optimum

    @property
    def placement(self) -> Placement:
        return self._trial.placement if isinstance(self._trial, Solved) else self._solved.placement

    def cost(self, placement: Iterable[int]) -> float:
        units = tuple(sorted(placement))
        known = isinstance(self._trial, Solved) and units == self._trial.placement
        return self.optimum if known else self._solved.cost(units)
