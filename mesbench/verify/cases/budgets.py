"""Budgets that a scaled or rounded row overspends, or leaves unspent.

No site that can be bought costs over 40,000, so a solver's tolerance for whole numbers cannot hide a cost of 1.
"""

from collections.abc import Iterator
from random import Random

from mesbench.problem.instance import MAX_SITE_COST
from mesbench.verify.cases import sketch
from mesbench.verify.cases.site_costs import costing
from mesbench.verify.trials import Plan, Solved, Trial, series


def _all_or_all_but_one(random: Random, costs: list[int], too_dear: bool = False) -> Iterator[Trial]:
    """Lone sites, with a budget of 1 less than they cost in all, and then just that."""
    loads = {bus: random.randint(200, 600) / 10 for bus in range(1, len(costs) + 1)}
    least = min(loads, key=loads.__getitem__)
    lost = 70 if too_dear else 0
    buses = loads | ({len(costs) + 1: lost} if too_dear else {})
    instance = costing(sketch(buses, buses.items()), dict(zip(buses, [*costs, MAX_SITE_COST], strict=False)))
    yield Solved.of(instance.replace(budget=sum(costs) - 1), lost + loads[least], list(loads.keys() - {least}))
    yield Solved.of(instance.replace(budget=sum(costs)), lost, list(loads))


@series("budgets", since=3)
def dwarfed(plan: Plan, random: Random) -> Iterator[Trial]:
    """A site of cost 1e9 is out of reach, and dwarfs the others' costs. A budget of 1 less than their sum loses its
    70 MW and the least load; with 1 more, only the 70."""
    for number in range(plan.count(3)):
        costs = [random.randint(2, (9, 400, 40_000)[number % 3]) for _ in range(random.randint(3, 5))]
        yield from _all_or_all_but_one(random, costs, too_dear=True)


@series("budgets", since=3)
def uneven(plan: Plan, random: Random) -> Iterator[Trial]:
    """Costs of 1 or 2 beside costs of up to 40,000. A budget of 1 less than their sum loses the least load; with 1
    more, nothing."""
    for _ in range(plan.count(3)):
        costs = [1, random.randint(1, 2), *(random.randint(20_000, 40_000) for _ in range(random.randint(1, 5)))]
        yield from _all_or_all_but_one(random, random.sample(costs, len(costs)))


@series("budgets", "placements", since=3)
def long_sum(plan: Plan, random: Random) -> Iterator[Trial]:
    """67 or 503 sites cost nearly 40,000 each, so 1 is 4e-7 or 5e-8 of their sum, and past single precision. A budget
    of 1 less than the sum loses the least load; with 1 more, nothing."""
    for number in range(plan.count(2)):
        yield from _all_or_all_but_one(random, [random.randint(39_990, 40_000) for _ in range((67, 503)[number % 2])])


CHECKS = [dwarfed, uneven, long_sum]
