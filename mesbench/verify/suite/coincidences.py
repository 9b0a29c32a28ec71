"""Instances in which things happen to be equal, or to look like positions, as random numbers seldom do."""

from collections.abc import Iterator
from itertools import combinations
from random import Random

from mesbench.problem.instance import Instance
from mesbench.verify import features
from mesbench.verify.cases import BLACK_START, renamed, sketch
from mesbench.verify.suite.generators import random_instance
from mesbench.verify.trials import Plan, Trial, series


def round_numbers(random: Random) -> Instance:
    """Loads, capacities and reactances from two or three values, and twin circuits that may be listed backwards."""
    buses = range(1, random.randint(3, 6))
    ends = [(random.randint(1, bus - 1), bus) for bus in buses[1:]]
    ends += [(first, second) for first, second in (random.sample(buses, 2) for _ in range(random.randint(0, 1)))]
    branches = [(*pair, random.choice([0.1, 0.1, 0.2]), random.choice([10, 20, None])) for pair in ends]
    for first, second, *rest in random.sample(branches, random.randint(0, min(2, len(branches)))):
        branches.append((*random.choice([(first, second), (second, first)]), *rest))  # type: ignore[arg-type]
    machines = [(random.choice(buses), random.choice([30, 30, 60]), random.random() < 0.2) for _ in buses]

    def some(count: int, chance: float) -> list[int]:
        return [key for key in range(1, count + 1) if random.random() < chance]

    count = random.randint(1, 4)
    scenarios = [{"branches": some(len(branches), 0.3), "generators": some(len(machines), 0.15)} for _ in range(count)]
    loads = {bus: random.choice([0, 20, 20, 60]) for bus in buses}
    return sketch(loads, machines, branches, scenarios, random.randint(1, 3))


@series("random", since=3)
def equal_numbers(plan: Plan, random: Random) -> Iterator[Trial]:
    """Many equal loads, capacities and reactances, and twin circuits. Against the oracle."""
    return (Trial(features.without(round_numbers(random), plan.without)) for _ in range(plan.count(30)))


@series("random", since=3)
def ids_like_positions(plan: Plan, random: Random) -> Iterator[Trial]:
    """The ids run from 0 or from 1 with no gap, but not in the order of their list. Against the oracle."""
    for _ in range(plan.count(25)):
        instance = random_instance(random, 3, 6)
        counts = {kind: len(ids) for kind, ids in instance.grid.positions.items()}
        first = random.randint(0, 1)
        ids = {kind: random.sample(range(first, first + count), count) for kind, count in counts.items()}
        yield Trial(features.without(renamed(instance, **ids), plan.without))


@series("lookalikes", since=3)
def island_ids(plan: Plan, random: Random) -> Iterator[Trial]:
    """One island loses each two of its six generators, or of its six circuits: many leave ids of the same count and
    sum. Against the oracle."""
    sizes = random.sample(range(5, 40), 6)
    pairs = list(combinations(range(1, 7), 2))
    machines = [(bus, size, BLACK_START) for bus, size in enumerate(sizes, 1)]
    loads = {7: 300} | dict.fromkeys(range(1, 7), 0)
    spokes = [(bus, 7) for bus in range(1, 7)]
    circuits = [(1, 2, 4 / size, size + random.randint(0, 9)) for size in sizes]
    for instance in (
        sketch(loads, machines, spokes, [{"generators": pair} for pair in pairs]),
        sketch({1: 0, 2: 300}, [(1, 300, BLACK_START)], circuits, [{"branches": pair} for pair in pairs]),
    ):
        yield Trial(features.without(instance, plan.without))


CHECKS = [equal_numbers, ids_like_positions, island_ids]
