"""Instances on which a model that reduces the grid, the scenarios or the sites, or misreads a field, goes wrong.

Each scenario adds to every placement's cost, so one instance with several scenarios tries many islands at once.
"""

import math
from itertools import pairwise
from random import Random
from typing import Any

from mesbench.problem.grid import ELEMENT_KINDS
from mesbench.problem.instance import Instance
from mesbench.reference.oracle import Oracle
from mesbench.verify.cases import BLACK_START, renamed, sketch
from mesbench.verify.edits import Data

_DRAWS = 20
_SPUR_DETAILS = ("price", "rating", "reactance", "outage", "generator", "twin", "loop")
# The ends of branches. Run together, the first two read alike.
_CLASHING_PAIRS = ((1, 12), (11, 2), (3, 13), (101, 102), (1001, 1002), (10_001, 10_002))


def _some(random: Random, count: int, chance: float) -> list[int]:
    return [key for key in range(1, count + 1) if random.random() < chance]


def _outages(random: Random, count: int, **chances: tuple[int, float]) -> list[Data]:
    """`chances` has, for each kind of element, how many there are and the chance of each to be out."""
    return [{kind: _some(random, *chance) for kind, chance in chances.items()} for _ in range(count)]


def _weighted(scenarios: list[Data], weights: list[float]) -> list[Data]:
    return [
        each | {"probability": weight / math.fsum(weights)} for each, weight in zip(scenarios, weights, strict=True)
    ]


def _prices(random: Random, loads: dict[int, Any]) -> dict[int, float]:
    """Equal half the time, since a reduction may be used only then."""
    prices: list[float] = random.choice([[1.0], [1.0], [1, 2, 5, 20], [1, 1.1, 1.2]])
    return {bus: random.choice(prices) for bus in loads}


def _either_way(random: Random, ends: list[tuple[int, int]]) -> list[list[int]]:
    return [random.sample(pair, 2) for pair in ends]


def tight_loops(random: Random) -> Instance:
    """Meshes with a few weak branches, where a bus does best to shed its own load and send its power away."""
    count = random.randint(3, 6)
    buses = range(1, count + 1)
    loads = {bus: random.choice([0, 10, 20, 40, 150]) * random.randint(8, 12) / 10 for bus in buses}
    ring = [*pairwise(buses), (count, 1)]
    chords = [(a, b) for a, b in (random.sample(buses, 2) for _ in range(random.randint(0, 2)))]
    branches = [
        (*pair, random.choice([0.02, 0.1, 0.1, 0.5]), random.choice([2, 5, 15, 60, 400, None]))
        for pair in _either_way(random, ring + chords)
    ]
    hosts = random.sample(buses, random.randint(2, count))
    generators = [(hosts[0], 400, random.random() < 0.5), *((bus, random.choice([5, 12, 30, 70])) for bus in hosts[1:])]
    scenarios = [{}, *_outages(random, 4, branches=(len(branches), 0.15), generators=(len(hosts), 0.15))]
    limit = random.choice([math.pi / 2, math.pi / 2, 0.03])
    return sketch(loads, generators, branches, scenarios, 1, _prices(random, loads), angle_limit=limit)


def spurs(random: Random) -> Instance:
    """Leaves and chains around a small core. Each could be folded into it, but for one detail or two."""
    core = random.randint(1, 3)
    loads = {bus: float(random.choice([0, 15, 40])) for bus in range(1, core + 1)}
    branches: list[Any] = [
        (a, b, 0.05, random.choice([None, 30])) for a, b in [(1, 2), (2, 3), (3, 1)] if a + b <= 2 * core - 1
    ]
    generators: list[Any] = [(1, random.choice([40, 90, 500, 500]), random.random() < 0.5)]
    prices = {}
    scenarios: list[Data] = [{}]
    for _ in range(random.randint(2, 4)):
        details = random.sample(_SPUR_DETAILS, random.choice([1, 1, 2]))
        load = random.randint(8, 45)
        added = range(len(loads) + 1, len(loads) + 1 + random.choice([1, 1, 1, 2, 3]))
        loads |= dict.fromkeys(added, 0.0) | {added[-1]: load}
        path = [random.randint(1, core), *added, *[random.randint(1, core)] * ("loop" in details)]
        own = _spur(random, path, load, details)
        if "price" in details:
            prices[added[-1]] = random.choice([0.2, 1.1, 5, 20])
        if "generator" in details:
            generators.append((random.choice(added), load * random.choice([0.5, 1, 3]), random.random() < 0.2))
        if "outage" in details:
            branch = len(branches) + random.randint(1, len(own))
            scenarios.append(random.choice([{"branches": [branch]}, {"buses": [random.choice(path)]}]))
        branches += own
    scenarios += _outages(random, 1, generators=(len(generators), 0.3))
    limit = random.choice([math.pi / 2, math.pi / 2, 0.04])
    return sketch(loads, generators, branches, scenarios, random.randint(1, 2), prices, angle_limit=limit)


