"""Fixing each placement in a model, and comparing its cost there with the true one."""

import math
from collections.abc import Iterator
from itertools import combinations
from random import Random
from typing import NamedTuple

from mesbench.problem.errors import OutOfTime
from mesbench.problem.instance import Instance, Placement
from mesbench.problem.tolerance import Scale, Tolerance
from mesbench.runtime.deadline import NO_DEADLINE, Deadline
from mesbench.verify.description import listed
from mesbench.verify.formulation.pricing import Pricer
from mesbench.verify.judge.true_costs import Reference, every_allowed

ALWAYS_WRONG = ("underpriced", "over the budget")
_LISTED = 3000
_ALLOWED = 100
_OVER = 12


class Fault(NamedTuple):
    kind: str  # one of ALWAYS_WRONG, `cut off` or `overpriced`
    placement: Placement
    price: float
    true_cost: float
    is_needed: bool = False  # no optimal placement is left
    is_offset: bool = False  # every placement is off by as much

    def __str__(self) -> str:
        units = listed(self.placement)
        true = f"{self.true_cost:.10g}"
        if self.kind == "over the budget":
            return f"{units} is over the budget, but the model allows it"
        if self.is_offset:
            offset = f"{self.price - self.true_cost:+.10g}"
            costs = f"{units} costs {true}, but {self.price:.10g} in the model"
            return f"the objective has a constant offset: every placement is off by {offset}, so {costs}"
        if self.kind == "cut off":
            text = f"{units} is cut off: it is allowed and costs {true}, but the model is infeasible with it"
        else:
            text = f"{units} is {self.kind}: it costs {true}, but {self.price:.10g} in the model"
        return f"{text}, and no optimal placement is left" if self.is_needed else text


class Inspection:
    """One model of one instance. Its methods raise OutOfTime if a placement cannot be priced in time."""

    def __init__(
        self,
        pricer: Pricer,
        instance: Instance,
        truth: Reference,
        tolerance: Tolerance,
        deadline: Deadline = NO_DEADLINE,
    ) -> None:
        self.pricer = pricer
        self.instance = instance
        self.truth = truth
        self._tolerance = tolerance
        self._scale = Scale.of(instance.grid)
        self._deadline = deadline

    def slack(self, cost: float) -> float:
        return self._tolerance.slack(cost, self._scale)

    def worst_fault(self, keeps_an_optimum: bool, first: tuple[Placement, ...] = ()) -> Fault | None:
        """One that is always wrong, before one that loses the optimum, before one that is only not needed."""
        allowed = [units for units in first if not self.instance.placement_fault(units)] + sample_allowed(self.instance)
        needless = None
        for placement in allowed:
            fault = self.fault_at(placement, ignores_dearer=keeps_an_optimum or needless is not None)
            if fault and fault.kind in ALWAYS_WRONG:
                return fault
            needless = needless or fault
        over = (self._over_budget(placement) for placement in sample_over(self.instance))
        return next(filter(None, over), None) or self._lost_optimum() or needless or self._at_optimum(keeps_an_optimum)

    def fault_at(self, placement: Placement, ignores_dearer: bool = False) -> Fault | None:
        """A fault stands only if every other run confirms it, so that no solver's error is blamed on the model."""
        self._deadline.remaining()
        cost = self.truth.cost(placement)
        price = self.pricer.price(placement)
        if abs(price - cost) <= self.slack(cost) or (ignores_dearer and price > cost):
            return None
        if (again := self.pricer.confirmed(placement)) is None:
            raise OutOfTime
        if again.most < cost - self.slack(cost) and not price > cost:
            return Fault("underpriced", placement, again.most, cost)
        if again.least > cost + self.slack(cost) and not price < cost and not ignores_dearer:
            return Fault("cut off" if again.least == math.inf else "overpriced", placement, again.least, cost)
        return None

    def is_offset(self) -> bool:
        """Whether the model misses the true cost of every placement by the same amount."""
        costs = []
        offset = None
        for placement in sample_allowed(self.instance):
            self._deadline.remaining()
            costs.append(self.truth.cost(placement))
            error = self.pricer.price(placement) - costs[-1]
            offset = error if offset is None else offset
            if not abs(error - offset) <= self.slack(max(costs)) < abs(error):
                return False
        return True

    def _over_budget(self, placement: Placement) -> Fault | None:
        if self.pricer.price(placement) == math.inf:
            return None
        again = self.pricer.confirmed(placement)
        return Fault("over the budget", placement, again.most, math.inf) if again and again.most < math.inf else None

    def _at_optimum(self, keeps_an_optimum: bool) -> Fault | None:
        return self.fault_at(self.truth.placement, ignores_dearer=keeps_an_optimum)

    def _lost_optimum(self) -> Fault | None:
        """Among placements too many to list, a tie could be missed, so none is claimed."""
        faults = []
        for placement in self._optimal():
            if not (fault := self.fault_at(placement)) or fault.kind in ALWAYS_WRONG:
                return fault
            faults.append(fault)
        # The fullest is the least likely to be one that the model gives up on purpose.
        return faults[-1]._replace(is_needed=True) if faults else None

    def _optimal(self) -> Iterator[Placement]:
        allowed = every_allowed(self.instance, _LISTED) or ()
        return (units for units in allowed if not self._tolerance.exceeds(self.truth.cost(units), self.truth.optimum))


def sample_allowed(instance: Instance) -> list[Placement]:
    """All, if they are few. Otherwise no unit, each site alone, each pair, and random ones that spend the budget."""
    if (every := every_allowed(instance, _LISTED)) and len(every) <= _ALLOWED:
        return every
    random = Random(0)
    sites = instance.sites[:_ALLOWED]
    small = [units for count in (1, 2) for units in combinations(sites, count) if not instance.placement_fault(units)]
    full = [_filled(instance, random)[0] for _ in range(_ALLOWED // 3)]
    return list(dict.fromkeys([(), *small[:_ALLOWED], *full]))


def sample_over(instance: Instance) -> list[Placement]:
    """Placements that are over the budget by their last unit."""
    random = Random(0)
    found = (_filled(instance, random) for _ in range(10 * _OVER))
    over = {tuple(sorted((*units, refused))) for units, refused in found if refused is not None}
    return sorted(over, key=lambda units: (sum(instance.costs[site] for site in units), units))[:_OVER]


def _filled(instance: Instance, random: Random) -> tuple[Placement, int | None]:
    """Sites in a random order while they fit, and the cheapest that did not."""
    units = list[int]()
    refused = list[int]()
    left = instance.budget
    for site in random.sample(instance.sites, len(instance.sites)):
        if instance.costs[site] <= left:
            units.append(site)
            left -= instance.costs[site]
        else:
            refused.append(site)
    return tuple(sorted(units)), min(refused, key=instance.costs.__getitem__, default=None)
