"""Successive calls as a study makes them: one grid, under budget after budget or hazard after hazard."""

from collections.abc import Iterator
from itertools import islice, pairwise
from random import Random

from mesbench.problem.instance import Instance
from mesbench.reference.oracle import Oracle
from mesbench.verify import features
from mesbench.verify.suite.generators import partition_instance, random_instance
from mesbench.verify.suite.rivals import margin
from mesbench.verify.trials import Plan, Trial, series

_DRAWS = 60


@series("sequences", since=3)
def budget_sweep(plan: Plan, random: Random) -> Iterator[Trial]:
    """The budget rises and falls again, where no best placement holds the one before. Against the oracle."""
    drawn = (partition_instance(random, 6, 3, 3) for _ in range(plan.count(2) * _DRAWS))
    for instance in islice(filter(_is_not_nested, drawn), plan.count(2)):
        for budget in (0, 1, 2, 3, 2, 1):
            yield Trial(features.without(instance.replace(budget=budget), plan.without))


def _is_not_nested(instance: Instance) -> bool:
    oracle = Oracle(instance)
    costs = {units: oracle.cost(units) for units in oracle.placements()}
    best = [min((units for units in costs if len(units) <= count), key=costs.__getitem__) for count in (1, 2, 3)]
    for smaller, larger in pairwise(best):
        grown = min(cost for units, cost in costs.items() if set(smaller) <= set(units) and len(units) <= len(larger))
        if grown > costs[larger] + margin(instance, grown):
            return True
    return False


@series("sequences", since=3)
def calm_then_storm(plan: Plan, random: Random) -> Iterator[Trial]:
    """One grid with a black start, first with nothing out and then cut into islands; or the other way round.
    Against the oracle."""
    for number in range(plan.count(8)):
        instance = random_instance(random, 3, 6) if number % 4 > 1 else partition_instance(random, 5, 3, 2)
        first, *others = instance.grid.generators
        storm = instance.replace(grid=instance.grid.replace(generators=[first.replace(black_start=True), *others]))
        pair = [features.without(each, plan.without) for each in (storm.replace(scenarios=[{}]), storm)]
        yield from map(Trial, pair[::-1] if number % 2 else pair)


CHECKS = [budget_sweep, calm_then_storm]
