"""Random instances that reach every rule of the model."""

import math
from random import Random
from typing import Any

from mesbench.problem.instance import Instance

MAX_SITES = 12


def random_instance(
    random: Random, min_buses: int = 2, max_buses: int = 6, max_scenarios: int = 4, max_budget: int = 3
) -> Instance:
    """Draws whole numbers only, the smallest being the plainest, so that Hypothesis can shrink it.

    Pinned suites depend on the order of the draws, here and in every step.
    """
    buses = _ids(random, random.randint(min_buses, max_buses))
    ends = _branch_ends(random, buses)
    odd_reactances = _chance(random, 15)
    percent_rated = random.choice([50, 0, 90])
    priced = _chance(random, 50)
    branches = _branches(random, ends, odd_reactances, percent_rated)
    generators = _generators(random, buses)
    loads = [0 if _chance(random, 20) else random.randint(50, 900) / 10 for _ in buses]
    grid = {
        "base_mva": random.choice([100, 100, 100, 40, 250]),
        "angle_limit": random.choice([math.pi / 2, 0.05, math.pi / 2, 0.02, 0.15]),
        "buses": [
            {"id": bus, "load": load, "voll": random.choice([1, 3, 10, 0.5, 2.25]) if priced else 1}
            for bus, load in zip(buses, loads, strict=True)
        ],
        "branches": branches,
        "generators": generators,
    }
    scenarios = _scenarios(random, grid, max_scenarios)
    hosts = dict.fromkeys(generator["bus"] for generator in generators)
    sites = [host for host in hosts if not _chance(random, 35)] if _chance(random, 30) else None
    budget = 0 if _chance(random, 7) else random.randint(1, max_budget)
    return Instance.of(grid, scenarios, budget, sites=sites)


def _chance(random: Random, percent: int) -> bool:
    return random.randint(0, 99) >= 100 - percent


def _ids(random: Random, count: int) -> list[int]:
    """From 1 upwards, or else shuffled, with gaps, and perhaps negative."""
    if not _chance(random, 40):
        return list(range(1, count + 1))
    start = random.randint(-9, 9)
    step = random.randint(1, 40)
    return random.sample([start + step * k for k in range(count)], count)


