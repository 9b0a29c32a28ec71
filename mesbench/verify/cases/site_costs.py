"""Cases in which sites take different shares of the budget, and budgets that a scaled or rounded row gets wrong."""

from collections.abc import Iterator, Mapping, Sequence
from random import Random

from mesbench.problem.instance import MAX_SITE_COST, Instance
from mesbench.verify.cases import Worked, sketch
from mesbench.verify.trials import SIZES, Plan, Solved, Trial, ladder, series


def costing(instance: Instance, costs: Mapping[int, int]) -> Instance:
    return instance.replace(site_costs=[{"bus": bus, "cost": cost} for bus, cost in costs.items()])


def _lone(loads: Sequence[float], costs: Sequence[int | None], budget: int) -> Instance:
    """Unconnected buses 1, 2, … that feed themselves once lit. A cost of None is not listed."""
    buses = dict(enumerate(loads, 1))
    listed = {bus: cost for bus, cost in enumerate(costs, 1) if cost}
    return costing(sketch(buses, buses.items(), budget=budget), listed)


# fmt: off
CASES = [
    Worked("costs-add-up", "Two sites cost 2 each, so a budget of 3 buys one. The smaller load is lost: 10.", 10,
           _lone([10, 20], [2, 2], 3)),
    Worked("whole-budget", "Costs of 2 and 3 may use all of a budget of 5. Only bus 3, at 4, is lost: 5.", 5,
           _lone([10, 20, 5], [2, 3, 4], 5)),
    Worked("too-dear", "The 50 MW site costs 4, over the budget of 3, so the other gets the unit: 50.", 50,
           _lone([50, 10], [4, 3], 3)),
    Worked("nothing-affordable", "Both sites cost more than the budget of 1: 10 + 20.", 30,
           _lone([10, 20], [2, 3], 1)),
    Worked("unlisted", "Buses 1 and 2 are not listed, so they cost 1. Beside bus 3, at 2, a budget of 3 buys one: 10.",
           10, _lone([10, 20, 30], [None, None, 2], 3)),
    Worked("not-in-the-objective", "A site that costs all of 100 is worth taking for 1 MW. The other is too dear: 2.",
           2, _lone([1, 2], [100, 101], 100)),
    Worked("greedy-by-ratio",
           "Bus 1 saves most, and most for its cost (11 for 4), but shuts out buses 2 and 3 (16 for 6): 11.", 11,
           _lone([11, 8, 8], [4, 3, 3], 6)),
    Worked("greedy-at-the-end",
           "Six sites (10 MW for 2) fill the budget of 12. Bus 7 (6 MW for 1) has the best ratio, so it spoils a "
           "greedy finish from any five or fewer: 6.", 6,
           _lone([10] * 6 + [6], [2] * 6 + [1], 12)),
    Worked("fewer-units", "One unit at bus 1 (30 MW for 4) beats two cheap ones (8 MW for 1 each): 16.", 16,
           _lone([30, 8, 8], [4, 1, 1], 4)),
    Worked("cheaper-twin",
           "Buses 1 and 2 start the same island, for 3 or for 1. Bus 2 leaves enough for bus 3, which serves 5 of "
           "its 7 MW: 2.", 2,
           costing(sketch({1: 10, 2: 10, 3: 7}, [(1, 10), (2, 10), (3, 5)], [(1, 2)], budget=3), {1: 3, 2: 1, 3: 2})),
    Worked("cheaper-but-worse",
           "Bus 1 always saves its 20 MW, for all 3 of the budget. Bus 2 reaches them half the time, for 1, and "
           "leaves enough for bus 3 (15 MW): 20 / 2.", 10,
           costing(sketch({1: 20, 2: 0, 3: 15}, [(1, 20), (2, 20), (3, 15)], [(1, 2)], [{}, {"branches": [1]}], 3),
                   {1: 3, 2: 1, 3: 2})),
    Worked("cheaper-but-unreliable",
           "Bus 1 starts every island that bus 2 starts, and saves more for its cost (20 MW for 3, against a quarter "
           "of that for 1). But only bus 2 leaves enough for bus 3 (18 MW): 0.75 · 20.", 15,
           costing(sketch({1: 20, 2: 0, 3: 18}, [(1, 20), (2, 20), (3, 18)], [(1, 2)],
                          [{}, *[{"generators": [2]}] * 3], 3), {1: 3, 2: 1, 3: 2})),
    Worked("by-bus",
           "Costs belong to buses, not to positions or generators. Bus 3 costs 4, over the budget; bus 2 costs all "
           "3: 30 + 10.", 40,
           costing(sketch({3: 30, 1: 10, 2: 20}, [(3, 30), (1, 10), (2, 20)], budget=3), {2: 3, 3: 4, 1: 2})),
    Worked("once-for-a-bus", "A site with two generators of 10 MW is paid for once: 25 − 20.", 5,
           costing(sketch({1: 25}, [(1, 10), (1, 10)], budget=2), {1: 2})),
    Worked("cost-makes-no-site", "Bus 1 has a cost, but `sites` leaves it out: 50.", 50,
           costing(sketch({1: 50, 2: 10}, [(1, 50), (2, 10)], budget=4, sites=[2]), {1: 2, 2: 2})),
]
# fmt: on


