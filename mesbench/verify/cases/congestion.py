"""Cases that are hard on an island's LP: many rounds of lazy limits, many pivots, and small sensitivities."""

from collections.abc import Iterator
from random import Random
from typing import Any

from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import Instance
from mesbench.verify import features
from mesbench.verify.cases import BLACK_START, sketch
from mesbench.verify.edits import append
from mesbench.verify.suite.generators import mesh_instance
from mesbench.verify.trials import Plan, Solved, Trial, ladder, series


@series("congestion")
def small_sensitivity(plan: Plan, random: Random) -> Iterator[Trial]:
    """A weak circuit takes 4e-3 to 4e-7 of the flow, and its rating holds the total to 30,000 MW of 90,000."""
    for share in (4e-3, 4e-4, 4e-5, 4e-6, 4e-7):
        paths = [(1, 3, 1e-4), (1, 2, 1e-4), (2, 3, 1e-4 / share - 2e-4, 30_000 * share)]
        yield Solved.of(sketch({1: 0, 2: 0, 3: 90_000}, [(1, 1e5, BLACK_START)], paths), 60_000)


@series("congestion")
def slight_overload(plan: Plan, random: Random) -> Iterator[Trial]:
    """A load is just over what a rating, or the angle limit, lets through. The excess is shed."""
    source = [(1, 9000, BLACK_START)]
    for most, excess in ((100, 0.0005), (8000, 0.004)):
        loads = {1: 0, 2: most + excess}
        yield Solved.of(sketch(loads, source, [(1, 2, 0.01, most)]), excess)
        yield Solved.of(sketch(loads, source, [(1, 2, 100 / most)], angle_limit=0.5), excess)


@ladder("congestion", "branches", (31, 131), thorough=[263, 1103])
def rounds_by_load(n: int) -> Solved:
    """n loads of n + 1 MW, worth n, n − 1, … 1, hang on branches of 1 MW. All the power goes to the dearest load whose
    limit is not yet known, so lazy limits take n rounds. Each load sheds n: n · n (n + 1) / 2."""
    loads = {1: 0} | dict.fromkeys(range(2, n + 2), n + 1)
    spokes = [(1, bus, 0.01, 1) for bus in range(2, n + 2)]
    voll = {bus: n + 2 - bus for bus in range(2, n + 2)}
    return Solved.of(sketch(loads, [(1, n + 1, BLACK_START)], spokes, voll=voll), n * n * (n + 1) / 2)


@ladder("congestion", "branches", (31, 131), thorough=[263])
def rounds_by_source(n: int) -> Solved:
    """Any of n generators could serve the n + 5 MW, but each hangs on a branch of 1 MW: 5 are shed."""
    loads = {1: n + 5} | dict.fromkeys(range(2, n + 2), 0)
    machines = [(bus, n + 5, bus == n + 1) for bus in range(2, n + 2)]
    return Solved.of(sketch(loads, machines, [(bus, 1, 0.01, 1) for bus in range(2, n + 2)]), 5)


def _varied_island(random: Random) -> Instance:
    def spread(least: float, most: float) -> float:
        return float(f"{least * (most / least) ** random.random():.3g}")

    buses = range(1, random.randint(3, 7) + 1)
    ends = [[random.randint(1, bus - 1), bus] for bus in buses[1:]]
    ends += [random.sample(buses, 2) for _ in range(random.randint(1, 3))]
    links = [[*pair, spread(0.02, 8), spread(2, 150) if random.random() < 0.7 else None] for pair in ends]
    if random.random() < 0.3:  # too small, or too large, to cancel the others
        random.choice(links)[2] = random.choice([-0.002, -90.0])
    machines = [(bus, spread(10, 300), BLACK_START) for bus in random.sample(buses, random.randint(1, 3))]
    loads = {bus: spread(3, 150) if random.random() < 0.7 else 0 for bus in buses}
    return sketch(loads, machines, links, voll={bus: spread(1, 100) for bus in buses})


@series("congestion", "islands")
def varied_islands(plan: Plan, random: Random) -> Iterator[Trial]:
    """Fifty small meshes at once, whose reactances, ratings and VoLL each span orders of magnitude. Certified."""
    for _ in range(plan.count(2)):
        grid: dict[str, list[Any]] = {kind: [] for kind in ELEMENT_KINDS}
        for _ in range(50):
            append(grid, _varied_island(random).to_dict())
        yield Trial(features.without(Instance.of(grid, [{}], 0), plan.without))


@series("congestion", "buses")
def meshes(plan: Plan, random: Random) -> Iterator[Trial]:
    """Random meshes of 25 to 520 buses with tight ratings and every feature, which take many pivots. Certified."""
    sizes = [40] if plan.quick else sorted([25, 70, 130, 520] * (3 if plan.thorough else 1))
    for buses in sizes:
        yield Trial(features.without(mesh_instance(random, buses), plan.without))


CHECKS = [small_sensitivity, slight_overload, rounds_by_load, rounds_by_source, varied_islands, meshes]