def _spur(random: Random, path: list[int], load: float, details: list[str]) -> list[Any]:
    """Its branches: short and ample, unless a detail says otherwise."""
    reactances = [0.4, 14, 14, 40] if "reactance" in details else [0.01, 0.01, 0.1]
    ratings = [0.95 * load, 0.4 * load, None] if "rating" in details else [None, None, 10 * load, 1.1 * load]
    ends = list(pairwise(path)) * (2 if "twin" in details else 1)
    return [(*pair, random.choice(reactances), random.choice(ratings)) for pair in _either_way(random, ends)]


def rare_scenarios(random: Random) -> Instance:
    """Scenarios of probability 0.03 down to 1e-6 hold most of the cost, and alone make a site worth its unit."""
    rarity = random.choice([3e-2, 4e-3, 4e-4, 4e-5, 4e-6, 1e-6])
    feeders = range(2, random.randint(4, 6))
    size = random.choice([1, 30]) if rarity > 1e-4 else 100
    loads = {bus: size * random.randint(20, 60) for bus in feeders}
    generators = [(1, 300 * size, BLACK_START), *((bus, loads[bus] * random.choice([0.6, 1])) for bus in feeders)]
    branches = [(1, bus, 0.1 / size) for bus in feeders]
    rare = [{"branches": [bus - 1 for bus in random.sample(feeders, random.randint(1, 2))]} for _ in range(3)]
    rare = [*rare, {"generators": [1]}][random.randint(0, 3) :]
    # One small load is cut off often, so that a model which sees only that has a site to prefer.
    last = feeders[-1] + 1
    often = loads[2] * rarity * random.choice([0.1, 0.5, 4])
    common = [{"branches": [last - 1]}, *[{}] * random.randint(0, 2)]
    weights = [rarity * random.choice([1, 1, 2]) for _ in rare] + [1 / len(common)] * len(common)
    scenarios = _weighted(rare + common, weights)
    random.shuffle(scenarios)
    parts = [*generators, (last, size)], [*branches, (1, last, 0.1 / size)], scenarios
    return sketch({1: 0} | loads | {last: float(f"{often:.3g}")}, *parts, random.randint(1, 2))


def alike_scenarios(random: Random) -> Instance:
    """Scenarios that repeat, contain each other, or differ in one element or only in its kind; at times over 100."""
    instance = random.choice([tight_loops, spurs, _choice])(random)
    counts = {kind: len(ids) for kind, ids in instance.grid.positions.items()}
    scenarios = [instance.scenarios[-1].to_dict()]
    for _ in range(random.choice([3, 5, 8, 8]) if sum(counts.values()) > 13 else random.choice([5, 35, 70, 130])):
        scenario = dict(random.choice(scenarios[-4:]))
        kind, other = random.sample(list(counts), 2)
        if (change := random.random()) < 0.2:
            swapped = {kind: scenario[other], other: scenario[kind]}
            scenario |= {name: [key for key in keys if key <= counts[name]] for name, keys in swapped.items()}
        elif change < 0.85 and counts[kind]:
            scenario[kind] = sorted({*scenario[kind][-1:]} ^ {random.randint(1, counts[kind])})
        scenarios.append(scenario)
    return instance.replace(scenarios=_weighted(scenarios, [random.choice([1, 1, 2, 7]) for _ in scenarios]))