def _branch_ends(random: Random, buses: list[int]) -> list[list[int]]:
    """A tree with a few branches missing, and then some that make loops or parallel pairs."""
    ends = [
        [buses[random.randint(max(0, k - 4), k - 1)], buses[k]] for k in range(1, len(buses)) if not _chance(random, 8)
    ]
    if len(buses) > 1:
        ends += [random.sample(buses, 2) for _ in range(random.randint(0, 1 + len(buses) // 2))]
    return ends


def _branches(random: Random, ends: list[list[int]], odd_reactances: bool, percent_rated: int) -> list[dict[str, Any]]:
    def reactance() -> float:
        if odd_reactances and _chance(random, 30):
            # No sum of the positive values cancels this negative one.
            return random.choice([0.0, -0.0371])
        return random.randint(2, 60) / 100

    return [
        {
            "id": key,
            **dict(zip(("from", "to"), pair[::-1] if _chance(random, 50) else pair, strict=True)),
            "reactance": reactance(),
            "capacity": random.randint(3, 50) if _chance(random, percent_rated) else None,
        }
        for key, pair in zip(_ids(random, len(ends)), ends, strict=True)
    ]


def _generators(random: Random, buses: list[int]) -> list[dict[str, Any]]:
    """Some buses get two. Past six buses, the share that can black-start falls as the grid grows."""
    hosts = random.sample(buses, random.randint(min(len(buses) // 2 or 1, MAX_SITES), min(len(buses), MAX_SITES)))
    hosts += [host for host in hosts if _chance(random, 20)]
    percent_black_start = random.choice([20, 0, 40]) * 6 // max(6, len(buses))
    return [
        {
            "id": key,
            "bus": host,
            "capacity": random.randint(50, 1200) / 10,
            "black_start": _chance(random, percent_black_start),
        }
        for key, host in zip(_ids(random, len(hosts)), hosts, strict=True)
    ]


def _scenarios(random: Random, grid: dict[str, Any], most: int) -> list[dict[str, Any]]:
    percent_out = {
        "branches": random.choice([35, 15, 60]),
        "buses": random.choice([0, 15]),
        "generators": random.choice([0, 25]),
    }

    def failed(kind: str) -> list[int]:
        return [item["id"] for item in grid[kind] if percent_out[kind] and _chance(random, percent_out[kind])]

    unequal = _chance(random, 60)
    weights = [random.randint(1, 9) if unequal else 1 for _ in range(random.randint(1, most))]
    return [{"probability": weight / sum(weights)} | {kind: failed(kind) for kind in percent_out} for weight in weights]


def with_site_costs(random: Random, instance: Instance) -> Instance:
    """Some sites are left out, and so cost 1; some may cost more than the budget."""
    most = random.choice([3, 2, 5, 9])
    costs = [{"bus": site, "cost": random.randint(1, most)} for site in instance.sites if random.randint(0, 5) < 5]
    return instance.replace(site_costs=costs, budget=instance.budget and random.randint(1, most * instance.budget))


def with_risk(random: Random, instance: Instance) -> Instance:
    """Now and then with a total blackout that cannot happen, which the worst case must leave out."""
    risk = {
        "alpha": random.choice([0.5, 1, 0.75, 0.9, 0.3, 0.62, 0]),
        "weight": random.choice([1, 0.5, 1, 0.8, 0.25, 0]),
    }
    scenarios: list[Any] = list(instance.scenarios)
    if random.randint(0, 3) == 3:
        scenarios.append({"probability": 0, "generators": [item.id for item in instance.grid.generators]})
    return instance.replace(risk=risk, scenarios=scenarios)


def partition_instance(random: Random, sites: int, scenarios: int, budget: int) -> Instance:
    """A pure coverage problem: every bus is a site, and each scenario cuts a ring with chords into islands."""
    pairs = [(k, (k + step) % sites) for step in (1, 3) for k in range(sites)]
    grid = {
        "buses": [{"id": bus, "load": random.randint(8, 20)} for bus in range(sites)],
        "branches": [{"id": key, "from": a, "to": b, "reactance": 0.05} for key, (a, b) in enumerate(pairs)],
        "generators": [{"id": bus, "bus": bus, "capacity": random.randint(20, 60)} for bus in range(sites)],
    }
    outages = [{"branches": [key for key in range(len(pairs)) if random.randint(1, 10) <= 7]} for _ in range(scenarios)]
    return Instance.of(grid, outages, budget)


def mesh_instance(random: Random, buses: int) -> Instance:
    """A congested lattice with a few long ties, which one scenario cuts in two. Brute force needs only a few LPs."""
    width = round(math.sqrt(buses))
    ends = [(k, k + 1) for k in range(buses - 1) if (k + 1) % width]
    ends += [(k, k + width) for k in range(buses - width) if k % width == 0 or random.random() < 0.5]
    ends += random.sample(ends, 3) + [(k, (k + buses // 2) % buses) for k in random.sample(range(buses), 2)]
    reactances = [random.randint(2, 40) / 100 for _ in ends]
    # No sum of the positive values cancels the negative one.
    reactances[random.randrange(len(ends))] = random.choice([0.0, -0.00371])
    hosts = random.sample(range(buses), max(4, buses // 10))
    share = 30 * buses // len(hosts)
    grid = {
        "angle_limit": random.choice([math.pi / 2, 0.1]),
        "buses": [
            {"id": bus, "load": random.randint(0, 400) / 10, "voll": random.randint(100, 600) / 100}
            for bus in range(buses)
        ],
        "branches": [
            {"id": key, "from": a, "to": b, "reactance": x, "capacity": random.randint(15, 90)}
            for key, ((a, b), x) in enumerate(zip((random.sample(pair, 2) for pair in ends), reactances, strict=True))
        ],
        "generators": [
            {"id": key, "bus": host, "capacity": random.randint(share // 2, share)}
            for key, host in enumerate(hosts + hosts[:1])
        ],
    }
    across = [key for key, (a, b) in enumerate(ends) if (a < buses // 3) != (b < buses // 3)]
    scattered = {
        "branches": random.sample(range(len(ends)), len(ends) // 15),
        "buses": random.sample(range(buses), 2),
        "generators": [random.randrange(len(hosts))],
    }
    return Instance.of(grid, [{"probability": 0.3, "branches": across}, {"probability": 0.7} | scattered], 1)
