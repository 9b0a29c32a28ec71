"""The values that answers are judged against."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Protocol

from mesbench.library.known import certified, certified_savings
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.tolerance import STRICT, Scale
from mesbench.proof.checker import Totals
from mesbench.reference.oracle import Oracle
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.runtime.stopping import alarm
from mesbench.verify.sizes import DIMENSIONS, exceeded
from mesbench.verify.trials import Solved, Trial

_ORACLE_LIMITS = {"buses": 60, "branches": 120, "generators": 60, "sites": 12, "scenarios": 250}
_ORDINARY = 1e-4, 1e4
TRUTH_SECONDS = 60.0  # for the optimum of one instance of a check: a proof can take for ever


class Reference(Protocol):
    @property
    def optimum(self) -> float: ...

    @property
    def placement(self) -> Placement: ...

    def cost(self, placement: Iterable[int]) -> float: ...


class BestKnown:
    """Where no optimum is known, the first cheapest of some placements stands in for it. One must be allowed."""

    def __init__(
        self, instance: Instance, cost: Callable[[Iterable[int]], float], placements: Iterable[Placement], scale: Scale
    ) -> None:
        self.instance = instance
        self.scale = scale
        self._cost = cost
        self.placement = min((each for each in placements if not instance.placement_fault(each)), key=cost)
        self.optimum = cost(self.placement)

    def cost(self, placement: Iterable[int]) -> float:
        return self._cost(placement)


def reference_for(instance: Instance, deadline: Deadline = NO_DEADLINE) -> Reference:
    """The oracle where it can be trusted, and a checked certificate elsewhere. Raises OutOfTime."""
    if not suits_oracle(instance):
        return certified(instance, deadline=deadline)
    with alarm(deadline):
        oracle = Oracle(instance)
        _ = oracle.optimum  # tries every placement, while the alarm is set
    return oracle


def suits_oracle(instance: Instance) -> bool:
    """Small enough for brute force, and with no number so extreme that its LPs' tolerances are worth much power."""
    grid = instance.grid
    ratings = [branch.capacity for branch in grid.branches if branch.capacity is not None]
    reactances = [branch.reactance for branch in grid.branches]
    ordinary = all(
        _ORDINARY[0] <= size <= _ORDINARY[1] for size in [*reactances, *ratings, grid.angle_limit, grid.base_mva]
    )
    return ordinary and not exceeded(instance, _ORACLE_LIMITS)


class TrialReference:
    """A trial's own optimum. The instance is solved only if more than that is asked for, and then within `seconds`.

    A `large` one is never given to the oracle.
    """

    def __init__(self, trial: Trial, large: bool = False, seconds: float = TRUTH_SECONDS) -> None:
        self._trial = trial
        self._large = large
        self._seconds = seconds

    @cached_property
    def _solved(self) -> Reference:
        instance = self._trial.instance
        deadline = Deadline(self._seconds)
        return certified(instance, deadline=deadline) if self._large else reference_for(instance, deadline)

    @cached_property
    def _prices(self) -> Reference | Totals:
        """Beside a known optimal placement, others need no search to be priced."""
        instance = self._trial.instance
        if not isinstance(self._trial, Solved):
            return self._solved
        return Oracle(instance) if suits_oracle(instance) and not self._large else certified_savings(instance)

    @property
    def optimum(self) -> float:
        return self._solved.optimum if self._trial.optimum is None else self._trial.optimum

    @property
    def placement(self) -> Placement:
        return self._trial.placement if isinstance(self._trial, Solved) else self._solved.placement

    def cost(self, placement: Iterable[int]) -> float:
        """Counted from the optimum, so that a tie costs just that, though one is worked by hand and one by an LP."""
        units = tuple(sorted(placement))
        if isinstance(self._trial, Solved) and units == self.placement:
            return self.optimum
        cost = self._prices.cost(units)
        least = self._prices.cost(self.placement)
        return self.optimum + (cost - least) if STRICT.exceeds(cost, least) else self.optimum


def every_allowed(instance: Instance, most: int) -> list[Placement] | None:
    """Fewest units first. None if they are too many to list."""
    if DIMENSIONS["placements"](instance) > most:
        return None
    return sorted(_allowed(instance, (), instance.sites), key=len)


def _allowed(instance: Instance, chosen: Placement, later: Placement) -> Iterator[Placement]:
    yield chosen
    left = instance.budget - sum(instance.costs[site] for site in chosen)
    for place, site in enumerate(later):
        if instance.costs[site] <= left:
            yield from _allowed(instance, (*chosen, site), later[place + 1 :])