def _choice(random: Random) -> Instance:
    count = random.randint(3, 7)
    buses = range(1, count + 1)
    loads = {bus: random.choice([0, 5, 20, 20, 50, 90]) for bus in buses}
    ends = [(random.randint(max(1, bus - 3), bus - 1), bus) for bus in buses[1:]] + [(1, count)] * random.randint(0, 1)
    branches = [(*pair, 0.1, random.choice([None, None, None, 10])) for pair in _either_way(random, ends)]
    hosts = [*random.sample(buses, random.randint(3, count)), *random.sample(buses, random.randint(0, 1))]
    generators = [(bus, random.choice([2, 30, 30, 100]), random.random() < 0.12) for bus in hosts]
    chances = {
        "branches": (len(ends), random.choice([0, 0.15, 0.4, 0.7])),
        "generators": (len(hosts), random.choice([0, 0.2, 0.45])),
        "buses": (count, random.choice([0, 0, 0.15])),
    }
    scenarios = _outages(random, random.randint(2, 5), **chances)
    weights = [float(random.choice([1, 1, 3, 10])) for _ in scenarios]
    return sketch(
        loads, generators, branches, _weighted(scenarios, weights), random.randint(1, 3), _prices(random, loads)
    )


def _planted(random: Random) -> Instance:
    """Any sites may be the best, whatever they look like: each has a scenario in which no other generator works.

    A decoy can stand in for each in a likelier one, so it is the best single site.
    """
    data = _choice(random).to_dict()
    machines = data["grid"]["generators"]
    working = {item["bus"]: item["id"] for item in machines}
    for item in machines:
        item["black_start"] = False
    decoy, *needed = random.sample(list(working.values()), min(len(working), random.randint(3, 4)))
    if random.random() < 0.5:
        machines.append(machines[needed[0] - 1] | {"id": len(machines) + 1, "black_start": True})
    groups = [*([key] for key in needed), *([key, decoy] for key in needed)]
    planted = [{"generators": [item["id"] for item in machines if item["id"] not in group]} for group in groups]
    others = data["scenarios"][: random.choice([0, 2])]
    weights = [random.choice([1, 5]) ** (len(group) - 1) for group in groups] + [0.2] * len(others)
    return Instance.from_dict(data | {"scenarios": _weighted(planted + others, weights), "budget": len(needed)})


def sole_optimum(random: Random) -> Instance:
    """Just one placement is optimal, so a rule that bars or forces any of its sites has no tie to fall back on."""
    draw = random.choice([_choice, _planted])
    for _ in range(_DRAWS):
        instance = draw(random)
        oracle = Oracle(instance)
        if oracle.placement and sum(oracle.cost(units) < oracle.optimum + 1e-3 for units in oracle.placements()) == 1:
            break
    return instance


def scales(random: Random) -> Instance:
    """Power from kilowatts to 100 GW, VoLL up to a million, other bases, and angles of up to 20 rad."""
    data = random.choice([tight_loops, spurs, _choice])(random).to_dict()
    grid = data["grid"]
    power = random.choice([0.00317, 0.0713, 1, 31.7, 713])
    money = random.choice([0.00123, 1, 1, 1234.5, 5e4])
    angles = random.choice([1, 0.1, 7 / grid["angle_limit"], 20 / grid["angle_limit"]])
    grid["base_mva"] = base = random.choice([1, 10, 100] if power < 1 else [10, 100, 1000, 5000])
    grid["angle_limit"] *= angles
    for bus in grid["buses"]:
        bus.update(load=bus["load"] * power, voll=bus["voll"] * money)
    for item in grid["branches"] + grid["generators"]:
        item["capacity"] = item["capacity"] and item["capacity"] * power
    for branch in grid["branches"]:
        branch["reactance"] = min(5e3, max(1e-4, branch["reactance"] * angles * base / (100 * power)))
    return Instance.from_dict(data)


_ODD_VALUES: list[tuple[str, str, list[Any]]] = [
    ("buses", "load", [0, 0.04, 0.6, 900]),
    ("buses", "voll", [0, 0.004, 0.3, 300]),
    ("generators", "capacity", [0, 0.04, 0.6, 20_000]),
    ("generators", "black_start", [True]),
    ("branches", "capacity", [0, 0.04, 0.6, None, 20_000]),
    ("branches", "reactance", [0, 0.0004, 0.004, 30]),
    ("branches", "reactance", [0, -0.0371, -0.173]),
]


