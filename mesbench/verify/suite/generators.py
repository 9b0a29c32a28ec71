"""Random instances that reach every rule of the model."""

import math
from random import Random
from typing import Any

from mesbench.problem.instance import Instance

MAX_SITES = 12


def random_instance(
    random: Random, min_buses: int = 2, max_buses: int = 6, max_scenarios: int = 4, max_budget: int = 3
) -> Instance:
    """Draws whole numbers only, the smallest being the plainest, so that Hypothesis can shrink it."""

    def chance(percent: int) -> bool:
        return random.randint(0, 99) >= 100 - percent

    def ids(count: int) -> list[int]:
        if not chance(40):
            return list(range(1, count + 1))
        start, step = random.randint(-9, 9), random.randint(1, 40)
        return random.sample([start + step * k for k in range(count)], count)

    buses = ids(random.randint(min_buses, max_buses))
    ends = [(buses[random.randint(max(0, k - 4), k - 1)], buses[k]) for k in range(1, len(buses)) if not chance(8)]
    if len(buses) > 1:
        ends += [tuple(random.sample(buses, 2)) for _ in range(random.randint(0, 1 + len(buses) // 2))]  # type: ignore[misc]
    odd_reactances, rated, priced = chance(15), random.choice([50, 0, 90]), chance(50)

    def reactance() -> float:
        if odd_reactances and chance(30):
            # No sum of the positive values cancels this negative one.
            return random.choice([0.0, -0.0371])
        return random.randint(2, 60) / 100

    branches = [
        {
            "id": key,
            **dict(zip(("from", "to"), pair[::-1] if chance(50) else pair, strict=True)),
            "reactance": reactance(),
            "capacity": random.randint(3, 50) if chance(rated) else None,
        }
        for key, pair in zip(ids(len(ends)), ends, strict=True)
    ]
    hosts = random.sample(buses, random.randint(min(len(buses) // 2 or 1, MAX_SITES), min(len(buses), MAX_SITES)))
    hosts += [host for host in hosts if chance(20)]
    starts_itself = random.choice([20, 0, 40]) * 6 // max(6, len(buses))
    generators = [
        {
            "id": key,
            "bus": host,
            "capacity": random.randint(50, 1200) / 10,
            "black_start": chance(starts_itself),
        }
        for key, host in zip(ids(len(hosts)), hosts, strict=True)
    ]
    loads = [0 if chance(20) else random.randint(50, 900) / 10 for _ in buses]
    grid: dict[str, Any] = {
        "base_mva": random.choice([100, 100, 100, 40, 250]),
        "angle_limit": random.choice([math.pi / 2, 0.05, math.pi / 2, 0.02, 0.15]),
        "buses": [
            {"id": bus, "load": load, "voll": random.choice([1, 3, 10, 0.5, 2.25]) if priced else 1}
            for bus, load in zip(buses, loads, strict=True)
        ],
        "branches": branches,
        "generators": generators,
    }
    risk = {
        "branches": random.choice([35, 15, 60]),
        "buses": random.choice([0, 15]),
        "generators": random.choice([0, 25]),
    }
    unequal = chance(60)
    weights = [random.randint(1, 9) if unequal else 1 for _ in range(random.randint(1, max_scenarios))]
    scenarios = [
        {"probability": weight / sum(weights)}
        | {kind: [item["id"] for item in grid[kind] if percent and chance(percent)] for kind, percent in risk.items()}
        for weight in weights
    ]
    sites = [host for host in dict.fromkeys(hosts) if not chance(35)] if chance(30) else None
    budget = 0 if chance(7) else random.randint(1, max_budget)
    return Instance.of(grid, scenarios, budget, sites=sites)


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