@series("lookalikes")
def successive_calls(plan: Plan, random: Random) -> Iterator[Trial]:
    """Lone buses of 10, 20 and 40 MW and a budget of 3, again and again with other costs: no call may reuse the last
    one's. Costs of 1, 2, 3 lose 30; 3, 2, 1 lose 10; 2, 3, 1 lose 20; 1, 2, 4 lose 40."""
    for costs, optimum in (([1, 2, 3], 30), ([3, 2, 1], 10), ([2, 3, 1], 20), ([1, 2, 4], 40)):
        yield Trial(_lone([10, 20, 40], costs, 3), optimum)


@ladder("large", "sites", SIZES[:2], thorough=SIZES[2:3])
def cheapest_last(n: int) -> Solved:
    """n − 1 sites start the same 30 MW. Each costs the whole budget of 2 but the last, which leaves 1 for a lone bus.
    That serves 8 of its 10 MW: 2."""
    loads = dict.fromkeys(range(1, n + 1), 0) | {1: 10, 2: 30}
    machines = [(1, 8), *((bus, 30) for bus in range(2, n + 1))]
    instance = sketch(loads, machines, [(2, bus) for bus in range(3, n + 1)], budget=2)
    return Solved.of(costing(instance, dict.fromkeys(range(2, n), 2) | {n: 1}), 2, [1, n])


# Past these sizes, a solver's tolerance for whole numbers would hide a cost of 1.
@ladder("large", "budget", (SIZES[1], SIZES[4], 40_009))
def over_by_one(n: int) -> Solved:
    """Buses 1 and 2 (30 and 20 MW) cost n + 1 together, and buses 1 and 3 (19 MW) exactly the budget of n: 20."""
    return Solved.of(_lone([30, 20, 19], [n // 2, n - n // 2 + 1, n - n // 2], n), 20, [1, 3])


@series("large", "budget")
def billions(plan: Plan, random: Random) -> Iterator[Trial]:
    """Three sites cost 1e9 each and a fourth 8e8. A budget of 2.9e9, past 32 bits, buys two and the fourth: 10."""
    yield Solved.of(_lone([30, 20, 10, 5], [10**9] * 3 + [8 * 10**8], 29 * 10**8), 10, [1, 2, 4])


@series("search", "placements")
def knapsack(plan: Plan, random: Random) -> Iterator[Trial]:
    """40 or 60 lone sites whose loads nearly follow their costs, where greedy by ratio loses. By dynamic
    programming."""
    for number in range(plan.count(2)):
        while True:
            costs = [random.randint(2, 12) for _ in range((40, 60)[number % 2])]
            loads = [10 * cost + random.randint(0, 9999) / 1000 for cost in costs]
            budget = sum(costs) // 3
            saved, units = _packed(loads, costs, budget)
            if saved > _saved_by_ratio(loads, costs, budget) + 0.5:
                break
        yield Solved.of(_lone(loads, costs, budget), sum(loads) - saved, units)


def _packed(loads: list[float], costs: list[int], budget: int) -> tuple[float, tuple[int, ...]]:
    best: list[tuple[float, tuple[int, ...]]] = [(0.0, ())] * (budget + 1)
    for bus, (load, cost) in enumerate(zip(loads, costs, strict=True), 1):
        for room in range(budget, cost - 1, -1):
            saved, units = best[room - cost]
            best[room] = max(best[room], (saved + load, (*units, bus)))
    return best[budget]


def _saved_by_ratio(loads: list[float], costs: list[int], budget: int) -> float:
    saved = 0.0
    for load, cost in sorted(zip(loads, costs, strict=True), key=lambda site: -site[0] / site[1]):
        if cost <= budget:
            saved = saved + load
            budget = budget - cost
    return saved


def _all_or_all_but_one(random: Random, costs: list[int], too_dear: bool = False) -> Iterator[Trial]:
    """Lone sites, with a budget of 1 less than they cost in all, and then just that.

    No site that can be bought costs over 40,000, so a solver's tolerance for whole numbers cannot hide a cost of 1.
    """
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


CHECKS = [successive_calls, cheapest_last, over_by_one, billions, knapsack, dwarfed, uneven, long_sum]