def odd_values(random: Random) -> Instance:
    """Two fields take values that are easily misread: 0, tiny, huge or negative. Buses share generators."""
    data = random.choice([tight_loops, spurs, _choice])(random).to_dict()
    grid = data["grid"]
    machines = grid["generators"]
    for twin in random.sample(machines, random.randint(0, 1)):
        machines.append(twin | {"id": len(machines) + 1, "capacity": 25, "black_start": random.random() < 0.3})
        random.choice(data["scenarios"])["generators"].append(len(machines))
    for kind, key, values in random.sample(_ODD_VALUES, 2):
        for item in grid[kind]:
            if random.random() < 0.6:
                item[key] = random.choice(values)
    if random.random() < 0.2:
        data["scenarios"].insert(0, {"probability": 0, "generators": [item["id"] for item in machines]})
    return Instance.from_dict(data)


def many_units(random: Random) -> Instance:
    """Up to 11 sites on a line or a star that is at times cut to pieces, with a budget for most of them, or all."""
    count = random.randint(5, 11)
    loads = {bus: random.choice([3, 10, 25, 60]) + bus for bus in range(1, count + 1)}
    is_star = random.random() < 0.5
    branches = [(1 if is_star else bus - 1, bus) for bus in range(2, count + 1)]
    scenarios = [{"branches": _some(random, count - 1, chance)} for chance in (random.choice([0, 0.3]), 1)]
    generators = [(bus, load * random.choice([0.5, 2])) for bus, load in loads.items()]
    return sketch(loads, generators, branches, scenarios, count + random.choice([-3, -2, -1, -1, 0, 2]))


def long_and_wide(random: Random) -> Instance:
    """Lines and stars of up to 130 buses, started from one end, against limits on steps, degrees and tokens."""
    count = random.choice([70, 130, 130, 130])
    buses = range(1, count + 1)
    is_star = random.random() < 0.25
    branches = [(2 if is_star and bus > 2 else bus - 1, bus, 0.001) for bus in buses[1:]]
    generators = [(1, 2), (count, 3 * count)]
    return sketch(dict.fromkeys(buses, 2), generators, branches, [{}, {"branches": [count - 1]}], 1)


def clashing_keys(random: Random) -> Instance:
    """13 scenarios on a ring of 12 buses, whose numbers clash in a key such as f"{s}{id}" or 100 * s + id."""
    ids = [bus for pair in random.sample(_CLASHING_PAIRS, len(_CLASHING_PAIRS)) for bus in pair]
    count = len(ids)
    loads = {bus: random.randint(5, 60) for bus in ids}
    generators = [(bus, load * random.choice([0.5, 1.5, 3]), random.random() < 0.4) for bus, load in loads.items()]
    branches = [(*pair, 0.1, random.choice([None, None, 15])) for pair in pairwise([*ids, ids[0]])]
    # Some scenarios leave every bus on its own, so that the islands' numbers reach two digits as well.
    scenarios = [
        {"branches": _some(random, count, random.choice([0.1, 0.3, 1])), "generators": _some(random, count, 0.2)}
        for _ in range(13)
    ]
    instance = sketch(loads, generators, branches, scenarios, 1, _prices(random, loads), random.sample(ids, 3))
    return renamed(instance, branches=random.sample(ids, count), generators=random.sample(ids, count))


def disguised(random: Random, instance: Instance) -> Instance:
    """Not every generator bus is a site, and a site may have no generator. Ids are shuffled, and look like places."""
    sites = random.sample(instance.sites, max(0, len(instance.sites) - 1))
    idle = [bus.id for bus in instance.grid.buses if bus.id not in (*instance.grid.generator_buses, *instance.sites)]
    sites += random.sample(idle, min(len(idle), random.randint(0, 1)))
    costs = [item for item in instance.site_costs if item.bus in (*sites, *instance.grid.generator_buses)]
    first = random.choice([0, 0, 1, 8, -2])
    counts = {kind: len(instance.grid.positions[kind]) for kind in ELEMENT_KINDS}
    ids = {kind: random.sample(range(first, first + count), count) for kind, count in counts.items()}
    return renamed(instance.replace(sites=sites, site_costs=costs), **ids)
