"""Things that differ, though a careless cache key takes them for the same; and things that are equal by chance."""

import math
from collections.abc import Iterator
from itertools import combinations
from random import Random
from typing import Any

from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import Instance
from mesbench.verify import features
from mesbench.verify.cases import BLACK_START, renamed, sketch
from mesbench.verify.edits import append
from mesbench.verify.suite.generators import random_instance
from mesbench.verify.trials import Plan, Solved, Trial, series

# Outages with the same sum, product, exclusive or, digits in a row, moments, hash or low bits.
_CONFUSED = [
    *([1, 4], [2, 3], [5], [2, 6], [3, 4], [12], [1, 2], [3], [1, 23], [3, 12], [1, 2, 3], [123], [1, 234], [12, 34]),
    *([1, 5, 6], [2, 3, 7], [1, 3, 7], [1, 4, 7], [1, 3, 6, 7], [1, 4, 5, 7], [1, 34], [2, 34], [2, 4], [1, 35]),
    *([-1], [-2], [1], [2], [33], [65], [257], [1025], [65_537], [0], [], [0, 1]),
]


def _spokes(kind: str, ids: list[int]) -> Trial:
    """A hub feeds a spoke for each id. Loads are square roots, so that no two outages cost the same."""
    loads = {spoke: math.sqrt(101 + 37 * spoke) for spoke in range(1, len(ids) + 1)}
    hub = len(ids) + 1
    load_of = dict(zip(ids, loads.values(), strict=True))
    if kind == "generators":
        instance = renamed(sketch(loads, [(spoke, 50, BLACK_START) for spoke in loads]), generators=ids)
    else:
        star = sketch(loads | {hub: 0}, [(hub, 2000, BLACK_START)], [(hub, spoke) for spoke in loads])
        instance = renamed(star, **{kind: [*ids, 999] if kind == "buses" else ids})
    lost = math.fsum(load_of[key] for out in _CONFUSED for key in out)
    return Solved.of(instance.replace(scenarios=[{kind: out} for out in _CONFUSED]), lost / len(_CONFUSED))


@series("lookalikes", "scenarios")
def outage_ids(plan: Plan, random: Random) -> Iterator[Trial]:
    """Outages whose ids have the same sum, product, digits, hash or low bits. Each sheds the loads that it cuts off."""
    ids = sorted({key for out in _CONFUSED for key in out})
    return (_spokes(kind, ids) for kind in ELEMENT_KINDS)


def _congested(random: Random) -> Instance:
    """Five buses in two loops, short of both generation and ratings."""
    loads = {bus: random.randint(200, 600) / 10 for bus in range(1, 6)}
    machines = [(1, random.randint(60, 90)), (3, random.randint(40, 59)), (3, random.randint(10, 30))]
    ends = [(1, 2), (2, 3), (3, 4), (4, 1), (4, 5), (5, 2)]
    links = [(a, b, random.randint(5, 40) / 100, random.randint(8, 25)) for a, b in ends]
    return sketch(loads, machines, links, budget=1, voll=dict(zip(loads, random.sample(range(1, 8), 5), strict=True)))


@series("lookalikes", "scenarios")
def double_outages(plan: Plan, random: Random) -> Iterator[Trial]:
    """Every outage of up to two elements of a small congested grid. Many share an island's buses, its branches, its
    generators, or their number. Certified."""
    for _ in range(plan.count(1)):
        instance = _congested(random)
        elements = [(kind, key) for kind, ids in instance.grid.positions.items() for key in ids]
        outages = [out for count in range(3) for out in combinations(elements, count)]
        scenarios = [{kind: [key for of, key in out if of == kind] for kind in ELEMENT_KINDS} for out in outages]
        yield Trial(features.without(instance.replace(scenarios=scenarios), plan.without))


_NUMBERS = [("buses", "load"), ("buses", "voll"), ("generators", "capacity"), ("generators", "bus")]
_NUMBERS += [("branches", "reactance"), ("branches", "capacity")]


def _variants(instance: Instance) -> Iterator[dict[str, Any]]:
    """The instance's data; then with one list of numbers rotated, which keeps its totals, or slightly changed."""
    yield instance.to_dict()
    for kind, key in _NUMBERS:
        data = instance.to_dict()
        items = data["grid"][kind]
        values = [item[key] for item in items]
        for item, value in zip(items, values[1:] + values[:1], strict=True):
            item[key] = value
        yield data
    for kind, key, change in (("buses", "load", 0.004), ("branches", "capacity", 0.04)):
        data = instance.to_dict()
        for item in data["grid"][kind]:
            item[key] += change
        yield data


@series("lookalikes", "buses")
def twin_islands(plan: Plan, random: Random) -> Iterator[Trial]:
    """Islands of one shape, whose loads, VoLL, capacities or reactances are the same numbers in other places, or
    differ only in their last digits. Certified."""
    for _ in range(plan.count(2)):
        grid: dict[str, list[Any]] = {kind: [] for kind in ELEMENT_KINDS}
        for data in _variants(_congested(random)):
            data["grid"]["generators"][0]["black_start"] = True
            append(grid, data)
        yield Trial(features.without(Instance.of(grid, [{}], 0), plan.without))


@series("lookalikes")
def successive_calls(plan: Plan, random: Random) -> Iterator[Trial]:
    """One instance, again and again with one thing changed: no call may reuse what an earlier one found."""
    outages = [{"probability": 0.25, "branches": [1, 3, 5]}, {"probability": 0.75, "generators": [2]}]
    instance = _congested(random).replace(scenarios=outages)
    changed = [
        *map(Instance.from_dict, _variants(instance)),
        instance.replace(budget=2),
        instance.replace(sites=[1]),
        instance.replace(sites=[3]),
        instance.replace(scenarios=[item | {"probability": 0.5} for item in outages]),
        instance.replace(grid=instance.grid.replace(angle_limit=0.005)),
        instance.replace(grid=instance.grid.replace(angle_limit=0.005, base_mva=50)),
    ]
    return (Trial(features.without(item, plan.without)) for item in (changed[:3] if plan.quick else changed))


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


CHECKS = [outage_ids, double_outages, twin_islands, successive_calls]
COINCIDENCES = [equal_numbers, ids_like_positions, island_ids]
